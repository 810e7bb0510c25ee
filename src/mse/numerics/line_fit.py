"""Straight lines by weighted least squares. A point with no weight is not read, and may be NaN."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from mse.numerics.arrays import Array, ratio, total
from mse.numerics.compiled import inlined_kernel

Regression = Literal["calibration", "functional", "predictive"]
"""The slope: that of x on y, inverted; the ratio of their spreads; or that of y on x."""


@inlined_kernel
def moments(
    x: Array, y: Array, weights: Array, total_weight: float
) -> tuple[float, float, float, float, float]:
    """For kernels: the means of one series' x and y, and Sxx, Syy and Sxy about them."""
    x_mean = y_mean = 0.0
    for i in range(weights.size):
        if weights[i] > 0:
            x_mean += weights[i] * x[i] / total_weight
            y_mean += weights[i] * y[i] / total_weight
    sxx, syy, sxy = sums_about(x, y, weights, x_mean, y_mean)
    return x_mean, y_mean, sxx, syy, sxy


@inlined_kernel
def sums_about(
    x: Array, y: Array, weights: Array, x_mean: float, y_mean: float
) -> tuple[float, float, float]:
    """Sxx, Syy and Sxy, for a kernel that already has the means."""
    sxx = syy = sxy = 0.0
    for i in range(weights.size):
        if weights[i] > 0:
            sxx += weights[i] * (x[i] - x_mean) ** 2
            syy += weights[i] * (y[i] - y_mean) ** 2
            sxy += weights[i] * (x[i] - x_mean) * (y[i] - y_mean)
    return sxx, syy, sxy


@dataclass(frozen=True)
class Line:
    """A line for each series along the last axis. What the points do not determine is NaN."""

    total_weight: Array
    """The sum of the weights."""
    x_mean: Array
    """The weighted mean of x."""
    y_mean: Array
    """The weighted mean of y."""
    sxx: Array
    """The weighted sum of squares of x about its mean."""
    syy: Array
    """That of y."""
    sxy: Array
    """The weighted sum of their products."""
    slope: Array
    """The rise in y for a unit of x."""
    squares: Array
    """The weighted sum of squares of y about the line."""

    @classmethod
    def fit(cls, x: Array, y: Array, weights: Array, regression: Regression = "predictive") -> Self:
        """`x` and `y` are broadcast to the shape of `weights`."""
        (x_mean, dx), (y_mean, dy) = centred(x, weights), centred(y, weights)
        sxx, syy, sxy = total(weights * dx * dx), total(weights * dy * dy), total(weights * dx * dy)
        if regression == "functional":
            slope = np.sqrt(ratio(syy, sxx))
        else:
            slope = ratio(syy, sxy) if regression == "calibration" else ratio(sxy, sxx)
        squares = total(weights * (dy - slope[..., None] * dx) ** 2)
        return cls(total(weights), x_mean, y_mean, sxx, syy, sxy, slope, squares)

    def at(self, x: Array | float) -> Array:
        """The line's y."""
        return self.y_mean + self.slope * (x - self.x_mean)

    def prediction_factor(self, x: Array) -> Array:
        """The variance of a new y about the line at `x`, over the residual variance."""
        return 1 + ratio(1, self.total_weight) + ratio((x - self.x_mean) ** 2, self.sxx)


def centred(values: Array, weights: Array) -> tuple[Array, Array]:
    """The weighted mean along the last axis, and the departures from it; zero where no weight."""
    mean = ratio(total(weights * np.where(weights > 0, values, 0.0)), total(weights))
    return mean, np.where(weights > 0, values - mean[..., None], 0.0)
