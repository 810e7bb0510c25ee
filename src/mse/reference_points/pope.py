"""Pope's plot of reciprocals, and the F of collapse that it gives (ICES 1999, section 3.2).

With x the unfished SSB over SSB, and y the unfished recruitment over recruitment, a Beverton-Holt
curve is the line y = 1 + m (x - 1). Its slope m is the least share of unfished SSB per recruit at
which the stock replaces itself. The source leaves the fitting open, so that is ours.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mse.numerics.arrays import Array
from mse.parts.settings import Count, Positive, Settings

LEAST_X = 2.0
"""Nearer to (1, 1), a little noise in recruitment gives a point any slope at all."""
_CAUTIOUS_PERCENT = 90


class Pope(Settings):
    """The settings of Pope's plot of reciprocals, which gives an F of collapse."""

    unfished_recruits: Positive | None = None
    """The recruitment (thousands) of the unfished stock. Left out, that of a Beverton-Holt fit."""
    span: Count = 7
    """The years in each running mean of the cautious version."""


class Reciprocals(NamedTuple):
    """Points (pair,) of the plot, in year order. One that is missing is NaN."""

    x: Array
    y: Array

    def running_means(self, span: int) -> "Reciprocals":
        """Of SSB and of recruits, each with the years before it; NaN if any is missing.

        It is a run's total of recruits that replaces a stock. Means of x and y would let one failed
        year class stand for the whole run.
        """
        padded = (np.concatenate([np.full(span - 1, np.nan), 1 / each]) for each in self)
        return Reciprocals(*(1 / sliding_window_view(each, span).mean(axis=1) for each in padded))

    def fitted_slope(self) -> float:
        """That of least absolute deviations. NaN if SSB was never low enough to show it."""
        if not np.any(self.x >= LEAST_X):
            return np.nan
        x, y = (each[np.isfinite(self.x) & (self.x != 1)] - 1 for each in self)
        order = np.argsort(y / x)
        weights = np.cumsum(np.abs(x[order]))
        return float((y / x)[order][np.searchsorted(weights, weights[-1] / 2)])

    def cautious_slopes(self) -> tuple[float, float]:
        """The 90th percentile of the slopes to the points at low SSB, and the steepest."""
        x, y = (each[self.x >= LEAST_X] - 1 for each in self)
        if not x.size:
            return np.nan, np.nan
        return float(np.percentile(y / x, _CAUTIOUS_PERCENT)), float(np.max(y / x))
