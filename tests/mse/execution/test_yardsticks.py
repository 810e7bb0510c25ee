"""A procedure is one set of numbers, and cells that are compared share one Blim."""

from dataclasses import replace

import numpy as np
import pytest
import yaml

from experiments import Study, replay, run
from mse import Results, harvest_rule
from mse.formats.output import write_files
from mse.formats.stock_csv import stock_csv_files
from support import mse
from support.made_up import made_up_stock

SMALL = {"replicates": 30, "years": 20, "assessment": "shortcut"}
COD = {"name": "life_history", "species": "cod", "plus_group_age": 12}
MODELS = {
    "base": {"operating_model": {"steepness": 0.9}},
    "low": {"operating_model": {"steepness": 0.5}},
}


def study(folder, *words, **settings):
    (folder / "study.yaml").write_text(
        yaml.safe_dump(SMALL | {"operating_model": COD} | settings, sort_keys=False)
    )
    assert mse("run", folder / "study.yaml", *words, "--out", folder / "out") == 0
    return Results(folder / "out")


def rules(results):
    return [next(iter(cell.resolved.values()))["procedure"]["rule"] for cell in results.finished]


def blims(results):
    return [next(iter(cell.reference_points.values()))["blim"] for cell in results.finished]


def alone(steepness):
    return run(Study(**SMALL | {"years": 1}, operating_model=COD | {"steepness": steepness}))


def test_a_rule_keeps_the_base_models_numbers_and_fails_under_a_harsher_one(tmp_path, capsys):
    results, base = study(tmp_path, operating_models=MODELS), alone(0.9)
    assert rules(results) == rules(base) * 2 and blims(results) == blims(base) * 2
    assert results.table().risk3.iloc[1] > 0.5
    assert "does not keep" in capsys.readouterr().out
    assert replay(results, 1).differences == []


def test_the_model_called_base_need_not_be_first(tmp_path):
    results = study(tmp_path, operating_models=dict(reversed(MODELS.items())), years=1)
    assert rules(results) == rules(alone(0.9)) * 2


def test_each_model_can_have_its_own_yardstick_or_its_own_numbers(tmp_path_factory):
    high, low = alone(0.9), alone(0.5)
    for key, expected in (("yardstick", rules(high) * 2), ("base_model", rules(high) + rules(low))):
        results = study(
            tmp_path_factory.mktemp(key), f"{key}=own", operating_models=MODELS, years=1
        )
        assert rules(results) == expected and blims(results) == blims(high) + blims(low)


def test_a_model_that_is_added_later_has_the_stored_base(tmp_path):
    study(tmp_path, "-m", "operating_model.steepness=0.9,0.8", years=1)
    results = study(tmp_path, "-m", "operating_model.steepness=0.5,0.6", years=1)
    assert rules(results) == rules(alone(0.9)) * 4 and len(set(blims(results))) == 1


def test_a_figure_from_the_data_is_the_base_models_too(tmp_path):
    results = study(tmp_path, "rule=constant_catch", operating_models=MODELS, years=1)
    assert rules(results)[0] == rules(results)[1]


def test_other_species_and_sizes_are_other_stocks(tmp_path_factory):
    for word in ("operating_model.species=cod,plaice", "operating_model.linf=40,100"):
        model = {"name": "life_history", "plus_group_age": 9}
        results = study(
            tmp_path_factory.mktemp("other"), "-m", word, operating_model=model, years=1
        )
        assert rules(results)[0]["ftarget"] != rules(results)[1]["ftarget"]
        assert ("procedure_differs" in set(results.warnings.check)) == ("linf" in word)


def test_rules_with_different_limits_are_judged_by_the_derived_one(tmp_path):
    rule = {"ftarget": 0.6, "btrigger": 1}
    assert blims(study(tmp_path, "-m", "rule.blim=1", rule=rule)) == [1]
    results = study(tmp_path, "-m", "rule.blim=1,1e9", rule=rule)
    assert blims(results) == blims(run(Study(**SMALL, operating_model=COD))) * 2
    assert results.table().risk3.nunique() == 1
    assert [each["blim"] for each in rules(results)] == [1, 1e9]


