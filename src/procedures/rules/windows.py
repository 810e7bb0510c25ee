"""Statistics of the last years of a series (replicate, year). Missing values are left out.

A window that reaches back before the series starts gives NaN: the series is too short.
"""

import math

import numpy as np

from mse.numerics.arrays import Array, dense
from mse.numerics.compiled import kernel


def recent_moments(series: Array, years: int, skip: int = 0) -> Array:
    """The count, mean and sample sd of `years` years before the last `skip`: (3, replicate)."""
    stop = series.shape[1] - skip
    if stop < years:
        return np.full((3, len(series)), np.nan)
    return _moments(dense(series[:, stop - years : stop]))


def recent_mean(series: Array, years: int, skip: int = 0) -> Array:
    """The mean of `years` years before the last `skip`."""
    return recent_moments(series, years, skip)[1]


def recent_level(series: Array, years: int, skip: int = 0) -> Array:
    """As `recent_mean`, but NaN for zero: a survey that found nothing gives no scale."""
    level = recent_mean(series, years, skip)
    return np.where(level > 0, level, np.nan)


def log_slope(series: Array, years: int) -> Array:
    """The least-squares slope of the logarithm, per year.

    It is NaN if more than half of the years are missing, or if any is zero: leaving a zero out
    would hide a fall.
    """
    if series.shape[1] < years:
        return np.full(len(series), np.nan)
    return _log_slope(dense(series[:, -years:]))


@kernel
def _moments(window: Array) -> Array:
    result = np.empty((3, window.shape[0]))
    for r in range(window.shape[0]):
        count = summed = squares = 0.0
        for value in window[r]:
            if not math.isnan(value):
                count += 1
                summed += value
        mean = summed / count
        for value in window[r]:
            if not math.isnan(value):
                squares += (value - mean) ** 2
        result[0, r], result[1, r] = count, mean
        result[2, r] = math.sqrt(squares / (count - 1)) if count > 1 else math.nan
    return result


@kernel
def _log_slope(window: Array) -> Array:
    size, years = window.shape
    slopes = np.full(size, np.nan)
    for r in range(size):
        n = sx = sy = sxx = sxy = 0.0
        for x in range(years):
            if not math.isnan(window[r, x]):
                y = math.log(window[r, x]) if window[r, x] > 0 else math.nan
                n, sx, sy, sxx, sxy = n + 1, sx + x, sy + y, sxx + x * x, sxy + x * y
        if n >= max(2, years / 2):
            slopes[r] = (n * sxy - sx * sy) / (n * sxx - sx * sx)
    return slopes
