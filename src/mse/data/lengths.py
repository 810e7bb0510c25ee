"""Length frequencies."""

from dataclasses import dataclass, replace

from mse.numerics.arrays import Array


@dataclass(frozen=True)
class Lengths:
    """Numbers in the catch or its sample, (replicate, year, class); NaN in a year not sampled.

    `classes` holds the length that stands for each class, rising, in the user's own unit.
    `at_age` (replicate or 1, age, class) is the share of each age of the unfished stock in each
    class at mid-year, where an observation model lets managers know it.
    """

    first_year: int
    classes: Array
    numbers: Array
    at_age: Array | None = None

    @property
    def last_year(self) -> int:
        """The last year of the table."""
        return int(self.first_year + self.numbers.shape[1] - 1)

    def until(self, year: int) -> "Lengths":
        """The table without the years after `year`."""
        return replace(self, numbers=self.numbers[:, : max(year - self.first_year + 1, 0)])
