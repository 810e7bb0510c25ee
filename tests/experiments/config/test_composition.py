"""A study file under the words of a command line."""

from pathlib import Path

import pytest

from experiments.config.composition import Config
from experiments.evaluation.study import Study

FILE = """
agreed_advice: {2018: 53058}
limits: {max_up: 0.2}
operating_model: {catch_multipliers: {2000: 2}, m_multiplier: 1.1}
"""


@pytest.fixture
def study(tmp_path):
    (tmp_path / "study.yaml").write_text(FILE)
    return lambda *words: Config(words, tmp_path / "study.yaml").single(Study)


def test_null_clears_a_table_or_a_group(study):
    assert study().agreed_advice and not study("agreed_advice=null").agreed_advice
    assert study("limits=null").limits == Study().limits != study().limits
    for word in (
        "operating_model.catch_multipliers=null",
        "operating_model={catch_multipliers:null}",
    ):
        model = study(word).operating_model
        assert (model.catch_multipliers, model.m_multiplier) == (None, 1.1)


def test_a_range_gives_round_values():
    sweeps = Config(["rule.ftarget=range(0.2,0.55,0.1)"]).sweeps(Study)
    assert sweeps == {"rule.ftarget": (0.2, 0.3, 0.4, 0.5)}


def test_a_path_in_a_file_beside_the_study_stays_as_it_was_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("cod").mkdir()
    Path("cod.yaml").write_text("stock: {path: cod}")
    Path("study.yaml").write_text("defaults: [cod, _self_]")
    assert Config([], Path("study.yaml")).single(Study).stock.path == Path("cod")
