"""What a rule fills in from the stock, and what it declares to the rest of the procedure."""

import pickle

import numpy as np
import pytest

from mse.data.belief import Belief
from mse.errors import InputError
from mse.roles.rule import Background, Rule, Situation
from mse.roles.step import Step
from support.yearly_data import yearly_data

POINTS = {"blim": 100.0, "btrigger": 140.0, "fmsy": 0.25, "linf": 60.0, "k": 0.1, "lc": 20.0}
DATA = yearly_data([2, 2, 2, 3, 3], [60, 60, 60, 90, 120], lengths=[1, 6, 3, 1])
STOCK = Background(DATA, POINTS.__getitem__)


def situation(**series):
    belief = Belief(np.zeros(1, np.int8), DATA.last_year, series=series)
    year = DATA.last_year + 1
    return Situation(Step(year), DATA, belief, {year - 1: np.array([0.5])}, {}, forecast=None)


@pytest.mark.parametrize(
    ("given", "filled"),
    [
        ({"name": "ices_msy"}, {"ftarget": 0.25, "btrigger": 140, "blim": 100, "advise": "catch"}),
        ({"name": "constant_f"}, {"f": 0.25, "advise": "catch"}),
        ({"name": "category2"}, {"btrigger": 140}),
        ({"name": "harvest_rate", "reference_age": 2}, {"btrigger": 140}),
        ({"name": "constant_catch"}, {"catch": 90}),
        ({"name": "f_transition"}, {"fmsy": 0.25}),
        ({"name": "f_transition", "fmsy": 0}, {}),
        ({"name": "two_stage"}, {"opening_share": 1}),
        ({"name": "hcr2"}, {"linf": 60, "lc": 20}),
        ({"name": "hcr4", "lref": 30}, {"lc": 20}),
        ({"name": "rfb"}, {"linf": 60, "lc": 20, "k": 0.1, "multiplier": 0.95}),
        ({"name": "chr", "harvest_rate": 3}, {}),
    ],
)
def test_preparing_fills_in_only_what_was_left_out(given, filled):
    rule = Rule.parse(given)
    ready = rule.prepare(STOCK)
    assert list(ready.describe().items()) == list((rule.describe() | filled).items())
    assert pickle.loads(pickle.dumps(ready)) == ready == ready.prepare(STOCK)


@pytest.mark.parametrize(
    ("given", "points"),
    [
        (
            {"name": "ices_msy", "ftarget": 0.3, "btrigger": 9, "blim": 5},
            {"btrigger": 9, "blim": 5},
        ),
        ({"name": "ices_msy", "btrigger": 0}, {}),
        ({"name": "category2", "btrigger": "own"}, {}),
        ({"name": "harvest_rate", "btrigger": 9}, {"btrigger": 9}),
        ({"name": "f_transition", "fmsy": 0.2, "fmsy_multiple": 2}, {"fmsy": 0.2}),
        ({"name": "msy_fractile", "trigger_share": 0.5}, {}),
        ({"name": "rb", "trigger": 9}, {}),
    ],
)
def test_only_figures_of_the_stock_count_as_its_reference_points(given, points):
    assert Rule.parse(given).reference_points() == points


def test_a_rule_that_has_what_it_uses_decides_without_being_prepared():
    settings = {"ftarget": 0.4, "btrigger": 200, "ssb_year": "data_year", "advise": "f"}
    low = situation(ssb=np.array([[50.0]]))
    assert Rule.parse({"name": "ices_msy", **settings}).decide(low).value == [0.1]
    assert Rule.parse({"name": "constant_catch", "catch": 7}).decide(low).value == [7]
    assert Rule.parse({"name": "constant_f", "f": 0.3, "advise": "f"}).decide(low).value == [0.3]


@pytest.mark.parametrize(
    ("name", "lacking"), [("f_transition", "fmsy"), ("constant_catch", "catch"), ("hcr2", "linf")]
)
def test_a_rule_that_lacks_a_figure_refuses_to_decide(name, lacking):
    with pytest.raises(InputError, match=lacking):
        Rule.parse(name).decide(situation(index=np.ones((1, 5))))


def test_a_harvest_rate_asks_for_its_age_when_the_data_have_none():
    with pytest.raises(InputError, match=r"rule\.reference_age"):
        Rule.parse("harvest_rate").prepare(STOCK)


def test_the_ices_search_is_about_the_points_of_the_stock():
    grid = Rule.parse("ices_msy").prepare(STOCK).tuning_grid()
    assert grid["ftarget"] == pytest.approx(np.arange(0.04, 0.77, 0.02))
    assert grid["btrigger"] == (100, 150, 200, 250, 300)


def test_the_ices_search_needs_no_trigger_to_start_from():
    def grid(**settings):
        return Rule.parse({"name": "ices_msy", **settings}).prepare(STOCK).tuning_grid()

    assert list(grid(estimate_points="once")) == ["ftarget"]
    assert grid(btrigger=0)["btrigger"] == (100, 120, 140, 160, 180, 200, 220)
