"""The years that future biology and selection come from, and what managers believe of them."""

from dataclasses import replace

import numpy as np
import pytest

from mse.errors import InputError
from mse.randomness import Draws
from support.loops import loop, prepared
from support.made_up import POINTS, WEIGHT, made_up_stock

GROWTH = np.linspace(1, 1.25, 26)
WINDOWS = {"biology_years": [2010, 2012], "selectivity_years": [2003, 2004]}
USUAL = {"reference_points": POINTS, "rule": {"name": "constant_catch", "catch": 300}}


def changing_stock(later=False):
    """Weights and the selection of the first age rise every year. `later` adds 2025's biology."""
    stock = made_up_stock()
    biology = stock.data.biology.followed_by(stock.data.biology.years(0, 1))
    weights = ("stock_wt", "landings_wt", "discards_wt")
    biology = replace(biology, **{k: getattr(biology, k) * GROWTH[:, None] for k in weights})
    biology.maturity[:, -1, 1] = 0.9
    biology = biology if later else biology.years(0, 25)
    f = stock.assessed.f.copy()
    f[:, :, 0] *= GROWTH[:25]
    assessed = replace(stock.assessed, f=f, biology=biology)
    return replace(stock, data=replace(stock.data, biology=biology), assessed=assessed)


def first_schedule(stock, **model):
    dynamics, draws = prepared(stock, operating_model=model, **USUAL).dynamics, Draws(1, range(99))
    return dynamics.start(dynamics.condition(draws), draws, 1)[0].schedule


def last_meeting(model, **settings):
    seen = []
    paths = loop(
        4, 4, 1, True, seen.append, stock=changing_stock(), operating_model=model, **settings
    )
    return paths, seen[-1].data


def test_each_window_gives_its_own_means():
    schedule = first_schedule(changing_stock(), **WINDOWS)
    np.testing.assert_allclose(schedule.stock_wt[0], WEIGHT * GROWTH[11])
    np.testing.assert_allclose(schedule.selectivity[:, 0], 0.2 * GROWTH[3:5].mean(), rtol=1e-3)


def test_each_window_has_its_own_draw():
    schedule = first_schedule(changing_stock(), future="resampled", **WINDOWS)
    drawn = np.column_stack([schedule.stock_wt[:, 0], schedule.selectivity[:, 0]]) / 0.2
    expected = [(weight, selection) for weight in GROWTH[10:13] for selection in GROWTH[3:5]]
    np.testing.assert_allclose(np.unique(drawn.round(9), axis=0), expected)


def test_a_window_outside_the_history_is_refused():
    with pytest.raises(InputError, match=r"operating_model.biology_years: \[2020, 2025\] is not"):
        first_schedule(changing_stock(), biology_years=[2020, 2025])


def test_only_the_chosen_tables_of_a_later_year_are_true():
    stock, model = changing_stock(later=True), {"future": "resampled", **WINDOWS}
    assert (first_schedule(stock, **model).stock_wt == WEIGHT * GROWTH[-1]).all()
    schedule = first_schedule(stock, later_biology="maturity", **model)
    assert (schedule.maturity[:, 1] == 0.9).all()
    np.testing.assert_allclose(np.unique(schedule.stock_wt[:, 0]), 0.2 * GROWTH[10:13])


@pytest.mark.parametrize("scenarios", [(), "growth_change"])
def test_managers_can_believe_the_means_of_a_biology_that_varies(scenarios):
    model = {"future": "resampled", "scenarios": scenarios, **WINDOWS}
    true, measured = last_meeting(model, assessment="perfect", **USUAL)
    paths, data = last_meeting(
        model, assessment="perfect", observation={"biology": "mean"}, **USUAL
    )
    np.testing.assert_array_equal(paths.series["ssb"], true.series["ssb"])
    assert np.unique(measured.biology.stock_wt[:, 25:, 0]).size > 2
    for biology in (data.biology, data.truth.at_age.biology):
        np.testing.assert_allclose(
            biology.stock_wt[0, :, 0] / 0.2, [*GROWTH[:25], *[GROWTH[11]] * 3]
        )
    np.testing.assert_allclose(data.truth.latest("ssb"), data.truth.at_age.ssb[:, -1])


@pytest.mark.parametrize(("biology", "years"), [("mean", 29), ("measured", 28)])
def test_only_a_belief_covers_the_year_of_a_newer_survey(biology, years):
    observation = {"biology": biology, "survey": {"lag": 0}}
    data = last_meeting({"future": "resampled"}, observation=observation, reference_points=POINTS)[
        1
    ]
    assert (data.n_years, data.biology.n_years) == (28, years)


def test_a_sum_of_products_has_the_errors_of_numbers_and_of_beliefs():
    observation = {"biology": "mean", "catch": {"sum_of_products": True, "sd": 0.3}}
    paths, data = last_meeting({"future": "resampled"}, observation=observation, **USUAL)
    products = (data.catch_n * data.biology.catch_wt).sum(axis=2)
    np.testing.assert_allclose(data.catch[:, 25:], products[:, 25:])
    assert np.abs(data.catch[:, 25:] / paths.series["catch"][:, :3] - 1).max() > 0.1


@pytest.mark.parametrize(("future", "years"), [("mean", [10, 11, 12]), ("resampled", [3, 4])])
def test_managers_believe_in_the_mean_of_the_share_that_will_be_landed(future, years):
    stock, landed = changing_stock(), 1 / GROWTH[:25]
    biology = stock.data.biology
    biology = replace(biology, landed_fraction=biology.landed_fraction * landed[:, None])
    assessed = replace(stock.assessed, biology=biology)
    stock = replace(stock, data=replace(stock.data, biology=biology), assessed=assessed)
    model, draws = {"future": future, **WINDOWS}, Draws(1, range(2))
    dynamics = prepared(stock, operating_model=model, **USUAL).dynamics
    believed = dynamics.start(dynamics.condition(draws), draws, 1)[0].usual_biology()
    np.testing.assert_allclose(believed.landed_fraction[:, -1, -1], landed[years].mean())
