"""Bisection over a block, in a fixed number of steps so that no replicate affects another."""

from collections.abc import Callable

import numpy as np

from mse.numerics.arrays import Array

Condition = Callable[[Array], Array]
"""From values (replicate,) to whether each is low enough."""


def bisect(holds: Condition, low: Array, high: Array, steps: int) -> tuple[Array, Array]:
    """The bracket (replicate,), halved `steps` times, in which a condition stops holding."""
    for _ in range(steps):
        middle = (low + high) / 2
        fine = holds(middle)
        low, high = np.where(fine, middle, low), np.where(fine, high, middle)
    return low, high


def highest(holds: Condition, most: Array, steps: int) -> Array:
    """The highest value up to `most` (replicate,) at which a condition holds; else zero."""
    return bisect(holds, np.where(holds(most), most, 0.0), most, steps)[0]
