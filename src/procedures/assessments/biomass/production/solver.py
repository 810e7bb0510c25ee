"""Fitting one replicate after another. Each index's catchability and sd are profiled out."""

import math
from typing import NamedTuple

import numpy as np

from mse.numerics.arrays import Array
from mse.numerics.cholesky import factorise, substitute
from mse.numerics.compiled import kernel
from mse.numerics.least_squares import RIDGE, SEARCHING, Search, advance, begin
from mse.status import Status
from procedures.assessments.biomass.production.model import (
    DEPLETION,
    N_PARAMETERS,
    SHAPE,
    K,
    R,
    project,
)

FEWEST_VALUES = 5
"""An index with fewer could be fitted exactly, and would then outweigh all others."""
PLAUSIBLE = np.log([[0.005, 1.0, 0.2, 0.02], [2.0, 100.0, 10.0, 2.0]])
"""The bounds on `theta`, with K over the largest catch. Above r = 2 the model oscillates."""

_LEAST_VARIANCE = 1e-6  # It keeps the likelihood of flawless data finite.
_BOUND_WEIGHT = 100.0
_TRIALS_PER_CHECK = 5
_NARROW = 3.0  # The slope of ln B in ln K from which a valley needs following.
_MOST_CORRELATION = 0.8
_COUNT, _LOG_Q, _SQUARES, _LAGGED = range(4)


class ProductionForm(NamedTuple):
    """What all replicates share."""

    free: Array
    """The positions in `theta` of the parameters that are estimated."""
    centre: Array
    """Each parameter's fixed value, prior median or first guess."""
    precision: Array
    """That of each parameter's prior; zero for none."""
    timing: Array
    """When each index is taken, as a fraction of the year."""


class ProductionSolutions(NamedTuple):
    """A block's results, with K and the catches in units of the largest catch."""

    status: Array
    """(replicate,)."""
    theta: Array
    """The log parameters: (replicate, 4)."""
    covariance: Array
    """Their covariance: (replicate, 4, 4)."""
    depletion: Array
    """B/K on 1 January, to the year after the catches: (replicate, year)."""
    indices: Array
    """The count of values, ln q and the sum of squares: (replicate, index, 3)."""


@kernel
def _deviance(
    form: ProductionForm,
    search: Search,
    theta: Array,
    catch: Array,
    log_index: Array,
    path: Array,
    rows: Array,
    sums: Array,
) -> float:
    """-2 ln(likelihood x prior) plus a constant at `search.x`, with its normal equations."""
    free, normal, last = form.free, search.normal, catch.size
    size, shape_varies = free.size, False
    for p in range(size):
        theta[free[p]] = search.x[p]
        shape_varies |= free[p] == SHAPE
    if not project(theta, catch, path, shape_varies):
        return math.inf
    value = 0.0
    for s in range(log_index.shape[0]):
        n, late = 0, form.timing[s]
        for year in range(last + 1):
            if not math.isnan(log_index[s, year]):
                after = min(year + 1, last)
                x = path[year, DEPLETION] * (1 - late) + path[after, DEPLETION] * late
                rows[size, n] = log_index[s, year] - math.log(x)
                for p in range(size):
                    rows[p, n] = (
                        path[year, free[p]] * (1 - late) + path[after, free[p]] * late
                    ) / x
                n += 1
        sums[s, _COUNT] = n if n >= FEWEST_VALUES else 0
        if n < FEWEST_VALUES:
            continue
        # Centring every row is what profiles the catchability out.
        mean = 0.0
        for p in range(size + 1):
            mean = 0.0
            for i in range(n):
                mean += rows[p, i]
            mean /= n
            for i in range(n):
                rows[p, i] -= mean
        squares = lagged = 0.0
        for i in range(n):
            squares += rows[size, i] ** 2
            lagged += rows[size, i] * rows[size, i - 1] if i else 0.0
        sums[s, _LOG_Q], sums[s, _SQUARES], sums[s, _LAGGED] = mean - theta[K], squares, lagged
        value += n * math.log1p(squares / (n * _LEAST_VARIANCE))
        weight = 1 / (squares / n + _LEAST_VARIANCE)
        for p in range(size + 1):
            for q in range(min(p + 1, size)):
                product = 0.0
                for i in range(n):
                    product += rows[p, i] * rows[q, i]
                normal[p, q] += weight * product
    for p in range(size):
        at = free[p]
        inside = min(max(theta[at], PLAUSIBLE[0, at]), PLAUSIBLE[1, at])
        penalty = _BOUND_WEIGHT if inside != theta[at] else 0.0
        to_prior, to_bound = form.centre[at] - theta[at], inside - theta[at]
        value += form.precision[at] * to_prior**2 + penalty * to_bound**2
        normal[p, p] += form.precision[at] + penalty
        normal[size, p] += form.precision[at] * to_prior + penalty * to_bound
    return value


