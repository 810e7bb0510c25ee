"""A fixed-point iteration z -> G(z) with Anderson's (1965) acceleration, for kernels to drive.

Acceleration can fail where plain iteration works, as it does on collapsed stocks, so a failure is
followed by a plain attempt. numba cannot cache a kernel that takes another as an argument, so the
caller owns the loops:

    begin(iteration)
    while True:
        z[:], outcome = start, ITERATING
        while outcome == ITERATING:
            change = G(z) - z
            outcome = advance(iteration, z, change, largest_change(change))
        if not retry(iteration, outcome):
            break

An attempt ends with z where G was last evaluated. Unknowns should be of order one, as logs are.
"""

import math
from typing import NamedTuple

import numpy as np

from mse.numerics.arrays import Array
from mse.numerics.cholesky import factorise, substitute_forward
from mse.numerics.compiled import inlined_kernel, kernel
from mse.status import Status

ITERATING = -1

_DEPTH = 8
_LONGEST_JUMP = 0.5
_RIDGE = 1e-10  # Relative. It keeps near-parallel differences harmless.
_ACCELERATING, _CURRENT, _LIMIT, _EARLIER, _REMEMBERED, _WARM_UP = range(6)


class Iteration(NamedTuple):
    """The stopping rules, and working space that one replicate after another may use."""

    tolerance: float
    """Converged when no unknown would change by more."""
    max_iterations: int
    """The limit on the plain attempt."""
    max_accelerated: int
    """The limit on the accelerated attempt; 0 for no such attempt."""
    limit_covers_both: bool
    """Whether the accelerated iterations count toward the plain attempt's limit."""
    counts: Array
    """Whether this attempt is accelerated, its current iteration and its limit, the iterations of
    the attempt before, the iterates that are remembered, and the iterations of the warm-up."""
    last_size: Array
    """The largest change at the last iterate: (1,)."""
    g: Array
    """G at the last iterate: (unknown,)."""
    change: Array
    """G(z) - z there."""
    delta_g: Array
    """The last differences of G: (depth, unknown)."""
    delta_change: Array
    """Those of G(z) - z."""
    gram: Array
    """The inner products of `delta_change`: (depth, depth)."""
    factor: Array
    """Their Cholesky factor."""
    first: Array
    """Where each row of the factor starts."""
    undamped: Array
    """Zeros to add to the diagonal."""
    weights: Array
    """The least-squares weight of each difference."""
    jump: Array
    """What the acceleration takes from G: (unknown,)."""


def new_iteration(
    size: int,
    tolerance: float,
    max_iterations: int,
    max_accelerated: int,
    limit_covers_both: bool = True,
) -> Iteration:
    """Space for `size` unknowns."""
    return Iteration(
        tolerance,
        max_iterations,
        min(max_accelerated, max_iterations),
        limit_covers_both,
        counts=np.zeros(6, np.int64),
        last_size=np.zeros(1),
        g=np.zeros(size),
        change=np.zeros(size),
        delta_g=np.zeros((_DEPTH, size)),
        delta_change=np.zeros((_DEPTH, size)),
        gram=np.zeros((_DEPTH, _DEPTH)),
        factor=np.zeros((_DEPTH, _DEPTH)),
        first=np.zeros(_DEPTH, np.int64),
        undamped=np.zeros(_DEPTH),
        weights=np.zeros(_DEPTH),
        jump=np.zeros(size),
    )


@kernel
def begin(iteration: Iteration) -> None:
    """Start a replicate's first attempt."""
    counts = iteration.counts
    counts[_ACCELERATING] = iteration.max_accelerated > 0
    counts[_LIMIT] = iteration.max_accelerated or iteration.max_iterations
    counts[_CURRENT], counts[_EARLIER], counts[_REMEMBERED], counts[_WARM_UP] = 1, 0, 0, 0


@kernel
def retry(iteration: Iteration, outcome: int) -> bool:
    """Start the plain attempt, if the accelerated one has failed with iterations to spare."""
    counts = iteration.counts
    spent = counts[_CURRENT]
    if outcome == Status.OK.value or not counts[_ACCELERATING] or spent >= iteration.max_iterations:
        return False
    counts[_ACCELERATING] = 0
    counts[_LIMIT] = iteration.max_iterations - (spent if iteration.limit_covers_both else 0)
    counts[_CURRENT], counts[_EARLIER], counts[_REMEMBERED], counts[_WARM_UP] = 1, spent, 0, 0
    return True


