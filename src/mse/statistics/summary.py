"""Every statistic of one stock, by period."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from mse.errors import InputError, suggest
from mse.loop.simulate import Trajectories
from mse.numerics.arrays import Array
from mse.parts.settings import Part, Positive, Range, Settings, Share
from mse.statistics.breakdowns import over_parts
from mse.statistics.directions import DIRECTIONS
from mse.statistics.estimate import Estimate, mean_of
from mse.statistics.measures import MEASURES, Sample, assessment_error, ssb_error
from mse.store.manifest import CellRecord

_COLLAPSE_SHARE = 0.1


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
    period: str | None = None
    """The period of the verdict. Left out, the one that ends last; of several, the shortest."""
    blim: Positive | None = None
    """The SSB that risk is measured against (t, or spawning output), in place of a cell's Blim."""
    risk_limit: Share = 0.05
    """The greatest risk 3 that is acceptable."""
    collapse_share: Share = _COLLAPSE_SHARE
    """The share of Blim below which a stock has collapsed."""
    collapse_ssb: Positive | None = None
    """The SSB (t, or spawning output) that marks a collapse, in place of `collapse_share`."""
    bmsy: Positive | None = None
    """The Bmsy that SSB is compared with (t, or spawning output), in place of the true one."""
    fmsy: Positive | None = None
    """The Fmsy that Fbar is compared with (per year), in place of each replicate's true one."""
    msy: Positive | None = None
    """The MSY that the whole catch is compared with (t), in place of each replicate's true one."""
    extra: tuple[Statistic, ...] = ()
    """Statistics from plug-ins."""
    show: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    """The statistics of the report's quilt table and radar chart, in order. Left out, the usual."""

    @model_validator(mode="after")
    def _check_shown(self) -> Self:
        known = [*DIRECTIONS, *(each.label for each in self.extra)]
        for at, name in enumerate(shown := self.show or ()):
            if name not in known:
                raise ValueError(f"show: there is no statistic '{name}'. {suggest(name, known)}")
            if name in shown[:at]:
                raise ValueError(f"show has '{name}' twice. Drop one")
        return self

    @model_validator(mode="after")
    def _check_collapse(self) -> Self:
        if self.collapse_ssb and self.collapse_share != _COLLAPSE_SHARE:
            raise ValueError(
                "collapse_ssb and collapse_share both say what a collapse is. Drop one"
            )
        return self

    def blim_of(self, cell: CellRecord, stock: str) -> float:
        """The SSB (t, or spawning output) that the risk of one stock of a cell is measured by."""
        return self.blim or cell.reference_points[stock]["blim"]

    def collapse_level(self, blim: float) -> float:
        """The SSB (t) below which a stock has collapsed."""
        return self.collapse_ssb or blim * self.collapse_share

    def spans(self, years: Array) -> dict[str, slice]:
        """Each period's positions among the projected years."""
        spans = self._spans(years)
        if self.period is not None and self.period not in spans:
            raise InputError(
                f"statistics.period: a projection of {len(years)} years has no period "
                f"'{self.period}'. {suggest(self.period, spans)}"
            )
        return spans

    def calendar(self, years: Array) -> dict[str, tuple[int, int]]:
        """Each period's first and last years."""
        spans = self.spans(years)
        return {name: (int(years[at][0]), int(years[at][-1])) for name, at in spans.items()}

    def _spans(self, years: Array) -> dict[str, slice]:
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


def with_extra(stored: Mapping[str, Any], extra: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """Stored settings with only some of the user's own statistics, as when a plug-in is absent."""
    known = {*DIRECTIONS, *(each["name"] for each in extra)}
    show = [name for name in stored.get("show") or () if name in known]
    return {**stored, "extra": list(extra), "show": show or None}


def with_derived(paths: Trajectories, interval: int = 1) -> dict[str, Array]:
    """The stored series, with those that need the history as well.

    `interval` is the years between advice. No change in catch reaches back beyond the history's
    last year, since the procedure had no part in it.
    """
    series = dict(paths.series)
    ssb = np.hstack([paths.history["ssb"], series["ssb"]])
    first_year = int(paths.history_years[0])
    estimate = series["ssb_estimate"] * (np.nan if paths.own_scale else 1.0)
    series["ssb_error"] = ssb_error(ssb, first_year, estimate, series["data_year"])
    series["last_catch"] = np.hstack([paths.history["catch"][:, -1:], series["catch"][:, :-1]])
    earlier = np.pad(series["last_catch"], ((0, 0), (interval - 1, 0)), constant_values=np.nan)
    series["earlier_catch"] = earlier[:, : len(paths.years)]
    past = paths.history["catch"][:, ::-1]
    real = np.take_along_axis(past, (past > 0).argmax(axis=1)[:, None], axis=1)
    series["real_catch"] = np.broadcast_to(real, series["catch"].shape)
    return series


def summarise(
    paths: Trajectories, blim: float, settings: Statistics, interval: int = 1
) -> dict[tuple[str, str], Estimate]:
    """Estimates by (period, statistic). One that does not apply is left out."""
    series, blim = with_derived(paths, interval), settings.blim or blim
    collapsed = settings.collapse_level(blim)
    given = {"bmsy": settings.bmsy, "fmsy": settings.fmsy, "catch_at_fmsy": settings.msy}
    points = dict(paths.reference_points)
    points |= {name: np.full(len(series["ssb"]), value) for name, value in given.items() if value}
    estimates: dict[tuple[str, str], Estimate] = {}
    for period, span in settings.spans(paths.years).items():
        part = {name: values[:, span] for name, values in series.items()}
        sample = Sample(paths.years[span], part, blim, collapsed, points)
        for measure in MEASURES:
            estimates |= {(period, name): estimate for name, estimate in measure(sample)}
        if paths.breakdowns:
            found = over_parts(paths.breakdowns, len(paths.years), span, blim)
            estimates |= {(period, name): estimate for name, estimate in found}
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


def main_period(settings: Statistics, periods: Mapping[str, tuple[int, int]]) -> str:
    """The period that headline figures refer to, given each one's first and last years."""
    return settings.period or max(periods, key=lambda name: (*periods[name][::-1], name != "all"))
