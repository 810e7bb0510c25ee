import numpy as np
import pandas as pd
import pytest

from mse.data.ages import Ages
from mse.data.biology import Biology
from mse.data.observations import Observations
from mse.data.survey import Survey
from mse.randomness import Draws
from mse.recruitment.fitting import fit_curve
from mse.statistics.summary import with_derived
from procedures.assessments.vpa.xsa import XSA
from support import shared
from support.loops import loop, prepared
from support.made_up import COD_POINTS, MATURITY, POINTS, SELECTIVITY, WEIGHT, M, made_up_stock
from support.stocks import FBAR_AGES, by_year_and_age, fit, real_stock, worst

EXACT_XSA = {"f_shrinkage": False, "exact_catch_equation": True, "q_plateau_age": 6}


def conditioned(replicates=30, **settings):
    return prepared(rule="constant_catch", **settings).dynamics.condition(
        Draws(1, range(replicates))
    )


@pytest.mark.parametrize("first_age", [0, 1, 3])
@pytest.mark.parametrize("spawning", [0.0, 0.5])
@pytest.mark.parametrize("advise", ["f", "catch"])
def test_a_long_run_settles_on_the_analytic_equilibrium(first_age, spawning, advise):
    z = 0.3 * SELECTIVITY + M
    numbers = np.exp(-np.concatenate([[0], np.cumsum(z[:-1])]))
    numbers[-1] /= 1 - np.exp(-z[-1])
    spr = (numbers * np.exp(-spawning * z) * MATURITY * WEIGHT).sum()
    recruits = 1500 - 800 / spr
    caught = recruits * numbers * (z - M) / z * (1 - np.exp(-z))
    landed = np.minimum(0.3 + 0.3 * np.arange(8), 1)
    series = loop(
        1,
        220,
        stock=made_up_stock(first_age, spawning),
        operating_model={
            "recruitment": {"curve": "beverton_holt", "parameters": {"a": 1500, "b": 800}, "sd": 0}
        },
        assessment="perfect",
        rule={"name": "constant_f", "f": 0.3, "advise": advise},
        reference_points=POINTS,
    ).series
    expected = {
        "recruits": recruits,
        "ssb": recruits * spr,
        "landings": (caught * landed * WEIGHT).sum(),
        "discards": (caught * (1 - landed) * WEIGHT / 2).sum(),
    }
    assert {name: series[name][0, -1] for name in expected} == pytest.approx(expected, rel=1e-8)


def test_recruits_at_age_0_come_from_the_spawning_that_the_catch_allows():
    curve = {"curve": "beverton_holt", "parameters": {"a": 1500, "b": 800}, "sd": 0}
    rule = {"name": "constant_catch", "catch": 200}
    series = loop(
        stock=made_up_stock(0, 0.5),
        operating_model={"recruitment": curve},
        rule=rule,
        reference_points=POINTS,
    ).series
    np.testing.assert_allclose(
        series["recruits"], 1500 * series["ssb"] / (800 + series["ssb"]), rtol=1e-12
    )
    np.testing.assert_allclose(series["catch"], 200, rtol=1e-12)


@pytest.mark.parametrize("source", ["bootstrap", "sen file"])
def test_histories_differ_and_obey_the_equations(source):
    stock = made_up_stock(assessed=False) if source == "bootstrap" else None
    past = conditioned(stock=stock, reference_points=POINTS)
    history = past.stock
    z = history.f + history.biology.m
    left = history.stock_n * np.exp(-z)
    np.testing.assert_allclose(history.stock_n[:, 1:, 1:-1], left[:, :-1, :-2], rtol=1e-12)
    assert 0.02 < np.log(history.ssb[:, -1]).std() < 0.3
    if stock:
        caught = (history.stock_n - left) * history.f / z
        assert worst(caught, stock.data.catch_n) < 1e-11
    else:
        np.testing.assert_allclose(
            history.stock_n[:, 1:, -1], left[:, :-1, -2:].sum(axis=2), rtol=1e-12
        )
    ssb, recruits = history.stock_recruit_pairs()
    own = fit_curve(ssb[7:8], recruits[7:8], "hockey_stick")[0]
    np.testing.assert_array_equal(past.recruitment.curves.parameters[7], own.parameters[0])
    assert np.unique(past.recruitment.curves.parameters[:, 0]).size == 30


def test_the_sen_numbers_start_the_projection_with_their_cvs():
    numbers = loop(2000, 1, rule="constant_catch", reference_points=COD_POINTS, at_age=True).at_age[
        "stock_n"
    ]
    logs = np.log(numbers[:, -1, 1:4])
    np.testing.assert_allclose(np.exp(logs.mean(axis=0)), [49021, 32860, 6374], rtol=0.015)
    np.testing.assert_allclose(logs.std(axis=0), [0.214, 0.165, 0.147], rtol=0.06)


