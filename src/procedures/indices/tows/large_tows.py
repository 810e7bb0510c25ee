"""Tows that dominate a survey: Clay's (1980) rule, and winsorising (Smith 1988)."""

import numpy as np

from mse.numerics.arrays import Array, ratio

OF_STRATUM, OF_SURVEY = 0.9, 0.2


def contributions(catch: Array, stratum: Array, sizes: Array) -> tuple[Array, Array]:
    """Each tow's share of its stratum's mean, and of the stratified mean, in one year."""
    weighted = catch * sizes[stratum] / np.bincount(stratum)[stratum]
    of_stratum = ratio(catch, np.bincount(stratum, catch)[stratum], 0.0)
    return of_stratum, ratio(weighted, weighted.sum(), 0.0)


def winsorising_factors(catch: Array, stratum: Array, large: Array) -> Array:
    """What brings each `large` tow down to the next largest of its stratum, if there is one."""
    next_largest = np.full(stratum.max() + 1, np.nan)
    np.fmax.at(next_largest, stratum[~large], catch[~large])
    return np.where(large, np.nan_to_num(ratio(next_largest[stratum], catch), nan=1.0), 1.0)
