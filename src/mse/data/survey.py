"""Abundance indices."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from mse.numerics.arrays import Array, finite_mean

IndexKind = Literal["ssb", "biomass", "exploitable", "abundance", "catch", "fbar"]
"""What an index without ages may measure. `abundance` is the number of fish of all ages."""
SurveyKind = Literal["numbers", IndexKind, "lengths", "component"]
"""What a survey measures: `numbers` at age, `ssb`, `biomass`, `exploitable` biomass, `abundance`,
`catch`, `fbar`, numbers at `lengths`, or the larvae of a spawning `component`."""
STOPPED_AFTER = 3
"""An age that is missing from this many last surveys is taken to be counted no more."""


@dataclass(frozen=True)
class Survey:
    """One survey or catch-rate series.

    `index` is (replicate, year, age), already divided by effort, with NaN where it is missing.
    Zero is a value, though an estimator may treat it as missing. `kind` says what is indexed:
    numbers at `ages`, or an `IndexKind`, for which `ages` is None and the last axis has length 1.
    `timing` holds the start and end as fractions of the year. `effort` is
    (year,), and `cv` has the shape of `index`. A survey of the kind `lengths` counts fish in the
    classes whose `lengths` it gives, and stands in `Observations.length_surveys`. A `component`
    counts the larvae of one spawning component by period, and stands in `Observations.components`.

    `weights` (replicate or 1, year, age) weight each value in a likelihood; NaN is no weight.
    """

    name: str
    first_year: int
    index: Array
    ages: tuple[int, int] | None = None
    timing: tuple[float, float] = (0.0, 0.0)
    kind: SurveyKind = "numbers"
    effort: Array | None = None
    cv: Array | None = None
    lengths: Array | None = None
    weights: Array | None = None
    times: Array | None = None
    """(year,): the fraction of the year at which each value was seen, if a file says."""
    sd_factors: Array | None = None
    """(year,): what each year's standard deviation is multiplied by, as SPiCT's `stdevfac`."""

    @property
    def last_year(self) -> int:
        """The last year of the series, whether or not it has a value."""
        return int(self.first_year + self.index.shape[1] - 1)

    @property
    def held(self) -> Array:
        """The years in which it has any value."""
        return self.first_year + np.flatnonzero(~np.isnan(self.index).all(axis=(0, 2)))

    def trimmed(self) -> "Survey":
        """The series from its first value to its last."""
        held = self.held
        return self.since(int(held[0])).until(int(held[-1])) if held.size else self

    def until(self, year: int) -> "Survey":
        """The series without the years after `year`; it may be left with none."""
        stop = max(year - self.first_year + 1, 0)
        return replace(
            self,
            index=self.index[:, :stop],
            effort=None if self.effort is None else self.effort[:stop],
            cv=None if self.cv is None else self.cv[:, :stop],
            weights=None if self.weights is None else self.weights[:, :stop],
            times=None if self.times is None else self.times[:stop],
            sd_factors=None if self.sd_factors is None else self.sd_factors[:stop],
        )

    def since(self, year: int) -> "Survey":
        """The series without the years before `year`."""
        start = max(year - self.first_year, 0)
        return replace(
            self,
            first_year=self.first_year + start,
            index=self.index[:, start:],
            effort=None if self.effort is None else self.effort[start:],
            cv=None if self.cv is None else self.cv[:, start:],
            weights=None if self.weights is None else self.weights[:, start:],
            times=None if self.times is None else self.times[start:],
            sd_factors=None if self.sd_factors is None else self.sd_factors[start:],
        )


def recent_weights(values: Array, weights: Array, years: int = 5) -> Array:
    """Each age's geometric mean weight in its last `years` with a value; NaN if those have none.

    Both tables are (replicate, year, age), and their first replicate is used.
    """
    seen = values[0] > 0
    recent = seen & (np.cumsum(seen[::-1], axis=0)[::-1] <= years)
    return np.exp(finite_mean(np.log(np.where(recent, weights[0], np.nan)), axis=0))


def recent_factor(values: Array, sd_factors: Array) -> float:
    """The factor on a series' sd that stands for its future, as `recent_weights` does for weights.

    Both are (year,). A factor that is missing is 1.
    """
    factors = np.where(sd_factors > 0, sd_factors, 1.0)
    recent = recent_weights(values[None, :, None], factors[None, :, None])[0]
    return float(np.nan_to_num(recent, nan=1.0))
