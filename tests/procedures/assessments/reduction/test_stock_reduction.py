"""The age-structured production model, and Bayesian stock reduction analysis."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

from mse.data.lengths import Lengths
from mse.data.observations import Observations
from mse.data.survey import Survey
from mse.errors import InputError
from mse.findings import Table
from mse.notes import collect_notes, split_notes
from mse.status import Status
from procedures.assessments.reduction.age_production import AgeProduction
from procedures.assessments.reduction.bayesian_sra import BayesianSra
from support.stocks import ONE, fit
from support.unaged import yearly

AGES, M, B0 = np.arange(2, 16), 0.2, 5000.0
WEIGHT = 1e-5 * (80 * (1 - np.exp(-0.2 * AGES))) ** 3
SELECTED = 1 / (1 + 19.0 ** (-(AGES - 4) / 1.5))
SELECTED /= SELECTED.max()
MATURE = (AGES >= 5) * WEIGHT
F = np.interp(np.arange(25), [0, 15, 24], [0.02, 0.4, 0.1])
STOCK = {
    "biology": {"m": M, "linf": 80, "k": 0.2, "t0": 0, "ages": (2, 15), "maturity_ages": (5, 5)},
    "selectivity_ages": (4, 5.5),
}


def simulate(b0=B0, h=1.0, initial_f=0.0, catches=None, strength=None):
    """Numbers and catch at age, under F or else `catches`, written without the package."""
    n = np.exp(-M * (AGES - 2))
    n[-1] /= 1 - np.exp(-M)
    n *= b0 / (n @ (WEIGHT * SELECTED))
    r0, s0 = n[0], n @ MATURE
    spawners, numbers, caught = [s0, s0], [], []

    def catch_at(f):
        return n * f * SELECTED / (M + f * SELECTED) * -np.expm1(-M - f * SELECTED)

    for y in range(-600 if initial_f else 0, 25):
        f = initial_f if y < 0 else F[y]
        if strength is not None:
            n = n * strength[13::-1] if y == 0 else n * np.r_[strength[13 + y], np.ones(13)]
        if catches is not None:
            f = brentq(lambda x, y=y: catch_at(x) @ WEIGHT - catches[y], 0, 3, xtol=1e-14)
        numbers.append(n), caught.append(catch_at(f)), spawners.append(n @ MATURE)
        alive, s = n * np.exp(-M - f * SELECTED), spawners[-2]
        n = np.r_[4 * h * r0 * s / ((1 - h) * s0 + (5 * h - 1) * s), alive[:-2], alive[-2:].sum()]
    return np.array(numbers[-25:]), np.array(caught[-25:])


def observed(numbers, caught, error=1.0):
    cpue = yearly("cpue", 1990, 0.01 * error * (numbers @ (WEIGHT * SELECTED)), "exploitable")
    return Observations(1990, (caught @ WEIGHT)[None], surveys=(cpue,))


@pytest.mark.parametrize(("h", "initial_f"), [(1.0, 0.0), (0.6, 0.0), (0.7, 0.15)])
def test_the_production_model_recovers_the_truth(h, initial_f):
    numbers, caught = simulate(h=h, initial_f=initial_f)
    belief = fit(
        AgeProduction(**STOCK, steepness=h, initial_f=initial_f), observed(numbers, caught)
    )
    assert belief.ok[0]
    assert belief.values["b0"][0] == pytest.approx(B0, rel=1e-6)
    assert belief.at_age.stock_n[0] == pytest.approx(numbers, rel=1e-5)
    assert belief.at_age.f[0, :, -1] == pytest.approx(F, rel=1e-5)


@pytest.mark.parametrize("kind", ["biomass", "ssb", "numbers"])
def test_one_absolute_estimate_of_any_kind_fixes_the_trajectory(kind):
    numbers, caught = simulate()
    midyear = numbers[20] * np.exp(-(M + F[20] * SELECTED) / 2)
    value = {"biomass": [midyear @ WEIGHT], "ssb": [numbers[20] @ MATURE], "numbers": midyear[1:4]}
    ages = (3, 5) if kind == "numbers" else None
    survey = Survey("sonar", 2010, np.reshape(value[kind], (1, 1, -1)), ages, (0.5, 0.5), kind)
    data = replace(observed(numbers, caught), surveys=(survey,))
    belief = fit(AgeProduction(**STOCK, catchability={"sonar": 1}), data)
    assert belief.values["b0"][0] == pytest.approx(B0, rel=1e-6)


def test_lengths_give_the_size_when_the_index_says_nothing():
    numbers, caught = simulate()
    mean = 80 * (1 - np.exp(-0.2 * (AGES[:, None] + 0.5)))
    key = np.diff(norm.cdf(np.r_[-np.inf, np.arange(22, 90, 2), np.inf], mean, 0.1 * mean))
    lengths = Lengths(1990, np.arange(21.0, 90, 2), (caught @ key)[None])
    data = replace(observed(numbers, caught, np.exp(np.arange(25) / 10)), lengths=lengths)
    method = AgeProduction(**STOCK, index_sd={"cpue": 1e4})
    assert fit(method, data).status[0] == Status.NO_SOLUTION
    belief = fit(method.replace(length_sample_size=100), data)
    assert belief.values["b0"][0] == pytest.approx(B0, rel=1e-5)


def test_a_fit_that_rests_on_the_f_limit_is_implausible():
    belief = fit(AgeProduction(**STOCK, max_f=0.3), observed(*simulate()))
    assert belief.status[0] == Status.IMPLAUSIBLE


def test_the_posterior_closes_on_the_truth():
    numbers, caught = simulate(h=0.75)
    settings = {"recruitment": {"sd": 0}, "b0_range": (4500, 6000), "grid": 400}
    method = BayesianSra(**STOCK, **settings, index_sd={"cpue": 0.005})
    belief = fit(method, observed(numbers, caught))
    assert belief.values["b0"][0] == pytest.approx(B0, rel=1e-4)
    assert belief.at_age.stock_n[0] == pytest.approx(numbers, rel=1e-3)


def test_the_posterior_is_the_likelihood_weighted_mean_of_its_trajectories():
    data = observed(*simulate(h=0.75), np.exp(0.3 * np.sin(np.arange(25.0) * 2)))
    method = BayesianSra(**STOCK, b0_range=(3000, 9000), grid=5, sequences=4)
    normal = np.array([ONE.normal("stock reduction", year, 4)[0] for year in range(1977, 2016)])
    strength = np.exp(0.4 * normal.T - 0.08)
    strength[:, 0] = 1
    edges, weights, b0s, paths = np.geomspace(3000, 9000, 6), [], [], []
    for b0, width in zip((edges[1:] + edges[:-1]) / 2, np.diff(edges), strict=True):
        for each in strength:
            try:
                numbers, caught = simulate(b0, 0.75, catches=data.catch[0], strength=each)
            except ValueError:
                continue
            logs = np.log(data.surveys[0].index / observed(numbers, caught).surveys[0].index)
            weights.append(width * logs.std() ** -25), b0s.append(b0), paths.append(numbers)
    assert 4 < len(weights) < 20, "some trajectories should crash"
    belief = fit(method, data)
    assert belief.values["b0"][0] == pytest.approx(np.average(b0s, weights=weights), rel=1e-9)
    assert belief.at_age.stock_n[0] == pytest.approx(np.average(paths, 0, weights), rel=1e-9)


def test_future_catches_change_the_risk_and_not_the_posterior():
    data = observed(*simulate(h=0.75))

    def last_row(catch):
        method = BayesianSra(**STOCK, sequences=20, future_catches=[catch] * 8).prepare(data)
        belief = method.assess(data, None, ONE)
        tables = {x.name: x.frame for x in method.diagnose(data, belief) if isinstance(x, Table)}
        rows = tables["trajectory"].set_index("year")
        assert rows.depletion[2015] == pytest.approx(belief.values["depletion"][0])
        return rows.loc[2023]

    assert last_row(0).risk == pytest.approx(0)
    assert last_row(5000).risk == pytest.approx(1)


@pytest.mark.parametrize(
    ("settings", "doubt"),
    [
        ({}, None),
        ({"recruitment": {"sd": 0.4}, "sequences": 20}, "of 20 recruitment sequences"),
        ({"b0_range": (3000, 90_000), "grid": 20}, "few values of B0"),
        ({"b0_range": (3000, 5000)}, "cut off at the upper end"),
        ({"b0_range": (5000, 9000)}, "cut off at the lower end"),
    ],
)
def test_a_posterior_that_cannot_be_trusted_is_a_warning(settings, doubt):
    sound = {"recruitment": {"sd": 0}, "b0_range": (3000, 9000), "grid": 200}
    data = observed(*simulate(h=0.75))
    method = BayesianSra(**STOCK, **sound | settings, index_sd={"cpue": 0.2}).prepare(data)
    with collect_notes() as notes:
        method.review(data, method.assess(data, None, ONE))
    warnings = split_notes(notes)[1]
    assert any(doubt in each for each in warnings) if doubt else warnings == []


def test_a_prior_in_which_every_stock_crashes_has_no_solution():
    belief = fit(BayesianSra(**STOCK, b0_range=(10, 100)), observed(*simulate()))
    assert belief.status[0] == Status.NO_SOLUTION


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "no biology by age"),
        ({"biology": STOCK["biology"]}, "selection"),
        (STOCK | {"selectivity": [1]}, "only one"),
        (STOCK | {"selectivity_ages": (40, 40)}, "no fish"),
        (STOCK | {"catchability": {"cpeu": 1}}, "cpue"),
        (STOCK | {"initial_f": 3, "steepness": 0.3}, "initial_f"),
        ({"length_sample_size": 50}, "growth curve"),
    ],
)
def test_refusals(settings, message):
    with pytest.raises(InputError, match=message):
        AgeProduction(**settings).prepare(observed(*simulate()))


def test_a_gap_in_the_catches_is_refused():
    data = observed(*simulate())
    data.catch[0, 3] = np.nan
    with pytest.raises(InputError, match="1993"):
        AgeProduction(**STOCK).prepare(data)
