"""Defaults that follow the data, and commands that are offered only if they work."""

import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

from support import mse
from support import other_programs as kept
from support.other_programs import CPUE, YIELD, table
from support.saved_forms import YEARS, write

STOCKS = {
    "an index": {"a.csv": table("year,catch,cpue", YEARS, YIELD, CPUE)},
    "a short catch": {"a.csv": table("year,catch,cpue", YEARS, [*[-1] * 9, *YIELD[9:]], CPUE)},
    "no index": {"a.csv": table("year,catch,trawl", YEARS, YIELD, CPUE)},
    "lengths": {"a.csv": kept.LBSPR},
}
SMALL = ("replicates=3", "years=3")


@pytest.fixture
def said(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(stock, *words, status=0):
        write(tmp_path / "s", STOCKS[stock])
        assert mse(*words) == status
        return "".join(capsys.readouterr())

    return run


def offered(text):
    return [shlex.split(line) for line in re.findall(r"(?m)^  mse (.*)", text)]


def test_catch_and_an_index_get_a_production_model(said):
    said("an index", "run", "s", *SMALL, "--out", "a")
    chosen = ("operating_model=production", "assessment=production")
    said("an index", "run", "s", *SMALL, *chosen, "--out", "b")
    pd.testing.assert_frame_equal(pd.read_csv("a/statistics.csv"), pd.read_csv("b/statistics.csv"))
    assert "assessment=production is used" in said("an index", "assess", "s", "--out", "c")


@pytest.mark.parametrize("stock", STOCKS)
def test_inspect_finds_no_problems_only_if_a_run_starts_and_its_commands_work(said, stock):
    text, starts = said(stock, "inspect", "s", "stock.name=x"), stock == "an index"
    assert ("No problems found" in text) is starts
    said(stock, "run", "s", "--dry-run", status=0 if starts else 2)
    assert bool(offered(text)) is (stock != "no index")
    for at, words in enumerate(offered(text)):
        said(stock, *words[:-1], f"out{at}", *(SMALL if words[0] == "run" else ()))


def test_a_command_to_paste_gives_all_that_is_missing(tmp_path, capsys):
    files = {k: text for k, text in kept.taf().items() if k not in ("natmort.csv", "maturity.csv")}
    assert mse("inspect", write(tmp_path / "my stock", files), "--json") == 2
    (words,) = offered(capsys.readouterr().err)
    assert words[-2:] == ["stock.m=0.2", "stock.maturity=[0,0.5,1,1,1]"] and mse(*words) == 0


def test_a_refusal_names_what_would_work(said):
    text = said("a short catch", "run", "s", "--out", "a", status=2)
    assert ["assess", "s", "rule=two_over_three", "--out", "runs/assess"] in offered(text)
    setting = re.search(
        r"stock.columns.index=\S+(?=\.)", said("no index", "run", "s", "--out", "a", status=2)
    )[0]
    said("no index", "run", "s", setting, "--dry-run")


@pytest.mark.parametrize("stock, command", [("an index", "run"), ("a short catch", "assess")])
def test_init_writes_what_the_data_support(said, stock, command):
    assert f"mse {command} study.yaml" in said(stock, "init", "s", "stock.units.totals=kg")
    assert 'units: {"totals": "kg"}' in Path("study.yaml").read_text()
    said(stock, command, "study.yaml", "--out", "a", *(SMALL if command == "run" else ()))


def test_settings_for_a_stock_without_ages_are_the_production_models(said):
    priors = [
        f"{key}.r_prior={{median:0.3,sd:0.5}}" for key in ("assessment", "operating_model.basis")
    ]
    assert "ices_msy with production" in said("an index", "run", "s", *priors, *SMALL, "--dry-run")