def test_the_only_limit_that_is_stated_holds_for_all(tmp_path):
    procedures = {"a": {"rule": "constant_f"}, "b": {"rule": {"blim": 12}}}
    assert blims(study(tmp_path, procedures=procedures, years=1)) == [12, 12]


def test_procedures_cannot_each_bring_their_own_yardstick(tmp_path):
    procedures = {name: {"reference_points": {"blim": blim}} for name, blim in (("a", 5), ("b", 9))}
    results = study(tmp_path, procedures=procedures, years=1)
    assert blims(results) == [9, 9] and "yardsticks_differ" in set(results.warnings.check)


def test_a_rule_that_follows_a_models_agreed_points_is_named(tmp_path):
    models = {"base": None, "other": {"reference_points": {"fmsy": 0.05}}}
    warnings = study(tmp_path, operating_models=models, years=1).warnings
    (found,) = warnings[warnings.check == "procedure_differs"].itertuples()
    assert found.cell == 1 and "rule.ftarget is 0.05 here" in found.message


@pytest.mark.parametrize("lifted_below", [150, 400])
def test_limits_are_lifted_alike_for_a_plug_in_and_a_built_in_rule(lifted_below):
    @harvest_rule()
    def like_ices(situation):
        ssb = situation.outlook.ssb(np.full(situation.data.size, 0.3))
        return situation.outlook.catch(0.3 * np.minimum(ssb / 400, 1))

    limits = {"max_up": 0.1, "max_down": 0.1, "lifted_below": lifted_below}
    model = COD | {"b0": 1000, "spawning_time": 0}
    studies = {
        name: Study(**SMALL, operating_model=model, rule=rule, limits=own)
        for name, rule, own in (
            ("built in", {"ftarget": 0.3, "btrigger": 400}, limits),
            ("plug-in", like_ices(), limits),
            ("never lifted", like_ices(), limits | {"lifted_below": None}),
        )
    }
    catch = run(studies).series().pivot(index=["replicate", "year"], columns="cell", values="catch")
    np.testing.assert_allclose(catch[0], catch[1], rtol=1e-9)
    assert not np.allclose(catch[1], catch[2])


def test_other_files_are_another_stock_unless_they_are_given_one_name(tmp_path):
    models = {}
    for name, scale in (("base", 1), ("larger", 2)):
        stock = made_up_stock()
        assessed = replace(stock.assessed, stock_n=scale * stock.assessed.stock_n)
        data = replace(
            stock.data, catch=scale * stock.data.catch, catch_n=scale * stock.data.catch_n
        )
        write_files(tmp_path / name, stock_csv_files(replace(stock, data=data, assessed=assessed)))
        models[name] = {"stock": {"path": str(tmp_path / name / "stock.csv")}}
    for folder, settings, same in (("a", {}, False), ("b", {"stock": {"name": "cod"}}, True)):
        (tmp_path / folder).mkdir()
        results = study(
            tmp_path / folder, operating_model={}, operating_models=models, years=1, **settings
        )
        assert (rules(results)[0] == rules(results)[1]) == same
        assert ("procedure_differs" in set(results.warnings.check)) != same


def test_named_models_that_differ_in_growth_are_of_one_stock(tmp_path):
    models = {"base": None, "slow": {"operating_model": {"linf": 99, "steepness": 0.5}}}
    model = {"name": "life_history", "linf": 100, "plus_group_age": 9}
    results = study(tmp_path, operating_model=model, operating_models=models, years=2)
    assert rules(results)[0] == rules(results)[1] and len(set(blims(results))) == 1
    assert replay(results, 1).differences == []


def test_one_candidates_limit_does_not_replace_that_which_another_derives(tmp_path):
    results = study(tmp_path, "-m", "rule.blim=1,null", years=1)
    assert blims(results) == [rules(results)[1]["blim"]] * 2


def test_a_procedure_that_brings_its_own_truth_is_named(tmp_path):
    procedures = {"a": None, "b": {"operating_model": {"steepness": 0.5}}}
    warnings = study(tmp_path, procedures=procedures, years=1).warnings
    (found,) = warnings[warnings.check == "truths_differ"].itertuples()
    assert found.cell == 1 and "operating_model.steepness" in found.message