@pytest.mark.parametrize("deviations", ["lognormal", "resampled"])
def test_deviations_carry_on_from_the_last_one(deviations):
    recruitment = {"curve": "constant", "autocorrelation": 0.8, "deviations": deviations}
    settings = {
        "stock": made_up_stock(),
        "operating_model": {"recruitment": recruitment},
        "reference_points": POINTS,
    }
    logs = np.log(made_up_stock().assessed.recruits[0, 1:])
    past = logs - logs.mean()
    future = (
        np.log(loop(4000, 12, rule="constant_catch", **settings).series["recruits"]) - logs.mean()
    )
    shocks = future[:, 0] - 0.8 * past[-1]
    if deviations == "resampled":
        pool = past[1:] - 0.8 * past[:-1]
        pool = (pool - pool.mean()) / pool.std() * 0.6 * past.std()
        assert np.abs(shocks[:, None] - pool).min(axis=1).max() < 1e-12
        assert np.unique(shocks.round(9)).size == past.size - 1
    else:
        assert shocks.mean() == pytest.approx(0, abs=0.012)
        assert shocks.std() == pytest.approx(0.6 * past.std(), rel=0.04)
        assert future[:, -1].std() == pytest.approx(past.std(), rel=0.04)


def test_resampled_years_are_whole_recent_years():
    stock = real_stock("ple4")
    model = {"future": "resampled", "biology_years": 4}
    cell = prepared(
        stock=stock, operating_model=model, rule="constant_catch", reference_points=POINTS
    )
    draws = Draws(1, range(40))
    (population,) = cell.dynamics.start(cell.dynamics.condition(draws), draws, 1)
    drawn = {tuple(row) for row in population.schedule.stock_wt}
    assert drawn == {tuple(row) for row in stock.data.biology.stock_wt[0, -4:]}


def test_xsa_recovers_the_operating_model_from_clean_data():
    meetings = []
    paths = loop(
        observation={"catch": {"sd": 0}, "survey": {"sd": 0, "timing": (0.2, 0.6)}},
        assessment=EXACT_XSA | {"q_plateau_age": 4, "tolerance": 1e-10},
        reference_points=COD_POINTS,
        watch=meetings.append,
        at_age=True,
    )
    # Cohorts that ended before the survey began have nothing to be tuned to.
    estimated = meetings[-1].belief.at_age.stock_n[:, -25:, :-1]
    assert worst(estimated, paths.at_age["stock_n"][:, -26:-1, :-1]) < 1e-6


def test_xsa_recovers_the_simulated_tuna():
    table = pd.read_csv(shared("reference/crr-230/tuna_truth.csv"))
    catch_n, truth, effort = (
        by_year_and_age(table, name)[None] for name in ("catch_n", "stock_n", "effort")
    )
    ones = np.ones_like(truth, float)
    data = Observations(
        1,
        catch_n.sum(axis=2),
        ages=Ages(1, 10, False, (4, 10)),
        catch_n=catch_n,
        biology=Biology(0.2 * ones, *[ones] * 5, 0 * ones, 0 * ones),
        surveys=(Survey("cpue", 1, catch_n / effort, (1, 10), (0, 1)),),
    )
    belief = fit(XSA(**EXACT_XSA), data)
    assert belief.ok[0]
    assert worst(belief.at_age.stock_n, truth) < 0.003


@pytest.mark.parametrize("name", FBAR_AGES)
def test_xsa_tracks_each_real_stock_with_no_settings(name):
    stock = real_stock(name)
    paths = loop(24, 12, stock=stock, at_age=True)
    series = with_derived(paths)
    # Unbiased, to within three standard errors of the replicates' own means and 2%.
    errors = series["ssb_error"][:, 3:].mean(axis=1)
    assert abs(errors.mean()) < 0.02 + 3 * errors.std(ddof=1) / np.sqrt(errors.size)
    assert not series["fallback"].any()
    # The projection starts from the survivors of a history that took the real catch.
    _, catch_n, biology = stock.data.aged()
    stock_n, f, caught = (paths.at_age[key] for key in ("stock_n", "f", "catch_n"))
    last = stock.data.n_years - 1
    np.testing.assert_allclose(caught[:, last] - catch_n[:, -1], 0, atol=1e-10 * catch_n.max())
    left = stock_n[:, last] * np.exp(-f[:, last] - biology.m[:, -1])
    left[:, -2] += left[:, -1]
    np.testing.assert_allclose(stock_n[:, last + 1, 1:], left[:, :-1], rtol=1e-12)
