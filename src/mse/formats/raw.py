"""A stock as it was read, before years and ages are chosen and its tables checked."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from mse.data.survey import Survey
from mse.data.tags import Tags
from mse.errors import InputError
from mse.numerics.arrays import Array

_ALIASES = {
    "catch_n": "cn canum catch_numbers catch_at_age",
    "catch_wt": "cw weca catch_weight catch_weights",
    "stock_wt": "sw west stock_weight stock_weights",
    "m": "nm natmor natural_mortality",
    "maturity": "mo mat matprop",
    "f_spawn": "pf fprop harvest_spwn f_spwn",
    "m_spawn": "pm mprop m_spwn",
    "landed_fraction": "lf",
    "landings_n": "ln lanum",
    "landings_wt": "lw wela",
    "discards_n": "dn dinum",
    "discards_wt": "dw wedi",
    "f": "harvest",
    "stock_n": "n",
    "catch": "la caton catches total_catch",
    "landings": "",
    "discards": "",
}
QUANTITIES = {alias: name for name, others in _ALIASES.items() for alias in (name, *others.split())}
"""The quantity that a column, sheet or file of a given name holds."""
NUMBERS = ("catch_n", "landings_n", "discards_n", "stock_n")
"""Numbers at age. The first that a stock has sets its years and ages."""
TOTAL_WEIGHTS = ("catch", "landings", "discards")
SERIES = ("advice", "catch_n", "recruit_wt", "full_wt")
"""Yearly figures that pass unchanged into `Observations.series`."""
YEARLY = (*TOTAL_WEIGHTS, "effort", *SERIES)


@dataclass(frozen=True)
class Grid:
    """One quantity by (replicate, year, age). With `ages` None, one column holds for all."""

    source: str
    years: range
    ages: range | None
    values: Array

    def during(self, years: range) -> Array:
        """The values in a run of years, NaN in those that the table does not have."""
        values = np.full((len(self.values), len(years), self.values.shape[2]), np.nan)
        start, stop = max(years.start, self.years.start), min(years.stop, self.years.stop)
        if start < stop:
            own = self.values[:, start - self.years.start : stop - self.years.start]
            values[:, start - years.start : stop - years.start] = own
        return values

    def at(self, years: range, ages: range) -> Array:
        """The values in some years, at ages that the table has."""
        columns = np.array(ages) - self.ages.start if self.ages else np.zeros(len(ages), int)
        return np.ascontiguousarray(self.during(years)[:, :, columns])

    def series(self, years: range) -> Array:
        """A table of one value a year, as (1, year)."""
        return self.during(years)[:1, :, 0]

    def without_ages(self) -> "Grid":
        """A table that is the same at every age, as one value a year."""
        return Grid(self.source, self.years, None, self.values[:, :, :1])

    @property
    def varies_by_age(self) -> bool:
        """Whether any year has different values at different ages."""
        values = np.nan_to_num(self.values)
        return bool(np.any(values != values[:, :, :1]))

    @property
    def known_years(self) -> range:
        """From the first year that has a value to the last. It is empty if there is none."""
        known = np.flatnonzero(np.isfinite(self.values).any(axis=(0, 2)))
        return self.years[known[0] : known[-1] + 1] if known.size else range(0)


@dataclass(frozen=True)
class RawFleet:
    """The tables of a `CatchFleet`."""

    name: str
    catch_n: Grid
    catch_wt: Grid | None = None
    weights: Grid | None = None
    sums: tuple[str, ...] = ()


@dataclass
class RawStock:
    """`at_age` is keyed by the columns of the stock CSV, and `yearly` by the names in `YEARLY`.

    `faults` holds what was wrong with files that could not be read.
    """

    name: str
    sources: list[Path] = field(default_factory=list)
    at_age: dict[str, Grid] = field(default_factory=dict)
    yearly: dict[str, Grid] = field(default_factory=dict)
    surveys: list[Survey] = field(default_factory=list)
    plus_group: bool | None = None
    fbar_ages: tuple[int, int] | None = None
    faults: list[str] = field(default_factory=list)
    catch_fleets: list[RawFleet] = field(default_factory=list)
    catch_n_weights: Grid | None = None
    tags: Tags | None = None
    as_filed: bool = False
    """Whether the tables go with a model of their own, so that ages and zero weights must stay."""
    modelled: frozenset[str] = frozenset()
    """The tables that such a model takes as observations, which may have gaps."""

    def add(self, quantity: str, grid: Grid, yearly: bool = False) -> None:
        """Add a table. One with no value at all is as good as absent."""
        tables = self.yearly if yearly or quantity in TOTAL_WEIGHTS else self.at_age
        if tables is self.yearly and grid.varies_by_age:
            raise InputError(
                f"{grid.source} is by age, but {quantity} is a weight with one value a year. If "
                f"it holds numbers at age, call it {quantity}_n."
            )
        if quantity in tables:
            raise InputError(
                f"{tables[quantity].source} and {grid.source} both hold {quantity}. Remove one, "
                "or correct its name or type code."
            )
        if grid.known_years:
            tables[quantity] = grid.without_ages() if tables is self.yearly else grid
