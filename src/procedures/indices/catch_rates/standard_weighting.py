"""Standardised weighting (Gavaris 1988, equations 3 and 4)."""

import numpy as np

from mse.errors import InputError
from mse.numerics.arrays import Array
from procedures.indices.catch_rates.records import Records


def standard_weighting(records: Records, weights: Array) -> tuple[Array, Array]:
    """The mean catch rate under the same `weights` (component,) every year, and its variance."""
    rate, variance = records.rates()
    used = weights > 0
    if (empty := np.isnan(rate) & used).any():
        year, component = np.argwhere(empty)[0]
        raise InputError(
            f"method=standard_weighting needs every component in every year, and "
            f"{records.name(records.components[0][component])} has no record in "
            f"{records.years[year]}. Choose fewer factors, or method=multiplicative."
        )
    shares = weights[used] / weights.sum()
    return rate[:, used] @ shares, variance[:, used] @ shares**2
