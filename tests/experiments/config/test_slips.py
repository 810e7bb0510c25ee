"""A newcomer's slips in a file or on the command line, and the fix that each refusal gives."""

import shlex
from pathlib import Path

import pytest

from experiments.config.stock_choice import StockChoice
from experiments.examples import COD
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
        (SCENARIO % 80, "run", "For 80%, write 0.8"),
        ("", "run assessment=shortcut assessment.sd=30", "For 30%, write 0.3"),
        ("limits: {max_down: 20}", "run", "For 20%, write 0.2"),
        ("limits: {max_up: 20%}", "run", "For 20%, write 0.2"),
        ("", "tune tune.target=5", "tune.target: risk3 is not given as a percentage. For 5%"),
        ("", "tune tune.at_most.catch_change=20", "For 20%, write 0.2"),
        ("", "tune tune.at_least.kobe_green=60", "For 60%, write 0.6"),
    ],
)
def test_a_slip_is_refused_with_its_fix(refusal, text, line, fix):
    assert fix in refusal(text, line)


def test_over_reporting_runs_and_a_limit_like_a_percentage_is_warned_of(tmp_path):
    more = "operating_model.scenarios={name:misreporting,declared:1.2}"
    assert run(tmp_path, more, "limits.max_up=20", "replicates=4") == 0
    (message,) = Results(tmp_path).warnings.query("check == 'limit_as_percentage'").message
    assert "rise by 2,000% at a time. For 20%, write 0.2" in message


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
