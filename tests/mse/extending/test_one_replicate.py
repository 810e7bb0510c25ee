from dataclasses import fields

import numpy as np
import pytest

import mse
from mse.data.tags import Tags
from mse.extending.one_replicate import belief_from, take
from procedures.assessments.biomass.spict.method import Spict
from support.loops import loop
from support.made_up import COD_POINTS, made_up_stock
from support.spict import simulated


def test_one_replicate_keeps_every_row_of_the_tags():
    rows = np.arange(3)
    tags = Tags(*[rows] * 6, recaptured=np.arange(9).reshape(3, 3))
    own = take(mse.Observations(2000, np.ones((3, 5)), tags=tags), 1).tags
    assert own.recaptured.tolist() == [[3, 4, 5]]
    assert all(getattr(own, x.name) is rows for x in fields(Tags) if x.name != "recaptured")


def test_one_replicate_of_a_spict_outlook_has_its_own_fit():
    data = simulated(3, steps=4)[0]
    spict = Spict(steps_per_year=4).prepare(take(data, 0))
    belief = spict.assess(data, None, mse.Draws(1, range(3)))
    outlook = belief.forecast(np.full((3, 1), np.nan))
    assert belief.ok.all()
    np.testing.assert_array_equal(take(outlook, 2).status_quo, outlook.status_quo[2:])


def test_a_rule_for_one_replicate_must_give_one_number():
    @mse.harvest_rule(assessment="shortcut", one_replicate=True)
    def every_catch(situation):
        return situation.data.catch[0]

    with pytest.raises(mse.InputError, match=r"rule=every_catch .* one number"):
        loop(2, 1, rule=every_catch(), reference_points=COD_POINTS)


@pytest.fixture(scope="module")
def data():
    return made_up_stock().data


@pytest.mark.parametrize("form", [np.ravel, lambda table: table, lambda table: table[None]])
def test_estimates_by_year_and_age_are_kept_in_place(data, form):
    table = data.catch_n[0]
    stock = belief_from({"stock_n": form(table), "f": form(table)}, data).at_age
    np.testing.assert_array_equal(stock.stock_n, data.catch_n)


@pytest.mark.parametrize(
    ("estimates", "words"),
    [
        (lambda table: {"stock_n": table.T, "f": table.T}, r"stock_n .* \(year, age\)"),
        (lambda table: {"stock_n": table, "f": table[1:]}, r"its f has the shape"),
        (lambda table: {"stock_n": table, "harvest": table}, "stock_n without f"),
        (lambda table: {"index": table}, "one value for each year"),
        (lambda table: table, "a dict of estimates"),
    ],
)
def test_estimates_of_another_shape_are_refused(data, estimates, words):
    with pytest.raises(mse.InputError, match=words):
        belief_from(estimates(data.catch_n[0]), data)
