"""Weights, maturity, natural mortality and discarding, by year and age."""

from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np

from mse.numerics.arrays import Array, total


@dataclass(frozen=True)
class Biology:
    """Tables of shape (replicate, year, age), from the first catch year, with no missing values.

    A table that all replicates share has a first axis of length 1. Weights are kg, `m` is a
    yearly rate, `landed_fraction` is by number, and `f_spawn` and `m_spawn` are the shares of F
    and M that come before spawning.
    """

    m: Array
    maturity: Array
    stock_wt: Array
    landings_wt: Array
    discards_wt: Array
    landed_fraction: Array
    f_spawn: Array
    m_spawn: Array

    @property
    def n_years(self) -> int:
        """The number of years covered."""
        return int(self.m.shape[1])

    @property
    def catch_wt(self) -> Array:
        """Mean weight in the catch, landings and discards together."""
        landed = self.landed_fraction
        return landed * self.landings_wt + (1 - landed) * self.discards_wt

    def tables(self) -> dict[str, Array]:
        """Every table, by name."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def map(self, change: Callable[[Array], Array]) -> "Biology":
        """The result of one change to every table."""
        return Biology(**{name: change(table) for name, table in self.tables().items()})

    def years(self, start: int, stop: int) -> "Biology":
        """The years at positions `start` up to, but not including, `stop`."""
        return self.map(lambda table: table[:, start:stop])

    def ssb(self, stock_n: Array, f: Array) -> Array:
        """Biomass at spawning time, (replicate, year), from N on 1 January and F in these years."""
        survival = np.exp(-self.f_spawn * f - self.m_spawn * self.m)
        return total(stock_n * survival * (self.maturity * self.stock_wt))
