from dataclasses import replace

import numpy as np
import pytest

from mse.data.survey import Survey
from mse.population.indexed import index_weights, indexed, mortality_before
from support.made_up import MATURITY, SELECTIVITY, WEIGHT, M, made_up_stock

STOCK = made_up_stock(spawning=0.3).assessed
NUMBERS, F, CATCH_WT = STOCK.stock_n[0], STOCK.f[0], STOCK.biology.catch_wt[0]


def survey(kind, timing=(0.5, 0.5), ages=None):
    return Survey("survey", 2000, np.ones((1, 25, 1)), ages, timing, kind)


@pytest.mark.parametrize(
    ("kind", "time", "weight"),
    [
        ("biomass", 0.5, WEIGHT),
        ("ssb", 0.3, WEIGHT * MATURITY),
        ("exploitable", 0.5, CATCH_WT * SELECTIVITY),
    ],
)
def test_each_kind_of_biomass_from_its_weights_and_its_time(kind, time, weight):
    expected = (NUMBERS * np.exp(-time * (F + M)) * weight).sum(axis=1)
    np.testing.assert_allclose(indexed(survey(kind), STOCK)[0, :, 0], expected, rtol=1e-13)

    before_f, before_m = mortality_before(survey(kind, (0.4, 0.6)), STOCK.biology)
    weights = index_weights(kind, STOCK.biology, 7 * SELECTIVITY)
    at_once = (NUMBERS * np.exp(-before_f * F - before_m * M) * weights).sum(axis=2)
    np.testing.assert_allclose(at_once[0], expected, rtol=1e-13)


def test_numbers_over_the_whole_year_are_the_catch_over_f():
    found = indexed(survey("numbers", (0, 1), (2, 4)), STOCK)
    np.testing.assert_allclose(found, (made_up_stock().data.catch_n / F)[..., 1:4], rtol=1e-13)


def test_a_given_selectivity_holds_in_a_year_without_fishing():
    closed = replace(STOCK, f=STOCK.f * (STOCK.years != 2010)[:, None])
    found = indexed(survey("exploitable", (0, 0)), closed, SELECTIVITY[None])
    np.testing.assert_allclose(found[0, :, 0], (NUMBERS * CATCH_WT) @ SELECTIVITY, rtol=1e-13)
