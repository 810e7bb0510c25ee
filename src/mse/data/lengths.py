"""Length frequencies."""

from dataclasses import dataclass, replace

import numpy as np

from mse.numerics.arrays import Array


@dataclass(frozen=True)
class Lengths:
    """Numbers in the catch or its sample, (replicate, year, class); NaN in a year not sampled.

    `classes` holds the length that stands for each class, rising, in the user's own unit.
    `at_age` (replicate or 1, age, class) is the share of each age of the unfished stock in each
    class at mid-year, where an observation model lets managers know it. `mean_error`
    (replicate, year) multiplies any mean length, for error that the frequencies do not show.
    """

    first_year: int
    classes: Array
    numbers: Array
    at_age: Array | None = None
    mean_error: Array | None = None

    @property
    def last_year(self) -> int:
        """The last year of the table."""
        return int(self.first_year + self.numbers.shape[1] - 1)

    def until(self, year: int) -> "Lengths":
        """The table without the years after `year`."""
        return self._years(0, max(year - self.first_year + 1, 0))

    def since(self, year: int) -> "Lengths":
        """The table without the years before `year`."""
        return self._years(max(year - self.first_year, 0), None)

    def _years(self, start: int, stop: int | None) -> "Lengths":
        return replace(
            self,
            first_year=self.first_year + start,
            numbers=self.numbers[:, start:stop],
            mean_error=None if self.mean_error is None else self.mean_error[:, start:stop],
        )


def first_capture(numbers: Array, classes: Array) -> Array:
    """Lc: the shortest class with half the numbers of the largest; NaN with no fish.

    The last axis of `numbers` is the class.
    """
    peak = numbers.max(axis=-1, keepdims=True)
    return np.where(peak[..., 0] > 0, classes[(numbers >= peak / 2).argmax(axis=-1)], np.nan)
