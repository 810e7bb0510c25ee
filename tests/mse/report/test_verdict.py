import json
from dataclasses import replace

import pandas as pd
import pytest

from mse.notes import Caveat
from mse.report.study_summary import summarise_study
from mse.report.terminal_summary import print_summary
from mse.report.verdict import verdict
from mse.report.warnings import warnings_table
from mse.results import Results
from support.studies import run

STUDY = {
    "agreed_advice": "last_catch",
    "operating_model": {"recruitment": {"years": [1998, 2011]}},
    "operating_models": {"base": {}, "noisy": {"implementation": "noisy"}},
    "procedures": {
        "closed": {"rule": {"name": "constant_f", "f": 0}},
        "gentle": {"rule": {"name": "constant_f", "f": 0.1}},
        "hard": {"rule": {"name": "constant_f", "f": 1.0}},
    },
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("verdict")
    (folder / "study.yaml").write_text(json.dumps(STUDY))
    assert run(folder / "out", folder / "study.yaml", "years=14", "replicates=100") == 0
    return folder / "out"


def answer(folder, procedures=("closed", "gentle", "hard"), idle=(), checks=()):
    """The long-term verdict on some procedures, with only the given warnings about `gentle`."""
    results = Results(folder)
    cells = results.manifest.cells
    for cell in cells:
        cell.complete = cell.procedure in procedures
        cell.idle_scenarios = ["hyperstability"] * ((cell.procedure, cell.model) in idle)
    summary = summarise_study(results, results.settings, with_charts=False)
    gentle = next(cell.id for cell in cells if cell.procedure == "gentle")
    warnings = warnings_table((gentle, Caveat("", check)) for check in checks)
    return verdict(replace(summary, warnings=warnings), results.finished, "long", 0.05)


def test_it_names_its_period_its_models_and_the_other_periods_that_fail(folder):
    found = answer(folder)
    assert found.headline == (
        "Long term (2022 to 2025): 1 of the 2 procedures keeps the risk of SSB below Blim within "
        "5% under both operating models (base and noisy)."
    )
    risk = Results(folder).table("short").risk3.groupby("procedure").max().map("{:.1%}".format)
    assert found.lines[0].endswith(
        f"clearly within the limit. It fails in the short term ({risk.gentle})."
    )
    assert f"It also fails in the short term ({risk.hard}) and the medium term" in found.lines[1]


def test_no_fishing_is_a_yardstick_and_never_passes(folder):
    assert answer(folder).ranking == ["gentle", "hard", "closed"]
    found = answer(folder, ["closed", "hard"])
    assert "the procedure does not keep" in found.headline
    assert found.lines[1].startswith("closed: no fishing, a yardstick and not a candidate")
    assert "no procedure takes a catch" in answer(folder, ["closed"]).headline


def test_two_procedures_are_both_or_neither(folder):
    results = Results(folder)
    summary = summarise_study(results, results.settings, with_charts=False)
    assert "both procedures keep the risk" in verdict(summary, results.finished, "long", 1).headline
    short = verdict(summary, results.finished, "short", 0.05)
    assert "neither of the 2 procedures keeps" in short.headline and "the two" in short.choice


def test_the_terminal_says_when_it_leaves_out_rows_of_stocks(folder, capsys, monkeypatch):
    results = Results(folder)
    summary = summarise_study(results, results.settings, with_charts=False)
    two = pd.concat([summary.statistics, summary.statistics.assign(stock="other")])
    monkeypatch.setattr("mse.report.terminal_summary._MOST_ROWS", len(results.finished))
    summary = replace(summary, statistics=two.reset_index(drop=True))
    print_summary(summary, results.finished, results.settings)
    assert "The first 6 rows are shown" in capsys.readouterr().out


def test_it_is_not_clear_while_a_warning_stands_against_it(folder):
    found = answer(folder, checks=["beyond_history"])
    assert found.headline.endswith("Warnings stand against this answer.")
    assert "clearly" not in found.lines[0]
    assert "but see the warning beyond_history" in found.lines[0]
    assert "clearly over" in found.lines[1]


def test_a_model_whose_scenario_could_not_act_is_not_passed(folder):
    found = answer(folder, idle=[("gentle", "noisy"), ("hard", "noisy")])
    assert "neither of the 2 procedures is shown to keep" in found.headline
    assert "1 is within it wherever tested" in found.headline
    assert "Not tested by noisy" in found.lines[0]
    assert "clearly" not in found.lines[0]
    alone = answer(folder, ["gentle"], idle=[("gentle", "noisy")])
    assert "the procedure is not shown to keep" in alone.headline
