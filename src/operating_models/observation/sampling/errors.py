"""Lognormal observation errors, unbiased in the median."""

import numpy as np

from mse.numerics.arrays import Array, log_positive
from mse.randomness import Draws, autoregress, correlate, heavy_tailed
from mse.roles.fitted import ErrorForm

INDEPENDENT = ErrorForm()


class LogErrors:
    """A stream of errors by year and age. Ask for every year, in order.

    Each correlation is one figure, or (replicate,). A fit's `form` may have its own over ages.
    """

    def __init__(
        self,
        draws: Draws,
        stream: str,
        width: int,
        over_years: Array | float,
        over_ages: Array | float,
        form: ErrorForm = INDEPENDENT,
    ) -> None:
        self.draws, self.stream, self.width, self.form = draws, stream, width, form
        self.over_years, self.over_ages = np.reshape(over_years, (-1, 1)), np.ravel(over_ages)
        self.previous: Array | None = None
        self.correlate = None if form.correlation is None else correlate(form.correlation)

    def deviates(self, year: int) -> Array:
        """Errors with an sd of 1, but for heavy tails, and AR(1) by year: (replicate, width)."""
        z = self.draws.normal(self.stream, year, self.width)
        z = heavy_tailed(z, self.form.heavy_tails, self.draws, self.stream, year)
        if self.correlate is not None:
            z = self.correlate(z)
        for age in range(1, self.width if self.over_ages.any() else 0):
            z[:, age] = autoregress(z[:, age - 1], z[:, age], self.over_ages)
        if self.over_years.any():
            z = self.previous = autoregress(self.previous, z, self.over_years)
        return z

    def sd_of(self, predicted: Array, sd: Array | float) -> Array | float:
        """The log error of some predictions: `sd`, unless the fit links it to them."""
        if self.form.link is None:
            return sd
        level, slope = self.form.link
        exponent = level + (slope - 1) * log_positive(predicted)
        linked = ~np.isnan(exponent)
        return np.where(linked, np.sqrt(np.logaddexp(0, np.where(linked, exponent, 0))), sd)

    def factor(self, year: int, sd: Array | float) -> Array | float:
        """exp(sd z), (replicate, width), with z the year's `deviates`."""
        return np.exp(sd * self.deviates(year)) if np.any(sd) else 1.0


def overridden(form: ErrorForm, sd: object, age_correlation: object) -> ErrorForm:
    """A fit's form, without what is replaced by settings that are not None."""
    return ErrorForm(
        form.correlation if age_correlation is None else None,
        form.heavy_tails,
        form.link if sd is None else None,
        form.weights,
    )
