"""The cap on the change from a base, which several ICES rules have as a step of their own."""

import numpy as np

from mse.numerics.arrays import Array


def cap_change(
    value: Array, base: Array | float, max_up: float | None, max_down: float | None
) -> Array:
    """`value` (replicate,), kept within these shares above and below `base`. None is no cap."""
    low = 0.0 if max_down is None else (1 - max_down) * base
    high = np.inf if max_up is None else (1 + max_up) * base
    return np.clip(value, low, high)
