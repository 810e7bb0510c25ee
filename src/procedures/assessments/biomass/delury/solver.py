"""Fitting the two stages to each replicate of a block.

The parameters are the logs of the fully recruited and of the recruits, in the units of the index,
year by year, and then log catchability.
"""

import math
from typing import NamedTuple

import numpy as np

from mse.numerics.arrays import Array
from mse.numerics.compiled import kernel
from mse.numerics.least_squares import SEARCHING, Search, add_residual, advance, begin
from mse.population.schedule import row
from mse.status import Status

FEWEST_YEARS = 4

# The weight of what stands in for a missing index. With none, a stock may dwindle to nothing there.
_GUESS_WEIGHT = 0.1
_VANISHING_CATCH = 1e-3  # A stock that never loses this share to fishing is growing without limit.


class DeLuryForm(NamedTuple):
    """What the model assumes. Weights are relative to the index of the fully recruited."""

    recruit_weight: float
    """The weight of squared errors in the recruit index."""
    process_weight: float
    """The weight of squared errors in survival."""
    delay: float
    """The years from a survey to the next catch."""
    recruit_selectivity: float
    """The survey's catchability of recruits over that of the fully recruited."""
    partial_recruitment: float
    """F on the recruits over F on the fully recruited."""


@kernel
def solve(
    form: DeLuryForm, search: Search, recruits: Array, full: Array, catch_n: Array, m: Array
) -> tuple[Array, Array, Array]:
    """Fitted indices (replicate, year, stage), catchability and status. Full is the first stage.

    Inputs are (replicate, year), with NaN for a missing index. Years before a replicate's first
    index of the fully recruited and after its last are left as NaN, and so are the last recruits.
    """
    size, years = full.shape
    fitted, q = np.full((size, years, 2), np.nan), np.full(size, np.nan)
    status, x = np.full(size, Status.TOO_FEW_DATA.value, np.int8), search.x
    logs = np.empty((years, 4))
    for r in range(size):
        first, last, seen = years, -1, 0
        for y in range(years):
            if full[r, y] > 0:
                first, last, seen = min(first, y), y, seen + (recruits[r, y] > 0)
        if seen < FEWEST_YEARS:
            continue
        _start(x, logs, recruits[r], full[r], catch_n[r], first, last)
        begin(search)
        outcome = SEARCHING
        while outcome == SEARCHING:
            value = _squares(form, search, logs, catch_n[r], m[row(m, r)], first, last)
            outcome = advance(search, value)
        q[r], heaviest = math.exp(x[2 * years]), 0.0
        for y in range(first, last + 1):
            fitted[r, y, 0] = math.exp(x[2 * y])
            if y < last:
                fitted[r, y, 1] = math.exp(x[2 * y + 1])
                heaviest = max(heaviest, q[r] * catch_n[r, y] / (fitted[r, y, 0] + fitted[r, y, 1]))
        status[r] = outcome if heaviest > _VANISHING_CATCH else Status.NO_SOLUTION.value
    return fitted, q, status


@kernel
def _start(
    x: Array, logs: Array, recruits: Array, full: Array, catch_n: Array, first: int, last: int
) -> None:
    """Start from the data. `logs` gets both log indices, and then the weight of each.

    Missing recruits are given their geometric mean, and the fully recruited are interpolated.
    """
    usual, count, heaviest = 0.0, 0, 0.0
    for y in range(first, last + 1):
        if recruits[y] > 0:
            usual, count = usual + math.log(recruits[y]), count + 1
    for p in range(x.size):
        x[p] = 0.0
    for y in range(first, last + 1):
        ahead = y
        while not full[ahead] > 0:
            ahead += 1
        logs[y, 0], logs[y, 2] = math.log(full[ahead]), 1.0 if ahead == y else _GUESS_WEIGHT
        if ahead > y:
            logs[y, 0] = logs[y - 1, 0] + (logs[y, 0] - logs[y - 1, 0]) / (ahead - y + 1)
        logs[y, 1] = math.log(recruits[y]) if recruits[y] > 0 else usual / count
        logs[y, 3] = 1.0 if recruits[y] > 0 else _GUESS_WEIGHT
        x[2 * y], x[2 * y + 1] = logs[y, 0], logs[y, 1]
        if y < last:
            heaviest = max(heaviest, catch_n[y] / (math.exp(x[2 * y]) + math.exp(x[2 * y + 1])))
    x[x.size - 1] = math.log(0.2 / heaviest)


@kernel
def _squares(
    form: DeLuryForm, search: Search, logs: Array, catch_n: Array, m: Array, first: int, last: int
) -> float:
    x, normal, slots, slopes = search.x, search.normal, search.slots, search.slopes
    q, value, one = math.exp(x[x.size - 1]), 0.0, np.int64(1)
    for y in range(first, last + 1):
        slots[0], slopes[0] = 2 * y, 1.0
        value += add_residual(normal, slots, slopes, one, logs[y, 0] - x[2 * y], logs[y, 2])
        if y == last:
            break
        slots[0], weight = 2 * y + 1, form.recruit_weight * logs[y, 3]
        value += add_residual(normal, slots, slopes, one, logs[y, 1] - x[2 * y + 1], weight)

        n, r = math.exp(x[2 * y]), math.exp(x[2 * y + 1])
        taken = q * catch_n[y] * math.exp(m[y] * form.delay)
        left = n + r - taken
        if not left > 0:
            return np.inf
        slots[0], slots[1], slots[2], slots[3] = 2 * y, 2 * y + 1, 2 * y + 2, x.size - 1
        slopes[0], slopes[1], slopes[2], slopes[3] = n / left, r / left, -1.0, -taken / left
        error = x[2 * y + 2] - math.log(left) + m[y]
        value += add_residual(normal, slots, slopes, np.int64(4), error, form.process_weight)
    return value
