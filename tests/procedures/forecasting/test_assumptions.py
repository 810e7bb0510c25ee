from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit

from mse.data.belief import Belief
from mse.errors import InputError
from procedures.forecasting.short_term import Forecast
from support.known_stock import known_stock
from support.loops import prepared, run_block
from support.made_up import POINTS, M, made_up_stock


def along_cohorts(step, low, high):
    table = np.random.default_rng(1).uniform(low, high, (1, 25, 8))
    for year in range(1, 25):
        table[0, year, 1:] = step(table[0, year - 1, :-1])
    return table


def schedules(method, known_years=0, **tables):
    """The forecast of the last two of 25 years."""
    data, truth = known_stock()
    biology = replace(truth.biology, **tables)
    belief = Belief(np.zeros(1), 2023, replace(truth, biology=biology).between(2001, 2023))
    data = replace(data.until(2023), biology=biology.years(0, 23 + known_years))
    return Forecast(biology=method).start(data, belief, 2).schedules


@pytest.mark.parametrize(
    ("method", "name", "step"),
    [
        ("cohort_regression", "stock_wt", lambda w: 0.9 * w + np.arange(1, 8) / 10),
        ("cohort_regression", "landings_wt", lambda w: 1.1 * w + 0.2),
        ("cohort_ratio", "discards_wt", lambda w: w * np.linspace(2, 1.1, 7)),
        ("cohort_regression", "maturity", lambda p: expit(3 * p - 1.2)),
    ],
)
def test_exact_cohort_relations_are_carried_on(method, name, step):
    table = along_cohorts(step, 0.1, 0.5)
    first, second = (getattr(each, name)[0] for each in schedules(method, **{name: table}))
    assert first[1:-1] == pytest.approx(table[0, 23, 1:-1])
    assert second[2:-1] == pytest.approx(table[0, 24, 2:-1])
    assert first[[0, -1]] == pytest.approx(table[0, 20:23].mean(axis=0)[[0, -1]])


def test_constant_biology_stays_as_it_is():
    for mean, cohort in zip(schedules("mean")[0], schedules("cohort_regression")[1], strict=True):
        assert cohort == pytest.approx(mean)


def test_weights_already_known_are_used():
    table = np.random.default_rng(1).uniform(1, 2, (1, 25, 8))
    first = schedules("cohort_ratio", 1, stock_wt=table, landings_wt=table)[0]
    assert np.array_equal(first.stock_wt, table[:, 23])
    assert np.array_equal(first.landings_wt, table[:, 23])


def test_given_recruits_are_used_in_turn_and_the_last_is_held():
    data, truth = known_stock()
    outlook = Forecast(recruits=[7, 8]).start(data, Belief(np.zeros(1), data.last_year, truth), 3)
    for expected in (7, 8, 8, 8):
        assert outlook.stock_n[0, 0] == expected
        outlook = outlook.next_year(np.ones(1))


@pytest.mark.parametrize(
    "settings", [{"recruits": "rct"}, {"recruits": [-1]}, {"recruits": []}, {"rct3": {"min_se": 1}}]
)
def test_bad_settings(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        Forecast(**settings)


def test_the_loop_advises_the_catch_of_the_predicted_year_classes():
    """The stock's biology is constant, so its cohort regressions must give those constants."""
    chosen = {"recruits": "rct3", "biology": "cohort_regression", "selectivity_years": 1}
    forecast, meetings = Forecast(**chosen, intermediate_year="status_quo"), []
    stock, rule = made_up_stock(), {"name": "constant_f", "f": 0.3}
    cell = prepared(stock, forecast=forecast, rule=rule, reference_points=POINTS)
    advice = run_block(cell, 3, 4, watch=meetings.append)["made up"].series["advice"]

    def older(stock_n, f):
        alive = stock_n * np.exp(-f - M)
        return np.column_stack([np.zeros(3), alive[:, :-2], alive[:, -2:].sum(axis=1)])

    for advised, meeting in zip(advice.T, meetings[:4], strict=True):
        past, classes = (
            meeting.belief.history(),
            forecast.year_classes(meeting.data, meeting.belief, 2),
        )
        assert np.all(classes.revision[:, 1:3] != 1)
        last_f = past.f[:, -1]
        stock_n = older(past.stock_n[:, -1], last_f) * classes.revision
        stock_n[:, 0] = classes.recruits[:, 0]
        stock_n = older(stock_n, last_f)
        stock_n[:, 0] = classes.recruits[:, 1]
        f = 0.3 * last_f / last_f[:, 2:6].mean(axis=1, keepdims=True)
        catch_n = stock_n * f / (f + M) * (1 - np.exp(-f - M))
        assert advised == pytest.approx(catch_n @ stock.data.biology.catch_wt[0, -1], rel=1e-10)


def test_in_the_loop_whatever_the_block():
    def advice(replicates):
        cell = prepared(
            made_up_stock(),
            forecast={"recruits": "rct3", "biology": "cohort_regression"},
            reference_points=POINTS,
            operating_model={"future": "resampled"},
        )
        return run_block(cell, replicates, 4)["made up"].series["advice"]

    assert np.array_equal(advice(4)[2:3], advice(range(2, 3)))
