"""Abundance indices."""

from dataclasses import dataclass, replace
from typing import Literal

from mse.numerics.arrays import Array

SurveyKind = Literal["numbers", "biomass", "ssb", "exploitable", "lengths"]


@dataclass(frozen=True)
class Survey:
    """One survey or catch-rate series.

    `index` is (replicate, year, age), already divided by effort, with NaN where it is missing.
    Zero is a value, though an estimator may treat it as missing. `kind` says what is indexed:
    numbers at `ages`, or total, spawning or exploitable biomass, for which `ages` is None and the
    last axis has length 1. `timing` holds the start and end as fractions of the year. `effort` is
    (year,), and `cv` has the shape of `index`. A survey of the kind `lengths` counts fish in the
    classes whose `lengths` it gives, and stands in `Observations.length_surveys`.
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

    @property
    def last_year(self) -> int:
        """The last year of the series, whether or not it has a value."""
        return int(self.first_year + self.index.shape[1] - 1)

    def until(self, year: int) -> "Survey":
        """The series without the years after `year`; it may be left with none."""
        stop = max(year - self.first_year + 1, 0)
        return replace(
            self,
            index=self.index[:, :stop],
            effort=None if self.effort is None else self.effort[:stop],
            cv=None if self.cv is None else self.cv[:, :stop],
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
        )
