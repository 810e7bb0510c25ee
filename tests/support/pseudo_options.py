"""Further data for the options of the state-space model, simulated in plain numpy."""

from dataclasses import replace

import numpy as np

from mse.data.catch_fleet import CatchFleet
from mse.data.survey import Survey
from mse.data.tags import Tags
from support.pseudo import made_up, population, random_walk


def lognormal(rng, exact, sd, rho=0.0):
    """Errors whose correlation is `rho` to the power of the distance between ages."""
    apart = np.abs(np.subtract.outer(*[np.arange(exact.shape[-1])] * 2))
    return exact * np.exp(
        sd * (rng.standard_normal(exact.shape) @ np.linalg.cholesky(rho**apart).T)
    )


def with_errors(size=1, seed=1, catch_rho=0.0, survey_rho=0.0, weighted=False, **stock):
    """`made_up`, with sds of 0.15 and 0.3. The spring survey may have weights around 1."""
    rng, (data, truth) = np.random.default_rng(seed + 1), made_up(size, seed, error=0.0, **stock)
    spring, *others = data.surveys
    weights = np.exp(rng.normal(0, 1, (1, *spring.index.shape[1:]))) if weighted else None
    index = lognormal(rng, spring.index, 0.3 / np.sqrt(weights if weighted else 1), survey_rho)
    others = [replace(each, index=lognormal(rng, each.index, 0.3)) for each in others]
    surveys = (replace(spring, index=index, weights=weights), *others)
    return replace(
        data, catch_n=lognormal(rng, data.catch_n, 0.15, catch_rho), surveys=surveys
    ), truth


def with_tags(data, truth, survival=(0.4, 0.15), p=(0.5, 0.3), seed=3):
    """Two types, released at ages 2 to 8 and recaptured over the next two years."""
    grid = np.meshgrid(range(2000, 2019), range(2, 9), (1, 2), (0, 1), indexing="ij")
    year, age, delay, kind = (x.ravel()[np.argsort((grid[0] + grid[2]).ravel())] for x in grid)
    released, scanned = np.full(year.size, 500.0), np.full(year.size, 5e4)
    numbers = 1000 * truth.stock_n[:, year - truth.first_year, np.minimum(age, 6) - 1]
    mean, p = np.array(survival)[kind] * released * scanned / numbers, np.array(p)[kind]
    counts = np.random.default_rng(seed).negative_binomial(mean * p / (1 - p), p)
    tags = Tags(year, year + delay, year - age, released, scanned, kind + 1, 1.0 * counts)
    return replace(data, tags=tags)


def with_components(data, truth, seed=4):
    """Three, from 2001, of which the second is surveyed in two periods."""
    rng = np.random.default_rng(seed)
    sizes = np.exp(random_walk(rng, data.size, [0, 0.5, -0.5], 20, np.array([0, 0.3, 0.3]), 0.0))
    spawners = truth.ssb[:, 10:30, None] * sizes / sizes.sum(axis=2, keepdims=True)
    indices = (spawners[:, :, [i]] * periods for i, periods in enumerate(([1], [0.7, 0.3], [1])))
    surveys = (
        Survey(f"bank {i}", 2001, lognormal(rng, 0.01 * index, 0.2), kind="component")
        for i, index in enumerate(indices)
    )
    return replace(data, components=tuple(surveys))


def with_fleets(size=1, seed=5, unsplit=8):
    """Two fleets whose F steps have sds of 0.1 and 0.2, and whose catches 0.15 and 0.3.

    The first takes no fish of age 1. The first years have only their total. Returns each one's F.
    """
    rng, (data, like) = np.random.default_rng(seed), made_up(size, error=0.0)
    first = random_walk(rng, size, np.log([0.15, 0.3, 0.3]), 31, 0.1, 0.8)[:, :, [0, 0, 1, 2, 2, 2]]
    second = random_walk(rng, size, np.log([0.15, 0.1]), 31, 0.2, 0.0)[:, :, [0, 0, 1, 1, 1, 1]]
    f = np.stack([np.exp(first) * (np.arange(6) > 0), np.exp(second)])
    z = f.sum(axis=0) + 0.2
    stock_n = population(
        rng, like.stock_n[0, 0], f.sum(axis=0), like.biology.m[0], np.array([0.4, *[0.1] * 5])
    )
    caught = [
        lognormal(rng, x / z * stock_n * -np.expm1(-z), sd)[:, :30]
        for x, sd in zip(f, (0.15, 0.3), strict=True)
    ]
    early, weight = (np.arange(30) < unsplit)[:, None], data.biology.catch_wt[:, :30]
    fleets = [
        CatchFleet(name, np.where(early, np.nan, x), weight)
        for name, x in zip("AB", caught, strict=True)
    ]
    total = CatchFleet("A and B", np.where(early, sum(caught), np.nan), weight, sums=("A", "B"))
    index = lognormal(rng, 0.05 * (stock_n * np.exp(-0.15 * z))[:, 5:, :5], 0.25)
    parts = {"catch_fleets": tuple(fleets), "catch_sums": (total,) if unsplit else ()}
    return replace(
        data, catch_n=sum(caught), surveys=(replace(data.surveys[0], index=index),), **parts
    ), f


FLEETS = (
    {"f_state_keys": (-1, 0, 1, 2, 2, 2), "catch_sd_keys": (-1, 0, 0, 0, 0, 0)},
    {"f_state_keys": (3, 3, 4, 4, 4, 4), "catch_sd_keys": (1,) * 6, "f_correlation": "independent"},
)
"""The settings that `with_fleets` follows."""


def gradient_and_differences(model, theta):
    """A likelihood's own gradient, and its central differences."""
    gradient, unused = np.zeros((2, theta.size))
    model.nll(theta, gradient, 1e-18)
    differences = [
        (model.nll(theta + step, unused, 1e-18) - model.nll(theta - step, unused, 1e-18)) / 2e-5
        for step in 1e-5 * np.eye(theta.size)
    ]
    return gradient, differences
