"""A small stock whose every number is known."""

import numpy as np

from mse.data.ages import Ages
from mse.data.biology import Biology
from mse.data.estimates import StockAtAge
from mse.data.observations import Observations
from mse.data.stock import Stock
from mse.data.survey import Survey

M, YEARS, AGES = 0.25, 25, 8
SELECTIVITY = np.array([0.2, 0.6, 1, 1, 1, 1, 1, 1])
WEIGHT = np.linspace(0.2, 3, AGES)
MATURITY = np.array([0, 0.3, 0.8, 1, 1, 1, 1, 1])
COD_POINTS = {"blim": 70_000, "btrigger": 150_000, "fmsy": 0.3}
POINTS = {"blim": 500, "btrigger": 900, "fmsy": 0.25}


def made_up_stock(first_age=1, spawning=0.0, assessed=True, survey_sd=0.2):
    """With `assessed` the stock holds its true history; it always has catches and two surveys."""
    random = np.random.default_rng(3)
    f = np.linspace(0.2, 0.5, YEARS)[:, None] * SELECTIVITY
    numbers = np.zeros((YEARS, AGES))
    numbers[0] = 1000 * np.exp(-0.4 * np.arange(AGES))
    numbers[:, 0] = 1000 * random.lognormal(0, 0.4, YEARS)
    for year in range(1, YEARS):
        left = numbers[year - 1] * np.exp(-f[year - 1] - M)
        numbers[year, 1:] = left[:-1]
        numbers[year, -1] += left[-1]
    catch_n = numbers * f / (f + M) * (1 - np.exp(-f - M))

    def table(values):
        return np.broadcast_to(values, (1, YEARS, AGES)).astype(float)

    landed = np.minimum(0.3 + 0.3 * np.arange(AGES), 1)
    biology = Biology(
        *map(table, (M, MATURITY, WEIGHT, WEIGHT, WEIGHT / 2, landed, spawning, spawning))
    )
    ages = Ages(first_age, first_age + AGES - 1, True, (first_age + 2, first_age + 5))
    index = 0.01 * numbers * np.exp(-(f + M) / 2) * random.lognormal(0, survey_sd, numbers.shape)
    surveys = (
        Survey("summer", 2000, index[None, :, :-1], (ages.first, ages.oldest_true), (0.5, 0.5)),
        Survey("old", 2000, 3 * index[None, :12, :-1], (ages.first, ages.oldest_true), (0.5, 0.5)),
    )
    catch = (catch_n * biology.catch_wt).sum(axis=2)
    data = Observations(
        2000, catch, ages=ages, catch_n=catch_n[None], biology=biology, surveys=surveys
    )
    history = StockAtAge(2000, ages, numbers[None], f[None], biology)
    return Stock("made up", data, history if assessed else None)