@kernel
def _least_k(theta: Array, catch: Array, path: Array) -> float:
    """The logarithm of the least K that could have yielded the catches."""
    low, high = 0.0, 12.0
    for _ in range(16):
        theta[K] = (low + high) / 2
        low, high = (low, theta[K]) if project(theta, catch, path, False) else (theta[K], high)
    return high


@kernel
def _set_anchor(path: Array, anchor: Array) -> int:
    """Keep ln(B/K) and its slopes in the year that is most sensitive to K; return that year."""
    year = 0
    for each in range(path.shape[0]):
        if path[each, K] * path[year, DEPLETION] > path[year, K] * path[each, DEPLETION]:
            year = each
    for p in range(N_PARAMETERS):
        anchor[p] = path[year, p] / path[year, DEPLETION]
    anchor[DEPLETION] = math.log(path[year, DEPLETION])
    return year


@kernel
def _keep_to_valley(
    free: Array, search: Search, anchor: Array, year: int, theta: Array, catch: Array, path: Array
) -> None:
    """Move the trial's K until the anchor year has the biomass that the step meant it to have.

    The fits of a depleted stock lie along a narrow, curved valley in r and K. A straight step
    leaves it at once, and without this the search would need hundreds.
    """
    target = anchor[DEPLETION]
    for p in range(free.size):
        theta[free[p]] = search.x[p]
        target += anchor[free[p]] * (search.x[p] - search.best[p])
    low, high = theta[K] - 0.3, theta[K] + 0.3
    for _ in range(25):
        miss, newton = -math.inf, math.nan
        if project(theta, catch, path, False):
            miss = math.log(path[year, DEPLETION]) - target
            newton = theta[K] - miss * path[year, DEPLETION] / path[year, K]
        if abs(miss) < 1e-3:
            search.x[K] = theta[K]  # r and K are always free, and so keep their places.
            return
        low, high = (low, theta[K]) if miss > 0 else (theta[K], high)
        theta[K] = newton if low < newton < high else (low + high) / 2


