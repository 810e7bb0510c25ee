"""Lognormal observation errors, unbiased in the median."""

import numpy as np

from mse.numerics.arrays import Array
from mse.randomness import Draws, autoregress


class LogErrors:
    """A stream of errors by year and age. Ask for every year, in order.

    Each correlation is one figure, or (replicate,).
    """

    def __init__(
        self,
        draws: Draws,
        stream: str,
        width: int,
        over_years: Array | float,
        over_ages: Array | float,
    ) -> None:
        self.draws, self.stream, self.width = draws, stream, width
        self.over_years, self.over_ages = np.reshape(over_years, (-1, 1)), np.ravel(over_ages)
        self.previous: Array | None = None

    def factor(self, year: int, sd: Array | float) -> Array | float:
        """exp(sd z), (replicate, width), with z standard normal, and AR(1) by year and age."""
        if not np.any(sd):
            return 1.0
        z = self.draws.normal(self.stream, year, self.width)
        for age in range(1, self.width if self.over_ages.any() else 0):
            z[:, age] = autoregress(z[:, age - 1], z[:, age], self.over_ages)
        if self.over_years.any():
            z = self.previous = autoregress(self.previous, z, self.over_years)
        return np.exp(sd * z)
