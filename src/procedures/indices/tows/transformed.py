"""Means of log-transformed catches (Smith 1988), and of other powers (Box and Cox 1964)."""

from dataclasses import dataclass

import numpy as np

from mse.numerics.arrays import Array
from procedures.indices.tows.stratified import Stratified


@dataclass(frozen=True)
class Transform:
    """x = (catch + offset) to a `power`, or its logarithm if the power is 0.

    The mean of x, taken back, is a typical catch. It is below the arithmetic mean.
    """

    power: float
    offset: float

    def forward(self, catches: Array) -> Array:
        """Catches on the transformed scale."""
        shifted = catches + self.offset
        return shifted**self.power if self.power else np.log(shifted)

    def back(self, x: Array) -> Array:
        """The inverse, kept from falling below a catch of zero."""
        shifted = np.maximum(x, 0.0) ** (1 / self.power) if self.power else np.exp(x)
        return np.maximum(shifted - self.offset, 0.0)

    def estimate(self, x: Stratified, corrected: bool) -> tuple[Array, Array]:
        """The mean taken back, and its variance by the delta method.

        `corrected` adds half the variance of a mean of logs before it is taken back.
        """
        mean = self.back(x.mean + x.variance / 2 if corrected else x.mean)
        # Without this a class with no fish could come back as a rounding error above zero.
        mean = np.where(mean < 1e-12 * self.offset, 0.0, mean)
        slope = (mean + self.offset) ** (1 - self.power) / (self.power or 1.0)
        return mean, slope**2 * x.variance
