"""A made-up stock whose numbers and F are known, with exact catches."""

import numpy as np

from mse.data.ages import Ages
from mse.data.biology import Biology
from mse.data.estimates import StockAtAge
from mse.data.observations import Observations
from mse.data.survey import Survey
from mse.histories.bootstrap import repeated

SELECTION = np.array([0.2, 0.6, 1, 1, 1, 1, 1, 1])
LEVELS = 0.45 + 0.2 * np.sin(np.arange(25) / 3)


def observations(catch_n, m=0.2, surveys=(), plus_group=False, first_year=2001, first_age=1):
    """Data from catch numbers (year, age), with plain biology."""
    catch_n = np.array(catch_n, float)[None]
    ones, count = np.ones_like(catch_n), catch_n.shape[2]
    weight = ones * 0.2 * np.arange(1, count + 1)
    maturity = ones * np.minimum(np.arange(count) / 2, 1)
    biology = Biology(ones * m, maturity, weight, weight, weight, ones, ones * 0.25, ones * 0.5)
    fbar = (first_age + 2, first_age + 4) if count > 5 else (first_age, first_age + 1)
    return Observations(
        first_year,
        (catch_n * weight).sum(axis=2),
        (catch_n * weight).sum(axis=2),
        ages=Ages(first_age, first_age + count - 1, plus_group, fbar),
        catch_n=catch_n,
        biology=biology,
        surveys=tuple(surveys),
    )


def known_stock(levels=LEVELS, sd=0.0, size=1, creep=0.0, seed=1, m=None):
    """The data and the truth, at ages 1 to 8+, with an M that varies unless it is given.

    Two surveys index mean numbers, with median-unbiased lognormal error `sd` in each of `size`
    replicates. The log catchability of the second rises by `creep` a year.
    """
    random, years = np.random.default_rng(seed), len(levels)
    f = np.outer(levels, SELECTION)
    m = m or np.outer(1 + 0.2 * np.cos(np.arange(years)), np.linspace(0.35, 0.15, 8))
    z, n = f + m, np.empty_like(f)
    n[0], n[:, 0] = 1e4 * np.exp(-0.6 * np.arange(8)), 1e4 * random.lognormal(0, 0.5, years)
    for y in range(1, years):
        left = n[y - 1] * np.exp(-z[y - 1])
        n[y, 1:] = [*left[:-2], left[-2:].sum()]
    mean_n = n * -np.expm1(-z) / z
    data = repeated(observations(f * mean_n, m, plus_group=True), size)
    surveys = []
    for name, rate in (("survey", 0.0), ("fleet", creep)):
        index = 1e-3 * mean_n[:, :7] * np.exp(rate * np.arange(years))[:, None]
        index = index * random.lognormal(0, sd, (size, years, 7))
        surveys.append(Survey(name, data.first_year, index, (1, 7), (0.0, 1.0)))
    truth = StockAtAge(data.first_year, data.ages, n[None], f[None], data.biology)
    return Observations(**vars(data) | {"surveys": tuple(surveys)}), truth
