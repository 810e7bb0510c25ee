"""Data that an operating model simulates from a state-space fit, and refits to them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from experiments.forecast.catch_options import forecast_stock
from mse.data.advice import Advice
from mse.data.catch_fleet import CatchFleet
from mse.data.stock import Stock
from mse.data.survey import Survey
from mse.data.tags import Tags
from mse.formats.stock_files import read_stock
from mse.histories.fit import fit_stock
from mse.randomness import Draws
from mse.roles.step import Step
from operating_models.age.age_structured import AgeStructured
from operating_models.observation.sampled import Sampled
from procedures.assessments.statistical.state_space import StateSpace
from support import shared
from support.pseudo import made_up


def made_up_stock(*parts):
    """With any of "weights", "tags", "components" and "fleets"."""
    (data, true), rng = made_up(), np.random.default_rng(5)
    if "weights" in parts:
        spring = data.surveys[0]
        weights = np.broadcast_to(np.array([4, 4, 1, 1, np.nan]), spring.index.shape).copy()
        weights[:, :10] /= 2
        data = replace(data, surveys=(replace(spring, weights=weights), *data.surveys[1:]))
    if "tags" in parts:
        year, lag, age = (x.ravel() for x in np.mgrid[2001:2021, 1:3, 2:6])
        expected = 0.4 * 2000 * 20_000 / (1000 * true.stock_n[0, year - lag - 1991, age - 1])
        counts, ones = rng.negative_binomial(expected, 0.5)[None] * 1.0, np.ones(year.size, int)
        tags = Tags(year - lag, year, year - lag - age, 2e3 * ones, 2e4 * ones, ones, counts)
        data = replace(data, tags=tags)
    if "components" in parts:
        walk = np.exp(0.2 * rng.standard_normal(20).cumsum())
        shares = np.stack([1 / (1 + walk), walk / (1 + walk)])
        values = (true.ssb[0, 10:30] * shares)[..., None] * rng.lognormal(0, 0.3, (2, 20, 2))
        surveys = (
            Survey(f"component {k + 1}", 2001, values[k : k + 1], kind="component") for k in (0, 1)
        )
        data = replace(data, components=tuple(surveys))
    if "fleets" in parts:
        share = np.array([0.2, 0.4, 0.6, 0.8, 0.8, 0.8])
        split, weight = (data.years >= 1996)[:, None], data.biology.catch_wt[:, :30]
        fleets = tuple(
            CatchFleet(name, np.where(split, data.catch_n * x * error, np.nan), weight * heavier)
            for name, x, heavier in (
                ("A", share, 1.3 - 0.3 * share),
                ("B", 1 - share, 1 - 0.3 * share),
            )
            for error in [rng.lognormal(0, 0.2, data.catch_n.shape)]
        )
        rest = CatchFleet("sum", np.where(split, np.nan, data.catch_n), weight, sums=("A", "B"))
        data = replace(data, catch_fleets=fleets, catch_sums=(rest,))
    return Stock("made up", data)


def estimates(assessment, data, belief):
    """Each parameter by name, (replicate,), with NaN for a fit that failed."""
    parameters = assessment.model(data).parameters
    failed = np.full(len(parameters.names), np.nan)
    values = [parameters.natural(fit.x)[0] if fit else failed for fit in belief.memory]
    return dict(zip(parameters.names, np.transpose(values), strict=True))


def simulated(dynamics, replicates, years=1, advice=None, **observation):
    """The true stock after some years at one F or catch, and what managers then have of it."""
    draws = Draws(1, range(replicates) if isinstance(replicates, int) else replicates)
    (truth,) = dynamics.start(dynamics.condition(draws), draws, years + 1)
    sampled, (value, kind) = Sampled(**observation), advice or (0.3, "f")
    record = sampled.start(truth, StateSpace().needs, draws)
    for _ in range(years):
        truth.advance(Advice(np.full(draws.size, value), kind))
    return truth, sampled.observe(record, truth, Step(dynamics.first_year + years, 0, 0, 1))


def self_test(stock, settings, replicates, **true):
    """The parameters of a fit, with some replaced by `true` ones; and their estimates from data
    that the operating model simulates anew, over the same years."""
    fit = fit_stock(stock, settings)
    found = estimates(fit.assessment, stock.data, fit.belief)
    true = {name: float(values[0]) for name, values in found.items()} | true
    dynamics = AgeStructured(basis=fit.assessment.replace(fixed=true)).fit(stock)
    data = simulated(dynamics, replicates, years=0, past="simulated")[1]
    method = fit.assessment.replace(initial=true)
    return true, estimates(method, data, method.assess(data, None, Draws(1, range(replicates))))


def forecast_errors(draws):
    """Our stochastic forecast of blue whiting less SAM's, in the standard errors of that."""
    folder, target = shared("reference/sam-stocks"), {"f": 0.32}
    options = {
        "status_quo": {},
        "f_target": {2026: target},
        "catch_then_f": {2026: {"catch": 1e6}, 2027: target},
    }
    ours = forecast_stock(
        read_stock(folder / "saved-fit/fit.RData"),
        stochastic={"options": options, "recruitment_years": (1996, 2024), "draws": draws},
        uncertainty={"methods": ()},
        reference_points={"blim": 1.5e6, "btrigger": 2.25e6, "fmsy": 0.32},
    ).stochastic.table
    theirs = pd.read_csv(folder / "blue-whiting-2025/forecast.csv")
    # Future recruits take so few values that their quantiles have no standard error.
    theirs = theirs[(theirs.quantity != "recruits") | (theirs.year == 2025)]
    both = theirs.merge(ours, "left", ["option", "year", "quantity"], suffixes=("", "_ours"))
    levels = ("median", "low", "high")
    return np.ravel([(both[f"{x}_ours"] - both[x]) / both[f"{x}_mc_se"] for x in levels])
