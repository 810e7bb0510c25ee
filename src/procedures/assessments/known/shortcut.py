"""The shortcut: the truth with an error, in place of an assessment (ICES 1999, level A)."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import ClassVar, Self

import numpy as np

from mse import needs
from mse.data.belief import Belief, Outlook
from mse.data.observations import Observations
from mse.errors import InputError
from mse.notes import note
from mse.numerics.arrays import Array
from mse.parts.registry import register
from mse.parts.settings import Correlation, InputPath, Relative, Whole
from mse.randomness import Draws, autoregress
from mse.roles.assessment import Assessment
from procedures.assessments.known.perfect import revealed

_MEASURED = {"sd": "ssb_error_sd", "autocorrelation": "ssb_error_rho", "bias": "ssb_error_bias"}


@register("shortcut")
class Shortcut(Assessment[Array]):
    """Stock size is the truth times exp(e), and F the truth over it, so that catches still fit.

    e is a stationary AR(1) series with mean `bias`; with no bias the estimate is
    median-unbiased.
    """

    aliases: ClassVar = {"rho": "autocorrelation"}

    sd: Relative = 0.2
    """The standard deviation of the log error in stock size."""
    autocorrelation: Correlation = 0.5
    """The correlation of one year's error with the next."""
    bias: float = 0.0
    """The mean log error: 0.1 overestimates the stock by about 10%."""
    like: InputPath | None = None
    """The results of a full loop, whose errors in SSB set `sd`, `autocorrelation` and `bias`."""
    like_cell: Whole = 0
    """The cell of those results."""

    def prepare(self, data: Observations) -> Self:
        if self.like is None:
            return self
        if any(getattr(self, key) != Shortcut.model_fields[key].default for key in _MEASURED):
            raise InputError(
                f"assessment.like sets sd, {self.as_typed('autocorrelation')} and bias. Drop it, "
                "or drop those."
            )
        # The loop's workers never get here, and need not load Parquet.
        from mse.statistics.summary import whole_run_error
        from mse.store.folder import ResultsFolder

        paths, *others = ResultsFolder(self.like).trajectories(self.like_cell).values()
        errors = whole_run_error(paths)
        if others or "ssb_error_rho" not in errors:
            raise InputError(
                f"assessment.like: cell {self.like_cell} of {self.like} does not hold yearly "
                "estimates of one stock's SSB, with error. Choose a cell with a full assessment."
            )
        measured = {key: errors[name].value for key, name in _MEASURED.items()}
        note("The shortcut's " + ", ".join(f"{k} is {v:.3f}" for k, v in measured.items()) + ".")
        return self.replace(like=None, **measured)

    @property
    def needs(self) -> frozenset[str]:
        return frozenset({needs.TRUTH})

    @property
    def gives(self) -> frozenset[str]:
        return needs.BY_AGE

    def assess(
        self, data: Observations, previous: Belief[Array] | None, draws: Draws
    ) -> Belief[Array]:
        truth = revealed(data)
        error = self._error(previous, truth.data_year, draws)
        factor = np.exp(self.bias + error)

        at_age, forecast = truth.at_age, truth.forecast
        if at_age is not None:
            by_cell = factor[:, None, None]
            at_age = replace(at_age, stock_n=at_age.stock_n * by_cell, f=at_age.f / by_cell)
        series = {
            name: values / factor[:, None] if name == "fbar" else values * factor[:, None]
            for name, values in truth.series.items()
        }
        scaled = None if forecast is None else partial(_scaled_forecast, forecast, factor)
        return Belief(truth.status, truth.data_year, at_age, series, truth.values, scaled, error)

    def _error(self, previous: Belief[Array] | None, last_year: int, draws: Draws) -> Array:
        """The log error less its mean, carried on from the last assessment: (replicate,)."""

        def after(error: Array | None, year: int) -> Array:
            return autoregress(
                error, self.sd * draws.normal("assessment error", year), self.autocorrelation
            )

        if previous is None:
            return after(None, last_year)
        return reduce(after, range(previous.data_year + 1, last_year + 1), previous.memory)


def _scaled_forecast(
    forecast: Callable[[Array], Outlook], factor: Array, catches: Array
) -> Outlook:
    return _ScaledOutlook(forecast(catches / factor[:, None]), factor)


@dataclass(frozen=True)
class _ScaledOutlook:
    """The outlook for a stock that is `factor` times as large."""

    true: Outlook
    factor: Array

    def ssb(self, fbar: Array) -> Array:
        return self.factor * self.true.ssb(fbar)

    def ssb_after(self, fbar: Array) -> Array:
        return self.factor * self.true.ssb_after(fbar)

    def catch(self, fbar: Array, landings_only: bool = False) -> Array:
        return self.factor * self.true.catch(fbar, landings_only)
