"""The biomass that parameters and catches imply, and how it changes with the parameters.

`theta` holds the logarithms of r, K, the shape, and the first biomass over K.
"""

import math

import numpy as np

from mse.numerics.arrays import Array
from mse.numerics.compiled import kernel
from mse.population.production import LEAST_DEPLETION, msy_depletion, relative_production

R, K, SHAPE, START = range(4)
N_PARAMETERS = 4
DEPLETION = 4
"""The column of a path that holds B/K. The first four hold its slopes in `theta`."""

ERRORS = ("biomass", "relative_biomass", "catch")
"""What `standard_errors` covers: the logarithms of B, B/Bmsy and Fmsy B. The last is also the
error of F/Fmsy."""


@kernel
def shape_of(theta: Array) -> float:
    """The shape, with Schaefer's exact although it has been through a logarithm."""
    return 2.0 if theta[SHAPE] == math.log(2.0) else math.exp(theta[SHAPE])


@kernel
def project(theta: Array, catch: Array, path: Array, shape_varies: bool) -> bool:
    """Fill `path` (year, 5) to the year after the catches. False if they exhaust the stock."""
    r, k, shape, x = math.exp(theta[R]), math.exp(theta[K]), shape_of(theta), math.exp(theta[START])
    by_r, by_k, by_shape, by_start = 0.0, 0.0, 0.0, x
    for year in range(catch.size + 1):
        if not x > LEAST_DEPLETION:
            return False
        path[year, R], path[year, K], path[year, SHAPE] = by_r, by_k, by_shape
        path[year, START], path[year, DEPLETION] = by_start, x
        if year == catch.size:
            break
        room, taken = relative_production(x, shape), catch[year] / k
        carried = 1 + r * (shape * room - 1)
        if shape_varies:
            log_x, m = math.log(x), shape - 1
            room_slope = ((m * room - 1) * log_x - room) / m if abs(m) > 1e-5 else -(log_x**2) / 2
            by_shape = carried * by_shape + r * x * shape * room_slope
        by_r, by_k = carried * by_r + r * x * room, carried * by_k + taken
        by_start *= carried
        x += r * x * room - taken
    return True


@kernel
def msy_depletion_slope(shape: float) -> float:
    """The slope of ln(Bmsy/K) in ln(shape)."""
    step = 1e-4
    above, below = msy_depletion(shape * math.exp(step)), msy_depletion(shape * math.exp(-step))
    return math.log(above / below) / (2 * step)


@kernel
def standard_errors(theta: Array, covariance: Array, catch: Array, first: int) -> Array:
    """The delta method for `ERRORS`, from position `first` to the year after the catches.

    The result is (3, replicate, year).
    """
    size, years = catch.shape
    errors = np.full((3, size, years + 1 - first), np.nan)
    path, slopes = np.empty((years + 1, 5)), np.empty(N_PARAMETERS)
    for r in range(size):
        if not project(theta[r], catch[r], path, covariance[r, SHAPE, SHAPE] > 0):
            continue
        peak_slope = msy_depletion_slope(shape_of(theta[r]))
        for year in range(first, years + 1):
            for which in range(3):
                for p in range(N_PARAMETERS):
                    slopes[p] = path[year, p] / path[year, DEPLETION]
                if which == 1:
                    slopes[SHAPE] -= peak_slope
                else:
                    slopes[K] += 1
                if which == 2:
                    slopes[R] += 1
                    slopes[SHAPE] -= 1
                variance = 0.0
                for p in range(N_PARAMETERS):
                    for q in range(N_PARAMETERS):
                        variance += slopes[p] * covariance[r, p, q] * slopes[q]
                errors[which, r, year - first] = math.sqrt(max(variance, 0.0))
    return errors
