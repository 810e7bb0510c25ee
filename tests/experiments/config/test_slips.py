"""A newcomer's slips in a file or on the command line, and the fix that each refusal gives."""

import shlex
from pathlib import Path

import pytest

from experiments.config.stock_choice import StockChoice
from experiments.evaluation.study import Study
from experiments.evaluation.tuning.goal import Goal
from experiments.examples import COD
from mse.parts.percentages import percentage_warnings
from mse.results import Results
from support import mse
from support.studies import run

SCENARIO = "operating_model: {scenarios: {name: misreporting, declared: %s}}"


@pytest.fixture
def refusal(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def refused(text, line):
        Path("s.yaml").write_text(text or "seed: 1")
        command, *words = shlex.split(line)
        assert mse(command, "s.yaml", *words, "--out", "out") == 2
        assert not Path("out").exists()
        return capsys.readouterr().err

    return refused


@pytest.mark.parametrize(
    ("text", "line", "fix"),
    [
        ("", "run blim=7000", "It belongs under reference_points, as reference_points.blim."),
        ("", "refpts reference_points.blim=7000", "takes blim at the top"),
        ("", "tune target=0.05", "as tune.target"),
        ("", "tune tune.replicates=5", "It belongs at the top, as replicates"),
        ("", "run limits.ftarget=0.2", "found at rule.ftarget"),
        ("fbar_ages: [3, 6]", "run", "as stock.fbar_ages"),
        ("fbar_ages: [3, 6]", "assess", "as stock.fbar_ages"),
        ("recruitment: {sd: 0.5}", "run", "as operating_model.recruitment"),
        ("rule: {sweep: {seed: [1, 2]}}", "run", "at the top, as sweep"),
        ("operating_models:\n  low:\n  " + SCENARIO % 0.8, "run", "read as the name of a model"),
        ("reference_points: {blim: 6,657}", "run", "reference_points.blim: the comma in 6,657"),
        ("rule: {name: ices_msy, ftarget: 0,21}", "run", "rule.ftarget: the comma in 0,21"),
        ("agreed_advice: {2012: 53,158}", "run", "the comma in 53,158"),
        ("rule:\n  ftarget: 0,21", "run", "no commas"),
        ("", "run observation.surveys.IN YFS.sd=1", "as 'observation.surveys.IN YFS.sd=1'"),
        ("limits: {max_down: 20}", "run", "For 20%, write 0.2"),
        ("limits: {max_up: 20%}", "run", "For 20%, write 0.2"),
    ],
)
def test_a_slip_is_refused_with_its_fix(refusal, text, line, fix):
    assert fix in refusal(text, line)


def test_over_reporting_runs_and_a_limit_like_a_percentage_is_warned_of(tmp_path):
    more = "operating_model.scenarios={name:misreporting,declared:1.2}"
    assert run(tmp_path, more, "limits.max_up=20", "replicates=4") == 0
    (message,) = Results(tmp_path).warnings.query("check == 'percentage'").message
    assert "max_up=20 is not a percentage, so it means 2,000%. For 20%, write 0.2" in message


@pytest.mark.parametrize(
    ("settings", "fix"),
    [
        ({"operating_model": {"scenarios": {"name": "misreporting", "declared": 80}}}, "0.8"),
        ({"assessment": {"name": "shortcut", "sd": 30}}, "0.3"),
        ({"observation": {"survey": {"sd": [0.2, 25]}}}, "0.25"),
        ({"rule": {"name": "two_over_three", "max_up": 20}}, "0.2"),
    ],
)
def test_a_value_like_a_percentage_is_found_wherever_it_lies(settings, fix):
    (warning,) = percentage_warnings(Study(**settings, limits={"max_up": 1e9}))
    assert warning.endswith(f"write {fix}.")


@pytest.mark.parametrize(
    ("goal", "count"),
    [
        ({"target": 5}, 1),
        ({"at_most": {"catch_change": 20}, "at_least": {"kobe_green": 60}}, 2),
        ({"at_most": {"risk3": 1, "catch_change": 2}, "at_least": {"ssb_median": 60}}, 0),
    ],
)
def test_a_goal_like_a_percentage_is_warned_of(goal, count):
    assert len(Goal(**goal).prepare(0.05).percentages()) == count


@pytest.mark.parametrize(("command", "kept"), [("assess", "blim: 70000"), ("refpts", "\nblim: 7")])
def test_a_study_file_is_refused_with_words_that_make_it_serve(refusal, capsys, command, kept):
    text = (
        "reference_points: {blim: 70000}\nreplicates: 9\nassessment: xsa\n"
        "operating_models: {base: {}}\nsweep: {operating_model.recruitment.sd: [0.2, 0.3]}"
    )
    _, *words = shlex.split(refusal(text, command).splitlines()[-1])
    assert mse(*words, "--cfg", "job") == 0
    left = capsys.readouterr().out
    assert kept in left and "xsa" in left
    assert "replicates" not in left and "operating_model" not in left


def test_init_writes_the_stocks_own_year_and_catch(tmp_path):
    assert mse("init", COD, "--out", tmp_path / "s.yaml") == 0
    text, catch = (tmp_path / "s.yaml").read_text(), StockChoice().read().data.catch[0, -1]
    assert f"{{2012: {catch:.0f}}}" in text
    assert "70000" not in text and "150000" not in text
