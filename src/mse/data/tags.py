"""Recaptures of tagged fish."""

from dataclasses import dataclass, fields, replace

import numpy as np

from mse.numerics.arrays import Array


@dataclass(frozen=True)
class Tags:
    """One row for each year class, release year, recapture year and type of tag.

    `recaptured` is (replicate, row), and the rest are (row,), in order of recapture year.
    `released` and `scanned` are single fish, not thousands. Zero recaptures is a real count.
    """

    release_year: Array
    recapture_year: Array
    year_class: Array
    released: Array
    scanned: Array
    type: Array
    recaptured: Array

    @property
    def age(self) -> Array:
        """Each row's age at release, which may be above the plus group's."""
        return self.release_year - self.year_class

    @property
    def type_keys(self) -> Array:
        """Each row's type, counted from 0."""
        return np.unique(self.type, return_inverse=True)[1]

    def take(self, rows: Array) -> "Tags":
        """Only some rows, by mask or position."""
        return replace(self, **{x.name: getattr(self, x.name)[..., rows] for x in fields(self)})

    def until(self, year: int) -> "Tags":
        """The rows that are known at the end of `year`."""
        return self.take(self.recapture_year <= year)
