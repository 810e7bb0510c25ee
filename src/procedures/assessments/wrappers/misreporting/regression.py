"""The weighted linear model, for each replicate of a block.

Each year has an effect for every fleet's effort, one for every age's abundance, and the bias. The
catchabilities of all fleets and ages come last. Terms that are aliased are left in: they do not
touch a bias that can be estimated, and they give one that cannot a vast variance.
"""

import math

import numpy as np

from mse.numerics.arrays import Array
from mse.numerics.cholesky import factorise, substitute
from mse.numerics.compiled import kernel
from mse.numerics.least_squares import RIDGE, Search, add_residual, begin, new_search

_ALIASED = 1e4


def regress(log_rates: Array, weight: Array, biased: Array) -> tuple[Array, Array, Array, Array]:
    """The log bias and its standard error (replicate, year), degrees of freedom, and residuals.

    `log_rates`, of catch over effort, is (replicate, fleet, year, age), NaN where missing. `weight`
    is (fleet, 2), for catches and for effort, and `biased` (fleet, year) marks what the bias
    applies to. The residuals are those of the last replicate.
    """
    _, fleets, years, ages = log_rates.shape
    search = new_search(years * (fleets + ages + 1) + fleets * ages)
    return _regress(search, log_rates, weight, biased)


@kernel
def _regress(
    search: Search, log_rates: Array, weight: Array, biased: Array
) -> tuple[Array, Array, Array, Array]:
    size, fleets, years, ages = log_rates.shape
    bias, se = np.full((size, years), np.nan), np.full((size, years), np.nan)
    freedom, residuals = np.zeros(size), np.empty((fleets, years, ages))
    x, step, undamped = search.x, search.step, np.zeros(search.x.size)
    for r in range(size):
        for p in range(x.size):
            x[p] = 0.0
        begin(search)
        _squares(search, log_rates[r], weight, biased, residuals)
        rank = factorise(search.normal, undamped, RIDGE, search.factor, search.first)
        for p in range(x.size):
            x[p] = search.normal[x.size, p]
        substitute(search.factor, search.first, x)
        squares, count = _squares(search, log_rates[r], weight, biased, residuals)
        freedom[r] = count - rank
        for y in range(years if count > rank else 0):
            at = (y + 1) * (fleets + ages + 1) - 1
            for p in range(x.size):
                step[p] = 1.0 if p == at else 0.0
            substitute(search.factor, search.first, step)
            if step[at] < _ALIASED:
                bias[r, y], se[r, y] = x[at], math.sqrt(step[at] * squares / freedom[r])
    return bias, se, freedom, residuals


@kernel
def _squares(
    search: Search, log_rates: Array, weight: Array, biased: Array, residuals: Array
) -> tuple[float, int]:
    x, normal, slots, slopes = search.x, search.normal, search.slots, search.slopes
    fleets, years, ages = log_rates.shape
    width, value, count = fleets + ages + 1, 0.0, 0
    for i in range(4):
        slopes[i] = 1.0
    for y in range(years):
        for f in range(fleets):
            slots[0], slots[3], before = y * width + f, (y + 1) * width - 1, count
            terms = 4 if biased[f, y] else 3
            for a in range(ages):
                slots[1], slots[2] = y * width + fleets + a, years * width + f * ages + a
                residual = log_rates[f, y, a]
                for i in range(terms):
                    residual -= x[slots[i]]
                residuals[f, y, a] = residual
                if not math.isnan(residual):
                    value += add_residual(normal, slots, slopes, terms, residual, weight[f, 0])
                    count += 1
            # The effort is an observation too. Rates are relative to it, so its log is zero.
            if count > before:
                value += add_residual(
                    normal, slots, slopes, np.int64(1), -x[slots[0]], weight[f, 1]
                )
                count += 1
    return value, count
