"""Numbers and fishing mortality at age, estimated or true."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mse.data.ages import Ages
from mse.data.biology import Biology
from mse.numerics.arrays import Array, total


@dataclass(frozen=True)
class StockAtAge:
    """`stock_n` on 1 January and yearly `f`, both (replicate, year, age), from `first_year`.

    `biology` covers at least those years. Numbers in thousands and weights in kg give tonnes.
    """

    first_year: int
    ages: Ages
    stock_n: Array
    f: Array
    biology: Biology

    @property
    def n_years(self) -> int:
        """The number of years covered."""
        return int(self.stock_n.shape[1])

    @property
    def last_year(self) -> int:
        """The last year with numbers and F."""
        return self.first_year + self.n_years - 1

    @property
    def years(self) -> Array:
        """Every year, in order."""
        return np.arange(self.first_year, self.last_year + 1)

    @cached_property
    def ssb(self) -> Array:
        """Biomass at spawning time: (replicate, year)."""
        return self.biology.years(0, self.n_years).ssb(self.stock_n, self.f)

    @cached_property
    def biomass(self) -> Array:
        """Total biomass on 1 January: (replicate, year)."""
        return total(self.stock_n * self.biology.stock_wt[:, : self.n_years])

    @cached_property
    def fbar(self) -> Array:
        """Mean F over the Fbar ages: (replicate, year)."""
        return self.ages.mean_f(self.f)

    @property
    def recruits(self) -> Array:
        """Numbers at the first age: (replicate, year)."""
        return self.stock_n[:, :, 0]

    def between(self, first: int, last: int) -> "StockAtAge":
        """Only the years `first` to `last`, as far as they exist."""
        start = max(first - self.first_year, 0)
        stop = min(last - self.first_year + 1, self.n_years)
        return replace(
            self,
            first_year=self.first_year + start,
            stock_n=self.stock_n[:, start:stop],
            f=self.f[:, start:stop],
            biology=self.biology.years(start, stop),
        )

    def stock_recruit_pairs(self) -> tuple[Array, Array]:
        """SSB and the recruits that it gave, the first age later: each (replicate, pair)."""
        lag = self.ages.first
        return self.ssb[:, : max(self.n_years - lag, 0)], self.recruits[:, lag:]
