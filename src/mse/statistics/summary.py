"""Every statistic of one stock, by period."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from mse.errors import InputError
from mse.loop.simulate import Trajectories
from mse.numerics.arrays import Array
from mse.parts.settings import Part, Positive, Range, Settings, Share
from mse.statistics.estimate import Estimate, mean_of
from mse.statistics.measures import MEASURES, Sample, assessment_error, ssb_error


class Statistic(Part):
    """A user's own statistic: the mean of one figure from each replicate."""

    role: ClassVar[str] = "statistic"

    @abstractmethod
    def measure(self, sample: Sample) -> Array:
        """One finite value for each replicate."""


class Statistics(Settings):
    """How results are summarised. These can be changed afterwards, with `mse report`."""

    periods: Annotated[dict[str, Range], Field(min_length=1)] | None = None
    """Periods by name, in projected years from 1 or in calendar years. Left out: short (1 to 5),
    medium (6 to 10), long (the rest) and all."""
    blim: Positive | None = None
    """The SSB that risk is measured against (t), in place of each cell's Blim."""
    risk_limit: Share = 0.05
    """The greatest risk 3 that is acceptable."""
    collapse_share: Share = 0.1
    """The share of Blim below which a stock has collapsed."""
    extra: tuple[Statistic, ...] = ()
    """Statistics from plug-ins."""

    def spans(self, years: Array) -> dict[str, slice]:
        """Each period's positions among the projected years."""
        count = len(years)
        if self.periods is None:
            usual = {"short": (0, 5), "medium": (5, 10), "long": (10, count), "all": (0, count)}
            return {name: slice(a, min(b, count)) for name, (a, b) in usual.items() if a < count}
        spans = {}
        for name, (first, last) in self.periods.items():
            origin = int(years[0]) if first > count else 1
            if not 0 <= first - origin <= last - origin < count:
                raise InputError(
                    f"statistics.periods.{name}: {[first, last]} is not within the "
                    "projection, 1 to "
                    f"{count} or {years[0]} to {years[-1]}. Correct it, or run more years."
                )
            spans[name] = slice(first - origin, last - origin + 1)
        return spans


def with_derived(paths: Trajectories) -> dict[str, Array]:
    """The stored series, with those that need the history as well."""
    series = dict(paths.series)
    ssb = np.hstack([paths.history["ssb"], series["ssb"]])
    first_year = int(paths.history_years[0])
    series["ssb_error"] = ssb_error(ssb, first_year, series["ssb_estimate"], series["data_year"])
    series["last_catch"] = np.hstack([paths.history["catch"][:, -1:], series["catch"][:, :-1]])
    past = paths.history["catch"][:, ::-1]
    real = np.take_along_axis(past, (past > 0).argmax(axis=1)[:, None], axis=1)
    series["real_catch"] = np.broadcast_to(real, series["catch"].shape)
    return series


def summarise(
    paths: Trajectories, blim: float, settings: Statistics
) -> dict[tuple[str, str], Estimate]:
    """Estimates by (period, statistic). One that does not apply is left out."""
    series, blim = with_derived(paths), settings.blim or blim
    estimates: dict[tuple[str, str], Estimate] = {}
    for period, span in settings.spans(paths.years).items():
        part = {name: values[:, span] for name, values in series.items()}
        sample = Sample(
            paths.years[span], part, blim, blim * settings.collapse_share, paths.reference_points
        )
        for measure in MEASURES:
            estimates |= {(period, name): estimate for name, estimate in measure(sample)}
        for own in settings.extra:
            values = np.asarray(own.measure(sample), float)
            if values.shape != series["ssb"].shape[:1] or not np.isfinite(values).all():
                raise InputError(
                    f"statistics.extra: {own.label} must give one finite value a replicate."
                )
            estimates[period, own.label] = mean_of(values)
    return estimates


def whole_run_error(paths: Trajectories) -> dict[str, Estimate]:
    """The statistics of the error in SSB over every projected year, which need no Blim."""
    sample = Sample(paths.years, with_derived(paths), np.nan, np.nan, paths.reference_points)
    return dict(assessment_error(sample))


def main_period(periods: Mapping[str, object] | list[str]) -> str:
    """The period that headline figures refer to: the last, other than the whole projection."""
    return ([name for name in periods if name != "all"] or list(periods))[-1]
