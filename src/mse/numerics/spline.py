"""A weighted cubic smoothing spline with given degrees of freedom.

Reinsch's banded equations give the fit, and the recursion of Hutchinson and de Hoog its trace.
"""

import math

import numpy as np

from mse.numerics.arrays import Array, dense
from mse.numerics.compiled import kernel

FEWEST_VALUES = 4


def smoothing_spline(values: Array, variance: Array, years_per_df: float) -> Array:
    """Smooth (replicate, year) with one degree of freedom for each `years_per_df` values.

    There are never fewer than 2, which is a line. Gaps are filled, but nothing is extrapolated,
    and a replicate with fewer than `FEWEST_VALUES` is all NaN. Only relative variances matter.
    """
    return _smooth(dense(values), dense(variance, values.shape), float(years_per_df))


@kernel
def _factor(x: Array, v: Array, n: int, penalty: float, band: Array) -> float:
    """Factor R + penalty Q'VQ as LDL', in the rows of `band`, and return the fit's trace.

    Interior knot i is column i + 1, so that the recursions can read two zeros on either side.
    """
    d, l1, l2 = band[0], band[1], band[2]
    for i in range(1, n - 1):
        a, c = 1 / (x[i] - x[i - 1]), 1 / (x[i + 1] - x[i])
        diagonal = a * a * v[i - 1] + (a + c) ** 2 * v[i] + c * c * v[i + 1]
        diagonal = (x[i + 1] - x[i - 1]) / 3 + penalty * diagonal
        first = second = 0.0
        if i < n - 2:
            e = 1 / (x[i + 2] - x[i + 1])
            first = 1 / (6 * c) - penalty * c * ((a + c) * v[i] + (c + e) * v[i + 1])
            second = penalty * c * e * v[i + 1] if i < n - 3 else 0.0
        j = i + 1
        d[j] = diagonal - l1[j - 1] ** 2 * d[j - 1] - l2[j - 2] ** 2 * d[j - 2]
        l1[j] = (first - l1[j - 1] * l2[j - 1] * d[j - 1]) / d[j]
        l2[j] = second / d[j]
    # The trace is 2 + trace(R times the inverse), which needs only the inverse's central bands.
    trace = 2.0
    next0 = next1 = after0 = 0.0
    for i in range(n - 2, 0, -1):
        j = i + 1
        s2 = -l1[j] * next1 - l2[j] * after0
        s1 = -l1[j] * next0 - l2[j] * next1
        s0 = 1 / d[j] - l1[j] * s1 - l2[j] * s2
        trace += (s0 * (x[i + 1] - x[i - 1]) + s1 * (x[i + 1] - x[i])) / 3
        next0, next1, after0 = s0, s1, next0
    return trace


@kernel
def _smooth(values: Array, variance: Array, years_per_df: float) -> Array:
    size, years = values.shape
    result = np.full((size, years), np.nan)
    x, y, v, fit = np.zeros(years), np.zeros(years), np.zeros(years), np.zeros(years)
    band, curvature = np.zeros((3, years + 3)), np.zeros(years + 3)
    factored, penalty = 0, 0.0
    for r in range(size):
        n, same = 0, True
        for year in range(years):
            if not math.isnan(values[r, year]):
                same = same and x[n] == year and v[n] == variance[r, year]
                x[n], y[n], v[n] = year, values[r, year], variance[r, year]
                n += 1
        if n < FEWEST_VALUES:
            factored = 0
            continue
        # The search depends on years and weights alone, which replicates usually share.
        if not (same and n == factored):
            scale = 0.0
            for i in range(n):
                scale += 1 / (v[i] * n)
            low, high = -20.0, 30.0
            for _ in range(36):
                penalty = scale * math.exp((low + high) / 2)
                if _factor(x, v, n, penalty, band) > n / years_per_df:
                    low = (low + high) / 2
                else:
                    high = (low + high) / 2
            factored = n

        d, l1, l2, g = band[0], band[1], band[2], curvature
        g[n] = g[n + 1] = 0.0
        for i in range(1, n - 1):
            slope_change = (y[i + 1] - y[i]) / (x[i + 1] - x[i]) - (y[i] - y[i - 1]) / (
                x[i] - x[i - 1]
            )
            g[i + 1] = slope_change - l1[i] * g[i] - l2[i - 1] * g[i - 1]
        for j in range(n - 1, 1, -1):
            g[j] = g[j] / d[j] - l1[j] * g[j + 1] - l2[j] * g[j + 2]
        for i in range(n):
            after = (g[i + 2] - g[i + 1]) / (x[i + 1] - x[i]) if i < n - 1 else 0.0
            before = (g[i + 1] - g[i]) / (x[i] - x[i - 1]) if i else 0.0
            fit[i] = y[i] - penalty * v[i] * (after - before)
        for i in range(n - 1):
            width = x[i + 1] - x[i]
            for step in range(int(width) + 1):
                t = step / width
                below_chord = t * (1 - t) * width**2 / 6 * ((1 + t) * g[i + 2] + (2 - t) * g[i + 1])
                result[r, int(x[i]) + step] = fit[i] * (1 - t) + fit[i + 1] * t - below_chord
    return result