@kernel
def solve(
    form: ProductionForm,
    search: Search,
    catch: Array,
    log_index: Array,
    warm: Array,
    fits: ProductionSolutions,
) -> None:
    """Fit each replicate from its `warm` start, or from six cold ones if that is NaN or fails.

    New data can make another minimum the lowest, so a warm fit also tries one cold start, a
    different one each time: every third year, and every year while it is implausible.
    `catch` (replicate, year) is over its largest value, as K is. `log_index` (replicate, index,
    year) runs one year further.
    """
    size, years = catch.shape
    free = form.free
    path, rows = np.empty((years + 1, 5)), np.empty((N_PARAMETERS + 1, years + 1))
    sums, theta, anchor = np.zeros((log_index.shape[1], 4)), np.empty(N_PARAMETERS), np.zeros(5)
    for r in range(size):
        lowest, only = math.inf, 0
        fits.status[r] = Status.NO_SOLUTION.value
        for attempt in range(1 if math.isnan(warm[r, R]) else 0, 7):
            if only and attempt != only:
                continue
            for p in range(N_PARAMETERS):
                theta[p] = form.centre[p] if attempt else warm[r, p]
            if attempt:
                theta[R] = math.log((0.25, 0.06, 0.8)[(attempt - 1) % 3])
                theta[K] = _least_k(theta, catch[r], path) + (0.03 if attempt <= 3 else 0.7)
            elif not project(theta, catch[r], path, False):
                theta[K] = _least_k(theta, catch[r], path) + 0.003
            for p in range(free.size):
                search.x[p] = theta[free[p]]
            begin(search)
            outcome, value, best, year = SEARCHING, math.inf, math.inf, 0
            trials, earlier = 0, math.inf
            while outcome == SEARCHING:
                value = _deviance(form, search, theta, catch[r], log_index[r], path, rows, sums)
                if value <= best and value < math.inf:
                    best, year = value, _set_anchor(path, anchor)
                outcome, trials = advance(search, value), trials + 1
                if outcome == SEARCHING and trials % _TRIALS_PER_CHECK == 0:
                    # Give up a start that ten more checks at this pace would not make the best.
                    if best - 10 * (earlier - best) > lowest - 1e-3:
                        outcome = Status.NOT_CONVERGED.value
                    earlier = best
                if outcome == SEARCHING and anchor[K] > _NARROW:
                    _keep_to_valley(free, search, anchor, year, theta, catch[r], path)
            if outcome != Status.OK.value:
                if lowest == math.inf:
                    fits.status[r] = outcome
            elif value < lowest - 1e-6:
                lowest = value
                _record(form, search, theta, path, sums, fits, r)
            if fits.status[r] == Status.TOO_FEW_DATA.value:
                break
            if attempt == 0 and fits.status[r] == Status.OK.value:
                if years % 3:
                    break
                only = 1 + years // 3 % 6
            elif attempt == 0 and fits.status[r] == Status.IMPLAUSIBLE.value:
                only = 1 + years % 6


@kernel
def _record(
    form: ProductionForm,
    search: Search,
    theta: Array,
    path: Array,
    sums: Array,
    fits: ProductionSolutions,
    r: int,
) -> None:
    """Keep a solution, with the inverse of its normal equations as the covariance."""
    free, size = form.free, form.free.size
    for p in range(N_PARAMETERS):
        fits.theta[r, p] = theta[p]
    for year in range(path.shape[0]):
        fits.depletion[r, year] = path[year, DEPLETION]
    values = spare = correlation = 0.0
    for s in range(sums.shape[0]):
        n = sums[s, _COUNT]
        for i in range(3):
            fits.indices[r, s, i] = sums[s, i] if n else math.nan
        if n:
            values, spare = values + n, spare + n - 1
            correlation += n * sums[s, _LAGGED] / (sums[s, _SQUARES] + n * _LEAST_VARIANCE)
    for p in range(size):
        spare -= form.precision[free[p]] == 0
    if spare < 2:
        fits.status[r] = Status.TOO_FEW_DATA.value
        return

    # Process error shows as runs in the residuals, which then hold less than their number says.
    correlation = min(max(correlation / values, 0.0), _MOST_CORRELATION)
    inflation = values / spare * (1 + correlation) / (1 - correlation)
    normal, column = search.best_normal, search.step
    for p in range(size):
        column[p] = form.precision[free[p]]
        normal[p, p] -= column[p]
        for q in range(p + 1):
            normal[p, q] /= inflation
    plausible = factorise(normal, column, RIDGE, search.factor, search.first) == size
    for p in range(size):
        for q in range(size):
            column[q] = p == q
        substitute(search.factor, search.first, column)
        for q in range(size):
            fits.covariance[r, free[p], free[q]] = column[q]
        plausible &= PLAUSIBLE[0, free[p]] < theta[free[p]] < PLAUSIBLE[1, free[p]]
    fits.status[r] = Status.OK.value if plausible else Status.IMPLAUSIBLE.value