@kernel
def advance(iteration: Iteration, z: Array, change: Array, size: float) -> int:
    """Judge z by the `size` of its change, and move it. Returns `ITERATING`, or else a `Status`.

    An infinite size rejects the point.
    """
    counts = iteration.counts
    if overshot(iteration, size):
        for i in range(z.size):
            z[i] = iteration.g[i]
        counts[_REMEMBERED] = 0
    elif size == np.inf:
        return Status.NO_SOLUTION.value
    elif size <= iteration.tolerance and counts[_CURRENT] > counts[_WARM_UP]:
        return Status.OK.value
    elif counts[_CURRENT] >= counts[_LIMIT]:
        return Status.NOT_CONVERGED.value
    else:
        _extrapolate(iteration, z, change, counts[_REMEMBERED])
        remember = counts[_ACCELERATING] > 0 and counts[_CURRENT] > counts[_WARM_UP]
        counts[_REMEMBERED] = counts[_REMEMBERED] + 1 if remember else 0
        iteration.last_size[0] = size
    counts[_CURRENT] += 1
    return ITERATING


@inlined_kernel
def largest_change(change: Array) -> float:
    """The largest absolute value; infinite if any is NaN."""
    size = 0.0
    for i in range(change.size):
        size = max(size, abs(change[i])) if math.isfinite(change[i]) else np.inf
    return size


@kernel
def overshot(iteration: Iteration, size: float) -> bool:
    """Whether the last jump made things so much worse that `advance` will take it back."""
    counts = iteration.counts
    jumped = (counts[_REMEMBERED] > 1) & (counts[_CURRENT] < counts[_LIMIT])
    return jumped & (size > 2 * iteration.last_size[0])


@kernel
def warm_up(iteration: Iteration, count: int) -> None:
    """Let this attempt's first iterations use another G: they are plain, and cannot converge."""
    iteration.counts[_WARM_UP] = count


@kernel
def warming_up(iteration: Iteration) -> bool:
    """Whether the current iteration is one of the warm-up."""
    return iteration.counts[_CURRENT] <= iteration.counts[_WARM_UP]


@kernel
def accelerating(iteration: Iteration) -> bool:
    """Whether this is the accelerated attempt."""
    return iteration.counts[_ACCELERATING] > 0


@kernel
def iterations_done(iteration: Iteration) -> int:
    """The evaluations of G in all of a replicate's attempts."""
    return iteration.counts[_EARLIER] + iteration.counts[_CURRENT]


@inlined_kernel
def _extrapolate(iteration: Iteration, z: Array, change: Array, remembered: int) -> None:
    """Replace z by G(z), less the jump that the `remembered` iterates suggest."""
    g, jump, gram, weights = iteration.g, iteration.jump, iteration.gram, iteration.weights
    delta_g, delta_change = iteration.delta_g, iteration.delta_change
    newest, depth = (remembered - 1) % _DEPTH, min(remembered, _DEPTH)
    for i in range(z.size):
        z[i] += change[i]
        if remembered:
            delta_g[newest, i] = z[i] - g[i]
            delta_change[newest, i] = change[i] - iteration.change[i]
        g[i], iteration.change[i], jump[i] = z[i], change[i], 0.0

    for j in range(depth):
        overlap = along = 0.0
        for i in range(z.size):
            overlap += delta_change[j, i] * delta_change[newest, i]
            along += delta_change[j, i] * change[i]
        gram[j, newest] = gram[newest, j] = overlap * (1 + _RIDGE * (j == newest))
        weights[j] = along
    factor, first = iteration.factor, iteration.first[:depth]
    if factorise(gram, iteration.undamped, 0.0, factor, first) < depth:
        return
    substitute_forward(factor, first, weights)
    # `substitute` adds in the other order. Where the data barely fix the solution, as for XSA
    # without shrinkage, even that rounding would change the result.
    for j in range(depth - 1, -1, -1):
        for k in range(j + 1, depth):
            if first[k] <= j:
                weights[j] -= factor[k, j] * weights[k]
        weight = weights[j] = weights[j] / factor[j, j]
        for i in range(z.size):
            jump[i] += weight * delta_g[j, i]
    longest = _LONGEST_JUMP
    for i in range(z.size):
        longest = max(longest, abs(jump[i]))
    for i in range(z.size):
        z[i] -= jump[i] * (_LONGEST_JUMP / longest)
