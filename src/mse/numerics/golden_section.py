"""A minimum in one variable: the best point of a grid, then a golden-section search about it.

numba cannot cache a kernel that takes another as an argument, so the caller owns the loop:

    search = begin(grid, steps, tolerance)
    while not search.done:
        search = advance(search, grid, objective(search.trial))

A grid is (point, 3): the low end of a bracket, the point to try, and the high end. A point with an
end of NaN is on the edge of the range, and no minimum. Values of NaN and infinity are never best.
"""

import math
from typing import NamedTuple

import numpy as np

from mse.numerics.arrays import Array
from mse.numerics.compiled import kernel

LOW, POINT, HIGH = range(3)
"""The columns of a grid."""

_SHARE = (3 - 5**0.5) / 2


class GoldenSearch(NamedTuple):
    """The state of a search."""

    done: bool
    """Whether it has ended."""
    trial: float
    """The point to evaluate next."""
    low: float
    """The low end of the bracket."""
    best: float
    """The best point so far. In the end it is NaN if no minimum was bracketed."""
    high: float
    """The high end of the bracket."""
    least: float
    """The value at the best point."""
    scanned: int
    """The points of the grid that are done with."""
    steps: int
    """The golden-section steps that remain."""
    tolerance: float
    """The width of bracket at which it ends sooner."""


@kernel
def even_grid(first: float, spacing: float, points: int, lowest: float, highest: float) -> Array:
    """Points `spacing` apart, which may be negative, with brackets kept within two limits."""
    grid, width = np.empty((points, 3)), abs(spacing)
    for i in range(points):
        point = grid[i, POINT] = first + i * spacing
        grid[i, LOW], grid[i, HIGH] = max(point - width, lowest), min(point + width, highest)
    return grid


@kernel
def begin(grid: Array, steps: int, tolerance: float) -> GoldenSearch:
    """A search that ends `steps` after the grid, or once its bracket is within `tolerance`."""
    return GoldenSearch(False, grid[0, POINT], np.nan, np.nan, np.nan, np.inf, 0, steps, tolerance)


@kernel
def advance(search: GoldenSearch, grid: Array, value: float, skip: bool = False) -> GoldenSearch:
    """Take the value at `search.trial`. With `skip`, any later points of the grid are not tried."""
    _, trial, low, best, high, least, scanned, steps, tolerance = search
    if scanned < len(grid):
        if value < least:
            low, best, high, least = grid[scanned, LOW], trial, grid[scanned, HIGH], value
        scanned = len(grid) if skip else scanned + 1
    else:
        steps -= 1
        if value < least:
            low, high = (best, high) if trial > best else (low, best)
            best, least = trial, value
        else:
            low, high = (low, trial) if trial > best else (trial, high)
    done = False
    if scanned < len(grid):
        trial = grid[scanned, POINT]
    elif math.isnan(high - low):
        done, best = True, np.nan
    else:
        done = steps <= 0 or high - low <= tolerance
        trial = best + _SHARE * (high - best if high - best > best - low else low - best)
    return GoldenSearch(done, trial, low, best, high, least, scanned, steps, tolerance)
