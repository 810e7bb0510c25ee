"""Bounded least squares (Levenberg 1944; Marquardt 1963), for kernels to drive.

numba cannot cache a kernel that takes another as an argument, so the caller owns the loop:

    begin(search)
    while (outcome := advance(search, squares(search))) == SEARCHING:
        pass

`squares` calls `add_residual` for each residual at `search.x`, and returns their sum; infinity
rejects the point. Parameters should be of order one, as logarithms are. Leading zeros in each row
of the normal equations are skipped, so put parameters in order of time, and those that touch
every year last.
"""

import math
from typing import NamedTuple

import numpy as np

from mse.numerics.arrays import Array
from mse.numerics.compiled import kernel
from mse.status import Status

SEARCHING = -1

_RIDGE = 1e-10  # It holds still what the data say nothing of.
_HELD = 1e100
_MAX_TRIALS = 500
_VALUE, _DAMPING, _EXPECTED, _TRIALS = range(4)


class Search(NamedTuple):
    """Working space, which one replicate after another may use.

    `x` is the point to evaluate, and in the end the solution; `lower` holds its bounds. `normal`
    has the lower triangle of J'WJ and then, as a last row, J'Wr. `slots` and `slopes` are for the
    caller to describe one residual in.
    """

    x: Array
    lower: Array
    normal: Array
    slots: Array
    slopes: Array
    best: Array
    kept: Array
    factor: Array
    first: Array
    step: Array
    state: Array


def new_search(size: int) -> Search:
    """Space for `size` parameters, with no bounds."""
    return Search(
        x=np.zeros(size),
        lower=np.full(size, -np.inf),
        normal=np.zeros((size + 1, size)),
        slots=np.zeros(2 * size, np.int64),
        slopes=np.zeros(2 * size),
        best=np.zeros(size),
        kept=np.zeros((size + 1, size)),
        factor=np.zeros((size, size)),
        first=np.zeros(size, np.int64),
        step=np.zeros(size),
        state=np.zeros(4),
    )


@kernel
def begin(search: Search) -> None:
    """Start a search from `search.x`."""
    state = search.state
    state[_VALUE], state[_DAMPING], state[_EXPECTED], state[_TRIALS] = np.inf, 0.0, 0.0, 0.0
    _collect(search.normal, search.kept, False)


@kernel
def add_residual(
    normal: Array,
    slots: Array,
    slopes: Array,
    count: int | np.int64,
    residual: float,
    weight: float,
) -> float:
    """Add one observed-less-fitted value, and return its weighted square.

    The fitted value has the first `count` `slopes` in the parameters at `slots`, which may repeat.
    """
    last = normal.shape[1]
    for i in range(count):
        p, scaled = slots[i], weight * slopes[i]
        normal[last, p] += scaled * residual
        for j in range(count):
            if slots[j] <= p:
                normal[p, slots[j]] += scaled * slopes[j]
    return weight * residual * residual


@kernel
def advance(search: Search, value: float) -> int:
    """Judge the point just evaluated, and move `x`. Returns `SEARCHING`, or else a `Status`.

    When the status is OK, the point last evaluated is the solution.
    """
    x, best, step, kept, state = search.x, search.best, search.step, search.kept, search.state
    size, before = x.size, state[_VALUE]
    accepted = math.isfinite(value) and value <= before + 1e-13 * abs(before)
    _collect(search.normal, kept, accepted)
    if state[_TRIALS] == 0 and not accepted:
        return Status.NO_SOLUTION.value
    state[_TRIALS] += 1
    if state[_TRIALS] > _MAX_TRIALS:
        return Status.NOT_CONVERGED.value
    if before - value > 0.5 * state[_EXPECTED]:
        state[_DAMPING] /= 4
    elif not before - value > 0.25 * state[_EXPECTED]:
        state[_DAMPING] = max(4 * state[_DAMPING], 0.01)
    if accepted:
        state[_VALUE] = value
        for p in range(size):
            best[p] = x[p]

    _bounded_step(search)
    longest = expected = 0.0
    for p in range(size):
        longest = max(longest, abs(step[p]))
        expected += step[p] * (kept[size, p] + state[_DAMPING] * step[p])
    if accepted and (longest <= 1e-9 or expected <= 1e-13 * value):
        return Status.OK.value
    # Far from the solution the sum of squares is nothing like a parabola.
    scale = 1 / max(longest, 1.0)
    state[_EXPECTED] = expected * scale * (2 - scale)
    for p in range(size):
        x[p] = max(best[p] + scale * step[p], search.lower[p])
    return SEARCHING


@kernel
def factorise(normal: Array, diagonal: Array, factor: Array, first: Array) -> int:
    """Cholesky's factor, with `diagonal` added. Row p starts at `first[p]`. Returns the rank."""
    rank = 0
    for p in range(first.size):
        start = 0
        while start < p and normal[p, start] == 0:
            start += 1
        first[p] = start
        for q in range(start, p + 1):
            value = normal[p, q] + (diagonal[p] + _RIDGE if p == q else 0.0)
            for i in range(max(start, first[q]), q):
                value -= factor[p, i] * factor[q, i]
            factor[p, q] = math.sqrt(max(value, _RIDGE)) if p == q else value / factor[q, q]
        rank += factor[p, p] > 1e-3
    return rank


@kernel
def substitute(factor: Array, first: Array, values: Array) -> None:
    """Replace a right-hand side by the solution of the factorised equations."""
    for p in range(first.size):
        value = values[p]
        for q in range(first[p], p):
            value -= factor[p, q] * values[q]
        values[p] = value / factor[p, p]
    for p in range(first.size - 1, -1, -1):
        values[p] /= factor[p, p]
        for q in range(first[p], p):
            values[q] -= factor[p, q] * values[p]


@kernel
def _collect(normal: Array, kept: Array, keep: bool) -> None:
    """Clear the normal equations for the next point, after copying them if they are to be kept."""
    for p in range(normal.shape[0]):
        for q in range(min(p + 1, normal.shape[1])):
            if keep:
                kept[p, q] = normal[p, q]
            normal[p, q] = 0.0


@kernel
def _bounded_step(search: Search) -> None:
    """The damped step, holding each parameter that rests on its bound and would cross it."""
    best, lower, step, kept = search.best, search.lower, search.step, search.kept
    size = best.size
    diagonal = np.empty(size)
    for p in range(size):
        resting = best[p] <= lower[p] and kept[size, p] <= 0
        diagonal[p] = _HELD if resting else search.state[_DAMPING]
    again = True
    while again:
        factorise(kept, diagonal, search.factor, search.first)
        for p in range(size):
            step[p] = kept[size, p]
        substitute(search.factor, search.first, step)
        again = False
        for p in range(size):
            if diagonal[p] == _HELD:
                step[p] = 0.0
            elif best[p] <= lower[p] and step[p] < 0:
                diagonal[p], again = _HELD, True
