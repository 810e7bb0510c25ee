"""Estimates from replicates, with errors that can be paired."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import bdtr, bdtrc

from mse.numerics.arrays import Array


@dataclass(frozen=True)
class Estimate:
    """A value, and each replicate's influence on it: to first order it is their mean.

    Replicates are independent and years are not, so errors are always taken across replicates.
    Two cells share their random numbers, so the difference of influences gives a paired error.
    """

    value: float
    influence: Array

    @property
    def mc_se(self) -> float:
        """The Monte Carlo standard error; NaN from a single replicate."""
        size = self.influence.size
        return float(self.influence.std(ddof=1) / np.sqrt(size)) if size > 1 else np.nan

    def __sub__(self, other: "Estimate") -> "Estimate":
        return Estimate(self.value - other.value, self.influence - other.influence)


def mean_of(values: ArrayLike) -> Estimate:
    """The mean of one value a replicate."""
    values = np.asarray(values, float)
    return Estimate(float(values.mean()), values)


def ratio_of(top: Array, bottom: Array) -> Estimate:
    """The sum of one value a replicate over that of another."""
    value = float(top.sum() / bottom.sum())
    return Estimate(value, (top - value * bottom) / bottom.mean())


def binomial_tail(share: float, chance: float, replicates: int) -> float:
    """The exact probability of a share this far from `chance` or further, on its own side."""
    seen = round(share * replicates)
    if share > chance:
        return float(bdtrc(seen - 1, replicates, chance))
    return float(bdtr(seen, replicates, chance))


def quantile_of_sorted(ordered: Array, level: float) -> float:
    """As `np.quantile` gives it, of values in rising order. A level beyond 0 or 1 gives that end.

    One sort for several quantiles takes a quarter of numpy's time, and a sweep asks for thousands.
    """
    position = min(max(level, 0.0), 1.0) * (ordered.size - 1)
    low = int(position)
    high = min(low + 1, ordered.size - 1)
    return float(ordered[low] + (position - low) * (ordered[high] - ordered[low]))


def quantiles_of(values: Array, levels: tuple[float, ...]) -> list[Estimate]:
    """Quantiles of all finite values of a (replicate, year) table, with Woodruff's (1952) error."""
    finite = np.isfinite(values)
    ordered, counts = np.sort(values[finite]), finite.sum(axis=1)

    at, estimates = partial(quantile_of_sorted, ordered), []
    for level in levels:
        share = ratio_of((values <= at(level)).sum(axis=1), counts)
        reach = 2 * np.nan_to_num(share.mc_se) + 1e-9
        slope = (at(level + reach) - at(level - reach)) / (
            min(level + reach, 1) - max(level - reach, 0)
        )
        estimates.append(Estimate(at(level), -slope * share.influence))
    return estimates
