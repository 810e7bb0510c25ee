"""Weights that favour the last years of a series."""

import numpy as np

from mse.numerics.arrays import Array


def taper(n_years: int, taper_years: int | None, power: float) -> Array:
    """The weight of each year, which is 1 in the last."""
    if taper_years is None:
        return np.ones(n_years)
    back = np.minimum(np.arange(n_years)[::-1] / taper_years, 1.0)
    return np.where(back < 1, (1 - back**power) ** power if power else 1.0, 0.0)
