"""Records of catch and effort, classified by year and by factors such as gear and area."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mse.errors import InputError, listed, suggest
from mse.formats.cells import Sheet, column_key
from mse.notes import note
from mse.numerics.arrays import Array, ratio
from mse.size_limits import check_size

_NOT_FACTORS = ("year", "age", "catch", "effort", "cpue", "catch_rate")


@dataclass(frozen=True)
class Records:
    """One entry a record. `year` points into `years`, and `codes` (record, factor) into `levels`.

    A component is a combination of levels that occurs.
    """

    years: Array
    year: Array
    catch: Array
    effort: Array
    levels: Mapping[str, Array]
    codes: Array

    @classmethod
    def read(cls, sheet: Sheet, factors: Sequence[str]) -> "Records":
        """Check and classify the rows of a table."""
        years, year = np.unique(sheet.whole("year"), return_inverse=True)
        check_size(sheet.source, np.ptp(years) + 1, "years")
        levels, codes = {}, np.zeros((year.size, len(factors)), np.int64)
        for at, factor in enumerate(factors):
            levels[factor], codes[:, at] = np.unique(sheet.labels(factor), return_inverse=True)
        catch, effort = sheet.amounts("catch"), sheet.amounts("effort", positive=True)
        return cls(years, year, catch, effort, levels, codes)

    @cached_property
    def components(self) -> tuple[Array, Array]:
        """The codes of each component, (component, factor), and the component of each record."""
        return np.unique(self.codes, axis=0, return_inverse=True)

    def name(self, codes: Array) -> str:
        """A component in words."""
        pairs = zip(self.levels.items(), codes, strict=True)
        return ", ".join(f"{factor} {names[code]}" for (factor, names), code in pairs) or "all"

    def by_cell(self, values: Array) -> Array:
        """The sum of one value a record: (year, component)."""
        shape = (self.years.size, len(self.components[0]))
        check_size("The table of years by components", shape[0] * shape[1], "values")
        cell = self.year * shape[1] + self.components[1]
        return np.bincount(cell, values, shape[0] * shape[1]).reshape(shape)

    def rates(self) -> tuple[Array, Array]:
        """Catch over effort, and its variance as a ratio estimate: each (year, component).

        The rate is NaN in a cell without records, and the variance in one with fewer than two.
        """
        effort, n = self.by_cell(self.effort), self.by_cell(np.ones(self.year.size))
        rate = ratio(self.by_cell(self.catch), effort)
        residuals = self.catch - rate[self.year, self.components[1]] * self.effort
        return rate, ratio(n * self.by_cell(residuals**2), (n - 1) * effort**2)

    def standard(self, wanted: Mapping[str, str]) -> int:
        """The component with the most records, then catch, among those with the wanted levels."""
        codes, component = self.components
        fits = np.ones(len(codes), bool)
        for given, level in wanted.items():
            if (factor := column_key(given)) not in self.levels:
                raise InputError(f"standard.{given}: no such factor. {suggest(given, self.levels)}")
            if level not in (names := self.levels[factor]):
                raise InputError(f"standard.{given}: '{level}' is not one of {listed(names, 20)}.")
            fits &= names[codes[:, list(self.levels).index(factor)]] == level
        if not fits.any():
            raise InputError("standard: no record has all those levels. Choose ones that fished.")
        order = np.lexsort((np.bincount(component, self.catch), np.bincount(component), fits))
        if self.levels:
            note(f"The index is the catch rate of {self.name(codes[order[-1]])}.")
        return int(order[-1])


def choose_factors(sheet: Sheet, given: Sequence[str] | None) -> list[str]:
    """The columns that classify records: those given, or all that have no other meaning."""
    others = [key for key in sheet.columns if key not in _NOT_FACTORS]
    if given is not None:
        for name in given:
            if column_key(name) not in others:
                raise InputError(f"factors: '{name}' cannot be one. {suggest(name, others)}")
        return list(dict.fromkeys(map(column_key, given)))
    for key in others:
        if (count := len(set(sheet.text(key)))) > max(len(sheet.rows) / 2, 12):
            raise InputError(
                f"{sheet.source}: {key} has {count} values in {len(sheet.rows)} rows, so it is no "
                "factor. Name the columns that are, such as factors=[gear,area]."
            )
    note(f"The factors are: {', '.join(others) or 'none'}. Set factors to choose others.")
    return others


def without_idle_rows(sheet: Sheet, factors: Sequence[str]) -> Sheet:
    """The table less its rows of totals, and those with neither catch nor effort."""
    totals = np.zeros(len(sheet.rows), bool)
    for factor in factors:
        totals |= np.char.lower(sheet.text(factor).astype(str)) == "total"
    idle = (np.nan_to_num(sheet.numbers("effort")) == 0) & (
        np.nan_to_num(sheet.numbers("catch")) == 0
    )
    for rows, what in ((totals, "are totals"), (idle, "have neither catch nor effort")):
        if rows.any():
            note(f"{sheet.source}: {rows.sum()} row(s) {what}, and are left out.")
    if (totals | idle).all():
        raise InputError(f"{sheet.source} has no record of fishing. Add the data.")
    return sheet.take(~(totals | idle))
