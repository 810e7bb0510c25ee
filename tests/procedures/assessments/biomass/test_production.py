"""The observation-error production model, and the rules that follow it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import least_squares

from mse.errors import InputError
from mse.notes import collect_notes
from mse.randomness import Draws
from mse.status import Status
from procedures.assessments.biomass.production import Production
from procedures.assessments.biomass.production.findings import parameters, stock_status
from support import shared
from support.stocks import fit
from support.yearly_data import advice_on, biomass_index, factors_of, yearly_data

RATES = np.interp(np.arange(40), (0, 18, 24, 39), (0.02, 0.3, 0.05, 0.1))
RANDOM = np.random.default_rng(5).normal(size=(400, 40))


def grow(biomass, r, k, shape):
    x = biomass / k
    return biomass * (1 + r * (-np.log(x) if shape == 1 else (1 - x ** (shape - 1)) / (shape - 1)))


def fished(r=0.4, k=1000.0, shape=2.0, start=1.0):
    """The biomass, to the year after the catches, and the catches of a stock with contrast."""
    biomass = [start * k]
    for rate in RATES:
        biomass.append(grow(biomass[-1], r, k, shape) - rate * biomass[-1])
    return np.array(biomass), RATES * biomass[:-1]


def noisy(replicates=1, sd=0.2):
    biomass, catch = fished()
    return yearly_data(0.01 * biomass[:-1] * np.exp(sd * RANDOM[:replicates]), catch)


@pytest.mark.parametrize("name", ["albacore", "lobster", "hake"])
def test_reference_fits(name):
    series = pd.read_csv(shared("reference/production/series.csv")).query("stock == @name")
    expected = pd.read_csv(shared("reference/production/schaefer_estimates.csv"), index_col=0).loc[
        name
    ]
    belief = fit(Production(), yearly_data(series["index"], series.catch.to_numpy()))
    found = [belief.values[key][0] for key in ("r", "k", "q_index", "msy")]
    assert belief.ok.all()
    assert [*found, belief.latest("biomass")[0]] == pytest.approx(
        expected[["r", "K", "q", "MSY", "B_last"]].tolist(), rel=1e-4
    )
    assert len(series) * belief.values["sd_index"][0] ** 2 == pytest.approx(expected.ssq, rel=1e-8)


@pytest.mark.parametrize(
    ("settings", "shape", "start"),
    [
        ({}, 2, 1),
        ({"curve": "fox", "start_depletion": 0.7}, 1, 0.7),
        ({"curve": "pella_tomlinson", "shape": 1.4}, 1.4, 1),
        ({"curve": "pella_tomlinson"}, 0.7, 1),
        ({"curve": "pella_tomlinson", "start_depletion": {"median": 0.9, "sd": 1}}, 3, 0.6),
    ],
)
def test_clean_data_give_the_truth(settings, shape, start):
    biomass, catch = fished(shape=shape, start=start)
    middle = (biomass[10:-1] + biomass[11:]) / 2
    surveys = (
        biomass_index(0.01 * biomass, "winter"),
        biomass_index(3 * middle, "summer", 2011, timing=(0.4, 0.6)),
    )
    belief = fit(Production(**settings), replace(yearly_data(catch, catch), surveys=surveys))
    names = ("r", "k", "shape", "start_depletion", "q_winter", "q_summer")
    assert belief.ok.all()
    found = [belief.values[name][0] for name in names]
    assert found == pytest.approx([0.4, 1000, shape, start, 0.01, 3], rel=1e-5)
    grid = np.linspace(1, 1000, 100_000)
    surplus = grow(grid, 0.4, 1000, shape) - grid
    assert (belief.values["msy"][0], belief.values["bmsy"][0]) == pytest.approx(
        (surplus.max(), grid[surplus.argmax()]), rel=1e-4
    )


def test_estimates_and_errors_agree_with_a_general_solver():
    data = noisy(sd=0.1)
    belief = fit(Production(curve="pella_tomlinson"), data)

    def biomass(logs):
        path = [np.exp(logs[1])]
        for catch in data.catch[0]:
            path.append(grow(path[-1], *np.exp(logs[:3])) - catch)
        return np.log(path)

    def residuals(logs):
        return np.log(data.surveys[0].index[0, :, 0]) - logs[3] - biomass(logs)[:-1]

    best = least_squares(residuals, np.log([0.4, 1010, 2, 0.01]), "3-point", xtol=1e-14, ftol=1e-14)
    table = parameters(belief).set_index("name")
    assert table.estimate[:3].tolist() == pytest.approx(np.exp(best.x[:3]), rel=1e-5)
    rho = max(best.fun[1:] @ best.fun[:-1] / (best.fun @ best.fun), 0)
    covariance = np.linalg.inv(best.jac.T @ best.jac) * 2 * best.cost / 36 * (1 + rho) / (1 - rho)
    assert table.log_se[:3].tolist() == pytest.approx(np.sqrt(np.diag(covariance))[:3], rel=1e-3)

    def relative(logs):
        return biomass(logs)[-1] - logs[1] + logs[2] / np.expm1(logs[2])

    slopes = (
        np.array([relative(best.x + h) - relative(best.x - h) for h in 1e-7 * np.eye(4)]) / 2e-7
    )
    last = stock_status(data, belief).iloc[-1]
    error = np.log(last.b_over_bmsy_upper / last.b_over_bmsy) / 1.96
    assert error == pytest.approx(np.sqrt(slopes @ covariance @ slopes), rel=1e-3)


def test_the_catch_fractile_is_exceeded_as_often_as_it_says():
    belief = fit(Production(), noisy(400))
    outlook = belief.forecast(np.empty((400, 0)))
    z = np.log(0.2 * fished()[0][-1] / outlook.catch(belief.values["fmsy"])) / outlook.catch_se
    assert belief.ok.all()
    assert np.mean(z < -0.385) == pytest.approx(0.35, abs=0.07)  # Three standard errors.
    assert np.mean(np.abs(z) < 1.96) == pytest.approx(0.95, abs=0.033)


def test_a_prior_pulls_in_proportion_to_its_precision():
    loose, tight = (
        fit(Production(r_prior={"median": 0.25, "sd": sd}), noisy()).values["r"][0]
        for sd in (100, 1e-4)
    )
    assert loose == pytest.approx(fit(Production(), noisy()).values["r"][0], rel=1e-5)
    assert tight == pytest.approx(0.25, rel=1e-5)


def test_a_warm_start_reaches_the_cold_fit_in_any_block():
    data, method, draws = noisy(20), Production(), Draws(1, range(20))
    warm = method.assess(data, method.assess(data.until(2036), None, draws), draws)
    cold = fit(method, data)
    assert warm.values["r"] == pytest.approx(cold.values["r"], rel=1e-5)
    assert np.array_equal(fit(method, noisy(3)).series["ssb"], cold.series["ssb"][:3])


def test_failures_are_statuses():
    catch = np.array([[50.0] * 12] * 3 + [[0.0] * 12])
    index = [np.arange(1, 13), [1, 2, 1] + [np.nan] * 9, [0] * 12, [1] * 12]
    status = fit(Production(), yearly_data(index, catch)).status
    assert status.tolist() == [Status.IMPLAUSIBLE, *[Status.TOO_FEW_DATA] * 3]
    with pytest.raises(InputError, match="2002 has none"):
        Production().prepare(yearly_data([1, 2, 3], [5, np.nan, 5]))
    with pytest.raises(InputError, match="fixed shape"):
        Production(shape=1.5)


def test_rules_on_clean_data():
    biomass, catch = fished()
    data = yearly_data(biomass[:-1], catch)
    ahead, told = grow(biomass[-1], 0.4, 1000, 2) - 120, {"initial_advice": 120}
    assert advice_on(data, "two_thirds_fmsy", told).value == pytest.approx(
        0.2 * 2 / 3 * ahead, rel=1e-6
    )
    cut = advice_on(data, "msy_fractile", told, trigger_share=2, fractile=0.5).value
    assert cut == pytest.approx(0.2 * ahead * ahead / 1000, rel=1e-6)
    by_ices = advice_on(data, "ices_msy", told | {"assessment": "production"}).value
    assert by_ices == pytest.approx(0.2 * ahead, rel=1e-6)


def test_the_fractile_rule_closes_below_its_limit():
    biomass, catch = fished()
    data, grown = yearly_data(biomass[:-1], catch), grow(biomass[-1], 0.4, 1000, 2)

    def advice(relative, **settings):
        told = {"initial_advice": grown - 500 * relative}
        return advice_on(data, "msy_fractile", told, fractile=0.5, **settings).value

    assert advice(0.298) == 0
    assert advice(0.31) == pytest.approx(0.2 * 0.31 / 0.5 * 155, rel=1e-4)
    assert advice(0.298, limit_share=0) == pytest.approx(0.2 * 0.298 / 0.5 * 149, rel=1e-4)


def test_the_fractile_cuts_by_the_error():
    found = factors_of(advice_on(noisy(), "msy_fractile"))
    expected = found["fmsy"] * found["ssb"] * np.exp(-0.38532047 * found["catch_se"])
    assert found["catch_se"] > 0.02
    assert found["advice"] == pytest.approx(expected, rel=1e-8)


def test_advice_on_landings_leaves_room_for_discards():
    biomass, catch = fished()
    data = yearly_data(biomass[:-1], catch, landings=0.8 * np.atleast_2d(catch))
    ahead = grow(biomass[-1], 0.4, 1000, 2) - 96 / 0.8
    told = {"initial_advice": 96, "assessment": "production"}
    advised = advice_on(data, "ices_msy", told, advise="landings").value
    assert advised == pytest.approx(0.8 * 0.2 * ahead, rel=1e-6)


def test_the_fit_is_offered_as_a_yearly_model_with_errors_to_simulate():
    data = noisy()
    short = biomass_index([1, 2, 3], "short")
    data, method = replace(data, surveys=(*data.surveys, short)), Production()
    offered = method.production_fit(data, fit(method, data))
    biomass, model = offered.biomass[0], offered.model
    assert biomass[1:] == pytest.approx(grow(biomass[:-1], model.r, model.k, 2) - data.catch[0])
    logs = np.log(data.surveys[0].index[0, :, 0] / biomass[:-1])
    assert offered.surveys["index"].log_q[0] == pytest.approx([logs.mean()])
    assert offered.surveys["index"].sd[0] == pytest.approx([logs.std(ddof=3)])
    assert np.isnan(offered.surveys["short"].log_q).all()


def test_the_values_of_an_index_that_precede_the_catches_are_noted_and_not_counted():
    data = noisy()
    early = biomass_index(np.arange(1.0, 11), "early", data.first_year - 7)
    with collect_notes() as notes:
        Production().prepare(replace(data, surveys=(*data.surveys, early)))
    assert [each for each in notes if "is not used" in each or "left out" in each] == [
        "'early' has 7 values before the first catch or over a year after the last, which are "
        "left out.",
        "'early' is not used until it has 5 values.",
    ]
