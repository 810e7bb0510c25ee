"""Restricted least squares (Clark 1981)."""

import numpy as np

from mse.numerics.arrays import Array, ratio, total
from mse.numerics.compiled import kernel
from mse.population.schedule import row
from procedures.assessments.wrappers.aged_lengths.length_at_age import AgeLengthShares
from procedures.assessments.wrappers.aged_lengths.simplex import (
    CONVERGED,
    MOST_STEPS,
    newton_step,
    take_step,
)


def clark(numbers: Array, length_at_age: AgeLengthShares) -> Array:
    """Numbers (replicate, year, class) by age; NaN where they are missing or the search fails.

    The age proportions are those whose lengths are nearest to the observed ones.
    """
    fish = total(numbers)[..., None]
    return fish * _fit(length_at_age.place(ratio(numbers, fish, 0.0)), length_at_age.shares)


@kernel
def _fit(observed: Array, shares: Array) -> Array:
    n, classes = shares.shape[1:]
    result = np.empty((observed.shape[0], observed.shape[1], n))
    curvature, gradient, step, misfit = (
        np.empty((n, n)),
        np.empty(n),
        np.empty(n),
        np.empty(classes),
    )
    for r in range(observed.shape[0]):
        x = shares[row(shares, r)]
        for a in range(n if r < shares.shape[0] else 0):
            for b in range(a + 1):
                curvature[a, b] = 0.0
                for c in range(classes):
                    curvature[a, b] += x[a, c] * x[b, c]
        for y in range(observed.shape[1]):
            q, gain = result[r, y], np.inf
            for a in range(n):
                q[a] = 1 / n
            # One step would do, but for the digits that the normal equations lose.
            for _ in range(MOST_STEPS):
                for c in range(classes):
                    misfit[c] = -observed[r, y, c]
                for a in range(n):
                    for c in range(classes):
                        misfit[c] += q[a] * x[a, c]
                level = 0.0
                for a in range(n):
                    slope = 0.0
                    for c in range(classes):
                        slope += x[a, c] * misfit[c]
                    gradient[a], level = slope, level + q[a] * slope
                for a in range(n):
                    gradient[a] -= level
                gain = newton_step(curvature, gradient, q, step)
                take_step(q, step, 1.0)
                if not gain > CONVERGED:
                    break
            for a in range(0 if gain <= CONVERGED else n):
                q[a] = np.nan
    return result
