"""Newton steps among proportions: none below zero, and all adding up to 1."""

import numpy as np

from mse.numerics.arrays import Array
from mse.numerics.cholesky import factorise, substitute
from mse.numerics.compiled import kernel

MOST_STEPS = 300
CONVERGED = 1e-18
"""A step that promises to lower the objective by less than this is the last."""

# Old ages can have the same lengths. This keeps their equations solvable; since it damps only the
# step, it does not move the solution.
_DAMPING = 1e-11
_RIDGE = 0.01 * _DAMPING


@kernel
def newton_step(curvature: Array, gradient: Array, q: Array, step: Array) -> float:
    """Set `step` from `q` to the least of a quadratic model, by an active-set method.

    Only the lower triangle of `curvature` is read. Returns minus the slope along the step.
    """
    n = q.size
    free, order, first = np.empty(n, np.bool_), np.empty(n, np.int64), np.empty(n, np.int64)
    factor, damping = np.empty((n, n)), np.empty(n)
    slope, u, v = np.empty(n), np.empty(n), np.empty(n)
    for a in range(n):
        free[a], step[a], slope[a] = q[a] > 0, 0.0, gradient[a]
    for _ in range(6 * n):
        k = 0
        for a in range(n):
            if free[a]:
                order[k], u[k], v[k] = a, slope[a], 1.0
                damping[k] = _DAMPING * curvature[a, a]
                for i in range(k + 1):
                    factor[k, i] = curvature[a, order[i]]
                k += 1
        factorise(factor, damping, _RIDGE, factor, first[:k])
        substitute(factor, first[:k], u)
        substitute(factor, first[:k], v)
        sum_u = sum_v = 0.0
        for i in range(k):
            sum_u, sum_v = sum_u + u[i], sum_v + v[i]
        level, reach, blocked = sum_u / sum_v, 1.0, -1
        for i in range(k):
            u[i], left = level * v[i] - u[i], q[order[i]] + step[order[i]]
            if left + reach * u[i] < 0 and k > 1:
                reach, blocked = max(left, 0.0) / -u[i], order[i]
        for i in range(k):
            b, move = order[i], reach * u[i]
            step[b] += move
            slope[b] += (damping[i] + _RIDGE) * move
            for a in range(n):
                slope[a] += curvature[max(a, b), min(a, b)] * move
        if blocked >= 0:
            free[blocked], step[blocked] = False, -q[blocked]
            continue
        released, lowest = -1, level - 1e-14
        for a in range(n):
            if not free[a] and slope[a] < lowest:
                released, lowest = a, slope[a]
        if released < 0:
            break
        free[released] = True
    gain = 0.0
    for a in range(n):
        gain -= gradient[a] * step[a]
    return gain


@kernel
def take_step(q: Array, step: Array, length: float) -> None:
    """Move `q`, and clear the rounding errors that would take it off the proportions."""
    whole = 0.0
    for a in range(q.size):
        q[a] = max(q[a] + length * step[a], 0.0)
        whole += q[a]
    for a in range(q.size):
        q[a] /= whole
