"""The study files in benchmarks/published, at a small size, and the script that compares them."""

import importlib
import re
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mse import Results
from mse.notes import collect_notes
from support import mse, shared

FOLDER = Path(__file__).parents[1] / "benchmarks/published"


@pytest.fixture
def script(monkeypatch):
    shared("reference/published-mse")
    monkeypatch.syspath_prepend(FOLDER)
    return importlib.import_module("compare")


def compared(script, study, replicates, cases):
    with collect_notes():
        return pd.DataFrame(script.STUDIES[study].compare(replicates, 1, re.compile(cases).search))


def test_a_life_history_is_within_the_tolerances_under_both_rules(script):
    table = compared(script, "life-histories", 500, r"^pol one-way \w+ conditional m=1 ")
    rows = table[table.case.str.startswith("pol")]
    assert len(rows) == 6
    assert rows.passed.all(), rows


def test_plaice_is_within_the_tolerances_under_both_rules(script):
    table = compared(script, "channel-plaice", 300, "default")
    assert len(table) == 24
    assert table.passed.all(), table


def test_cod_starts_from_its_agreed_catch_and_every_plan_can_be_prepared(script):
    assert compared(script, "north-sea-cod", 300, "^2018").passed.tolist() == [True, True]
    cod = script.STUDIES["north-sea-cod"]
    study = cod.StudyFile(cod.NAME, 2)
    with collect_notes():
        plans = {repr(study.ready(*words)[1].regimes) for words in cod.PLANS.values()}
    assert len(plans) == len(cod.PLANS)


def test_the_script_gets_what_the_command_gets_and_no_setting_is_idle(script, tmp_path):
    words = ["replicates=10", "years=10", "~statistics.periods", "~operating_models.one-way"]
    assert mse("run", FOLDER / "life-histories.yaml", *words, "--out", tmp_path) == 0
    results = Results(tmp_path)
    assert "idle_setting" not in set(results.warnings.check)
    study, cell = script.life_histories.StudyFile("life-histories"), results.finished[-1]
    with collect_notes():
        paths, _ = study.run(*words, **cell.labels)
    stored = results.trajectories(cell.id)["pol"]
    np.testing.assert_array_equal(paths.series["ssb"], stored.series["ssb"])


def test_the_script_marks_a_miss_and_draws_it(script, tmp_path, monkeypatch, capsys):
    judge, saved = script.life_histories.figure, tmp_path / "figures.csv"
    rows = [judge("a", "risk", 0.1, 0.12, 0.025), judge("b", "ssb_over_bmsy", 2.3, 2, 0.1, True)]
    pd.DataFrame(rows).assign(study="life-histories").to_csv(saved, index=False)
    words = ["compare.py", "--read", str(saved), "--plot", str(tmp_path / "plot.png")]
    monkeypatch.setattr(sys, "argv", words)
    assert script.main() == 3
    printed = capsys.readouterr().out
    assert "| -0.020 | 0.025 | pass |" in printed
    assert "| +15.0% | 10.0% | MISS |" in printed
    assert (tmp_path / "plot.png").stat().st_size
