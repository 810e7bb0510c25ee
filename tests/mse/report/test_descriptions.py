"""What a report says that its procedures, models and cells are."""

import json

import pytest

from mse.report.cell_settings import cell_differences, changes
from mse.report.descriptions import describe_models, describe_procedures
from mse.report.grid import held_words
from mse.report.names import Names
from mse.report.study import _scope, _title
from mse.results import Results
from support.studies import run

STUDY = {
    "reference_points": {"blim": 70000, "btrigger": 150000},
    "operating_models": {
        "base": {},
        "hidden": {"operating_model": {"scenarios": "misreporting"}},
    },
    "procedures": {
        "plain": {"rule": {"ftarget": 0.2}},
        "capped": {"rule": {"name": "ramp", "ftarget": 0.4}, "limits": {"max_up": 0.25}},
    },
}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("descriptions")
    (folder / "study.yaml").write_text(json.dumps(STUDY))
    given = ("agreed_advice={2012:60000}", "years=3", "replicates=2")
    assert run(folder / "out", folder / "study.yaml", *given) == 0
    return Results(folder / "out")


def test_each_procedure_and_model_is_put_in_words_with_its_numbers(results):
    cells, page = results.manifest.cells, (results.folder / "report.html").read_text()
    procedures, models = describe_procedures(cells, Names()), describe_models(cells, Names())
    plain, capped = (words for _, words in procedures.rows)
    assert plain == (
        "Rule: ICES MSY (Ftarget 0.2, Btrigger 150,000, Blim 70,000). Assessment: shortcut."
    )
    assert capped.startswith("Rule: ramp (Ftarget 0.4") and "ofl" not in capped
    assert capped.endswith("Limits: largest rise in advice 25%.")
    assert models.rows[1][1].endswith("changes. Scenario: misreporting (declared 0.75).")
    assert "Only part of the catch is declared" in models.terms["Misreporting"]
    assert all(words in page for _, words in procedures.rows + models.rows)
    assert "limits.max_up=0.25" in page


def test_a_stock_s_own_rule_keeps_its_numbers_apart(results):
    cell = results.manifest.cells[0].model_copy(deep=True)
    (own,) = cell.resolved.values()
    rule = {"name": "constant_f", "f": 0.1}
    cell.resolved["haddock"] = own | {"procedure": own["procedure"] | {"rule": rule}}
    cell.config["by_stock"] = {"haddock": {"rule": {"name": "constant_f", "f": None}}}
    ((_, words),) = describe_procedures([cell], Names()).rows
    assert words.startswith("Rule: ICES MSY (Ftarget 0.2, Btrigger 150,000, Blim 70,000).")
    assert words.endswith("By stock: haddock rule F 0.1.")


@pytest.mark.parametrize(
    ("kept", "words"),
    [
        ([0], " Its scenarios replace the first's. Scenario: regime shift (multiplier 0.3)."),
        ([1], " Its scenarios replace the first's. Scenario: regime shift (multiplier 2)."),
        ([], " Scenario: none."),
    ],
)
def test_a_model_with_other_scenarios_lists_all_its_own(results, kept, words):
    both = [{"name": "regime_shift", "multiplier": each} for each in (0.3, 2.0)]
    cells = [results.manifest.cells[at].model_copy(deep=True) for at in (0, -1)]
    for cell, own in zip(cells, (both, [both[at] for at in kept]), strict=True):
        cell.config["operating_model"]["scenarios"] = own
    assert describe_models(cells, Names()).rows[1][1] == f"As the first, with these changes.{words}"


def test_a_model_says_what_it_lacks_of_the_first(results):
    rows = describe_models(results.manifest.cells[::-1], Names()).rows
    assert rows[1] == ("base", "As the first, with these changes. Scenario: none.")


def test_the_first_cell_and_the_differences_give_every_setting(results):
    first, *others = (cell.config for cell in results.manifest.cells)
    for config in others:
        rebuilt = json.loads(json.dumps(first))
        for (*steps, last), value in changes(first, config):
            holder = rebuilt
            for step in steps:
                holder = holder[step]
            holder[last] = value
        assert rebuilt == config


def test_a_large_sweep_is_one_row_and_repeats_no_long_setting(results):
    first, other = results.manifest.cells[:2]
    cells = [first]
    for at in range(1, 2001):
        config = other.config | {"limits": other.config["limits"] | {"max_up": at / 1000}}
        labels = {"procedure": "capped", "limits.max_up": at / 1000}
        own = {"id": at, "procedure": f"capped {at}", "labels": labels, "config": config}
        cells.append(other.model_copy(update=own))
    _, (name, words) = describe_procedures(cells, Names()).rows
    assert name == "capped (all 2,000)" and "rise in advice from 0.1% to 200%" in words
    assert cell_differences(cells)[-1][1] == ["rule as in cell 1", "limits.max_up=2.0"]


def test_a_part_whose_plug_in_is_absent_keeps_its_numbers(results):
    cell = results.manifest.cells[0]
    own = cell.model_copy(update={"config": cell.config | {"rule": {"name": "mine", "gain": 3}}})
    assert "Rule: mine (" in (words := describe_procedures([own], Names()).rows[0][1])
    assert "gain 3" in words


def test_a_title_a_scope_and_a_held_setting_read_as_words(results):
    assert _title(["stock"], made_up=True) == "Management strategy evaluation: a made-up stock"
    assert _title(["stock"], made_up=False) == "Management strategy evaluation"
    scope = _scope(results.manifest.cells, set(), judged=False)
    assert scope == "4 cases; 2 replicates of 3 years each."
    assert held_words({"limits.max_up": 0.5}) == ["In every tile, largest rise in advice is 0.5."]
