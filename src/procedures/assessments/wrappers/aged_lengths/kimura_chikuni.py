"""The iterated age-length key (Kimura and Chikuni 1987).

Their iteration is the EM algorithm for the proportions of a mixture. Where ages overlap it needs
millions of steps, so each is followed here by a Newton step toward the same limit.
"""

import math

import numpy as np

from mse.numerics.arrays import Array, dense
from mse.numerics.compiled import kernel
from mse.population.schedule import row
from procedures.assessments.wrappers.aged_lengths.length_at_age import AgeLengthShares
from procedures.assessments.wrappers.aged_lengths.simplex import (
    CONVERGED,
    MOST_STEPS,
    newton_step,
    take_step,
)

_PLAIN_STEPS = 5


def kimura_chikuni(
    numbers: Array, length_at_age: AgeLengthShares, iterations: int | None = None
) -> Array:
    """The age proportions (replicate, year, age) behind numbers (replicate, year, class).

    They are the limit of the iteration, or else the result of that many plain `iterations` from
    equal proportions. They are NaN if the search fails, and zero where there are no fish.
    """
    by_class = dense(length_at_age.shares[:, :, length_at_age.positions].transpose(0, 2, 1))
    return _fit(dense(numbers), by_class, iterations or _PLAIN_STEPS, iterations is None)


@kernel
def _fit(numbers: Array, shares: Array, plain_steps: int, to_limit: bool) -> Array:
    classes, n = shares.shape[1:]
    result = np.zeros((numbers.shape[0], numbers.shape[1], n))
    x, p, spare = np.empty((classes, n)), np.empty(classes), np.empty(n)
    for r in range(numbers.shape[0]):
        rt = row(shares, r)
        for y in range(numbers.shape[1]):
            used, fish = 0, 0.0  # The classes that have fish, and that some age reaches.
            for c in range(classes):
                reached = 0.0
                for a in range(n):
                    x[used, a] = shares[rt, c, a]
                    reached += shares[rt, c, a]
                if numbers[r, y, c] > 0 and reached > 0:
                    p[used], fish = numbers[r, y, c], fish + numbers[r, y, c]
                    used += 1
            if not used:
                continue
            q = result[r, y]
            for c in range(used):
                p[c] /= fish
            for a in range(n):
                q[a] = 1 / n
            for _ in range(plain_steps):
                _iterate(p, x, used, q, spare)
            if to_limit and not _maximise(p, x, used, q, spare):
                for a in range(n):
                    q[a] = np.nan
    return result


@kernel
def _iterate(p: Array, x: Array, used: int, q: Array, growth: Array) -> None:
    """Build the key from `q`, apply it to the lengths, and take the result as `q`."""
    for a in range(q.size):
        growth[a] = 0.0
    for c in range(used):
        expected = 0.0
        for a in range(q.size):
            expected += q[a] * x[c, a]
        weight = p[c] / expected
        for a in range(q.size):
            growth[a] += weight * x[c, a]
    for a in range(q.size):
        q[a] *= growth[a]


@kernel
def _maximise(p: Array, x: Array, used: int, q: Array, spare: Array) -> bool:
    """Take `q` to the greatest likelihood. False if that fails."""
    n = q.size
    curvature, gradient, step, expected = np.empty((n, n)), np.empty(n), np.empty(n), np.empty(used)
    for _ in range(MOST_STEPS):
        for a in range(n):
            gradient[a] = 1.0
            for b in range(a + 1):
                curvature[a, b] = 0.0
        for c in range(used):
            expected[c] = 0.0
            for a in range(n):
                expected[c] += q[a] * x[c, a]
            weight, inverse = p[c] / expected[c], 1 / expected[c]
            for a in range(n):
                if x[c, a] > 0:
                    gradient[a] -= weight * x[c, a]
                    for b in range(a + 1):
                        curvature[a, b] += weight * inverse * x[c, a] * x[c, b]
        gain, length = newton_step(curvature, gradient, q, step), 1.0
        if not gain > CONVERGED:
            return gain <= CONVERGED
        while length > 1e-12:
            rise = length * gain  # The linear part apart, so that a small rise is not lost.
            for c in range(used):
                change = 0.0
                for a in range(n):
                    change += length * step[a] * x[c, a]
                change = max(change / expected[c], -1.0)
                rise += p[c] * (math.log1p(change) - change) if change > 1e-9 - 1 else -np.inf
            if rise >= 0.25 * length * gain:
                break
            length /= 2
        take_step(q, step, length)
        _iterate(p, x, used, q, spare)
    return False
