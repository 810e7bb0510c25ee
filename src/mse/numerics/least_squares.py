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
from mse.numerics.cholesky import factorise, substitute
from mse.numerics.compiled import kernel
from mse.status import Status

SEARCHING = -1
RIDGE = 1e-10
"""Added to the diagonal of the normal equations, to hold still what the data say nothing of."""

_SHORT_STEP = 0.2
_HELD = 1e100
_MAX_TRIALS = 500
_VALUE, _DAMPING, _EXPECTED, _TRIALS = range(4)


class Search(NamedTuple):
    """Working space, which one replicate after another may use."""

    x: Array
    """The point to evaluate, and in the end the solution: (parameter,)."""
    lower: Array
    """Its lower bounds."""
    normal: Array
    """The normal equations at `x`: the lower triangle of J'WJ and then, as a last row, J'Wr."""
    slots: Array
    """Room for the caller to list the parameters that one residual depends on."""
    slopes: Array
    """Room for the derivatives with respect to those."""
    best: Array
    """The best point so far."""
    best_normal: Array
    """The normal equations there."""
    factor: Array
    """Their Cholesky factor, with the damping."""
    first: Array
    """Where each row of the factor starts."""
    step: Array
    """The step from the best point."""
    state: Array
    """The best value, the damping, the fall that the step should give, and the trials so far."""


def new_search(size: int) -> Search:
    """Space for `size` parameters, with no bounds."""
    return Search(
        x=np.zeros(size),
        lower=np.full(size, -np.inf),
        normal=np.zeros((size + 1, size)),
        slots=np.zeros(2 * size, np.int64),
        slopes=np.zeros(2 * size),
        best=np.zeros(size),
        best_normal=np.zeros((size + 1, size)),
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
    _collect(search.normal, search.best_normal, False)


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
def correct_curvature(search: Search, size: int) -> None:
    """After a short step, take the curvature from the change in the gradient (the BFGS update).

    With large residuals, Gauss-Newton's own is too rough near the solution, and steps zigzag. Call
    it before each `advance` but the first. Parameters past `size` are left alone.
    """
    before, now, gradient = search.best_normal, search.normal, search.x.size
    # The fall in J'Wr that the old curvature predicts, and both falls along the step.
    predicted, expected, found = np.zeros(size), 0.0, 0.0
    for p in range(size):
        step = search.x[p] - search.best[p]
        if abs(step) > _SHORT_STEP:
            return
        for q in range(size):
            predicted[p] += before[max(p, q), min(p, q)] * (search.x[q] - search.best[q])
        expected += predicted[p] * step
        found += (before[gradient, p] - now[gradient, p]) * step
    for p in range(size if expected > 0 and found > 0 else 0):
        share = (before[gradient, p] - now[gradient, p]) / found
        for q in range(p + 1):
            change = share * (before[gradient, q] - now[gradient, q])
            now[p, q] = before[p, q] + change - predicted[p] * predicted[q] / expected


@kernel
def advance(search: Search, value: float) -> int:
    """Judge the point just evaluated, and move `x`. Returns `SEARCHING`, or else a `Status`.

    When the status is OK, the point last evaluated is the solution.
    """
    x, best, step, state = search.x, search.best, search.step, search.state
    size, before = x.size, state[_VALUE]
    accepted = math.isfinite(value) and value <= before + 1e-13 * abs(before)
    _collect(search.normal, search.best_normal, accepted)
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
        expected += step[p] * (search.best_normal[size, p] + state[_DAMPING] * step[p])
    if accepted and (longest <= 1e-9 or expected <= 1e-13 * value):
        return Status.OK.value
    # Far from the solution the sum of squares is nothing like a parabola.
    scale = 1 / max(longest, 1.0)
    state[_EXPECTED] = expected * scale * (2 - scale)
    for p in range(size):
        x[p] = max(best[p] + scale * step[p], search.lower[p])
    return SEARCHING


@kernel
def _collect(normal: Array, best_normal: Array, keep: bool) -> None:
    """Clear the normal equations for the next point, after copying them if they are to be kept."""
    for p in range(normal.shape[0]):
        for q in range(min(p + 1, normal.shape[1])):
            if keep:
                best_normal[p, q] = normal[p, q]
            normal[p, q] = 0.0


@kernel
def _bounded_step(search: Search) -> None:
    """The damped step, holding each parameter that rests on its bound and would cross it."""
    best, lower, step, normal = search.best, search.lower, search.step, search.best_normal
    size = best.size
    diagonal = np.empty(size)
    for p in range(size):
        resting = best[p] <= lower[p] and normal[size, p] <= 0
        diagonal[p] = _HELD if resting else search.state[_DAMPING]
    again = True
    while again:
        factorise(normal, diagonal, RIDGE, search.factor, search.first)
        for p in range(size):
            step[p] = normal[size, p]
        substitute(search.factor, search.first, step)
        again = False
        for p in range(size):
            if diagonal[p] == _HELD:
                step[p] = 0.0
            elif best[p] <= lower[p] and step[p] < 0:
                diagonal[p], again = _HELD, True
