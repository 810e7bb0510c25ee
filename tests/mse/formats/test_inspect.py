"""The inspect command."""

import json

import pytest

from experiments.cli import main
from support import saved_forms as sample
from support.saved_forms import table_text, write


@pytest.fixture
def inspect(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(write(tmp_path, sample.lowestoft()))

    def run(*words, status=0):
        assert main(["inspect", *words]) == status
        printed = capsys.readouterr()
        return (
            json.loads(printed.out)
            if "--json" in words
            else " ".join((printed.out + printed.err).split())
        )

    return run


def test_a_table(inspect):
    table = inspect("mo.dat", "--json")
    assert (table["years"], table["ages"]) == (list(sample.YEARS), [1, 2, 3, 4, 5])
    assert table["values"] == sample.TABLES["maturity"].tolist()
    assert "maturity, 2001-2012 year 1 2 3 4 5 2001 0 0.5 1 1 1" in inspect("mo.dat")


@pytest.mark.parametrize("text", ["year,age,value\n2001,1,5\n2001,2,NA\n", "Year;1;2\n2001;5;-1\n"])
@pytest.mark.parametrize("name", ["any.csv", "catch_n.csv"])
def test_one_table_as_csv(inspect, tmp_path, name, text):
    write(tmp_path, {name: text})
    table = inspect(name, "--json")
    assert (table["years"], table["ages"], table["values"]) == ([2001], [1, 2], [[5, None]])


def test_tuning_data(inspect):
    autumn, eggs = inspect("tun.dat", "--json")["fleets"]
    assert (autumn["name"], autumn["years"], autumn["ages"]) == (
        "Île survey Q3",
        [2010, 2011, 2012],
        [1, 2, 3],
    )
    assert autumn["index"] == [[10.5, 8, 2], [12, None, 3.25], [0, 7, 1]]
    assert (eggs["ages"], eggs["index"]) == (None, [[4100.5], [None], [3900]])
    assert "Île survey Q3 2010-2012 1-3 0.5-0.75 0 12 1" in inspect("tun.dat")


def test_a_stock_shows_what_was_read_and_what_is_used(inspect):
    stock = inspect("index.dat", "stock.ages=[1,4]", "--json")
    assert stock["tables"]["catch_n"]["values"] == sample.TABLES["catch_n"].tolist()
    assert (stock["ages"], stock["problems"]) == ([1, 2, 3, 4], [])
    assert "Fbar is taken" in stock["notes"][0]


def test_the_stock_of_a_study(inspect, tmp_path):
    write(tmp_path, {"s.yaml": sample.STUDY})
    assert "ages 1-5+, Fbar over ages 2-4, 2 survey(s). The files are sound" in inspect("s.yaml")


def test_the_bundled_example(inspect):
    assert inspect("--json")["tables"]["ssb"]["values"][0] == [151_900]


def test_problems_follow_the_description_with_status_2(inspect, tmp_path):
    write(tmp_path, {"mo.dat": table_text(6, 50, 3), "nm.dat": table_text(5, -0.2, 3)})
    text = inspect(".", status=2)
    assert "catch_n 2001-2012 1-5" in text and "2 problems" in text and "No problems" not in text
    assert len(inspect(".", "--json", status=2)["problems"]) == 2
    assert "maturity is above 1" in inspect("mo.dat", status=2)


@pytest.mark.parametrize(
    "words, message",
    [
        (["absent.dat"], "no such file"),
        (["cn.dat", "stock.ages=[1,4]"], "settings apply to a stock"),
        (["index.dat", "years=3"], "only stock.* settings"),
        (["index.dat", "stock.age=[1,4]"], "Did you mean 'ages'"),
    ],
)
def test_bad_input(inspect, words, message):
    assert message in inspect(*words, status=2)
