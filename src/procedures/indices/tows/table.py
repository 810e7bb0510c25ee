"""A survey's tows and strata, read from tables and checked."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mse.errors import InputError, listed
from mse.formats.cells import NoTable, Sheet, read_sheet
from mse.notes import note
from mse.numerics.arrays import Array
from mse.size_limits import check_size

TOW_COLUMNS = ("tow", "set", "haul", "station")
COUNT_COLUMNS = ("numbers", "number", "n", "count")


@dataclass(frozen=True)
class Tows:
    """`year`, `stratum` and `name` are by tow, and `of_row` gives the tow of each row of the table.

    `stratum` is a position in `strata`.
    """

    year: Array
    strata: Array
    stratum: Array
    name: Array
    of_row: Array

    @classmethod
    def read(cls, sheet: Sheet) -> "Tows":
        """Rows of the same year, stratum and tow are one tow. With no tow column, each row is."""
        years = sheet.whole("year")
        check_size(sheet.source, np.ptp(years) + 1, "years")
        if "stratum" in sheet.columns:
            strata, stratum = np.unique(sheet.labels("stratum"), return_inverse=True)
        else:
            note(f"{sheet.source} has no stratum column, so the survey is taken as one stratum.")
            strata, stratum = np.array(["all"]), np.zeros_like(years)
        if column := sheet.first_of(*TOW_COLUMNS):
            names = sheet.labels(column)
        elif split := sheet.first_of("length", "age", "sex"):
            raise InputError(f"{sheet.source} is by {split}, so it needs a column 'tow'. Add it.")
        else:
            names = np.array(sheet.rows).astype(str)
        keys = np.column_stack([years, stratum, np.unique(names, return_inverse=True)[1]])
        _, first, of_row = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        if first.size < of_row.size and not sheet.first_of("length", "age"):
            note(f"{sheet.source}: rows of the same year, stratum and {column} are added up.")
        return cls(years[first], strata, stratum[first], names[first], of_row)

    def without(self, dropped: Array) -> "Tows":
        """The other tows, for the table without the rows of those that are `dropped`: (tow,)."""
        kept = ~dropped
        of_row = (np.cumsum(kept) - 1)[self.of_row[kept[self.of_row]]]
        return Tows(self.year[kept], self.strata, self.stratum[kept], self.name[kept], of_row)

    def add_up(self, values: Array, position: Array | int = 0, width: int = 1) -> Array:
        """The sum of one value a row, whose class is at `position`: (tow, class)."""
        check_size("The table of tows by classes", self.year.size * width, "values")
        cells = np.bincount(self.of_row * width + position, values, self.year.size * width)
        return cells.reshape(-1, width)


def standard_catches(
    sheet: Sheet, column: str, duration: float | None, distance: float | None
) -> Array:
    """Each row's catch, raised from its subsample and scaled to a standard tow."""
    catch = sheet.amounts(column)
    caught = sheet.take(catch > 0)
    scale = np.ones(len(caught.rows))
    if "sampled_weight" in sheet.columns:
        scale *= caught.amounts("total_weight", True) / caught.amounts("sampled_weight", True)
        caught.require("sampled_weight", scale >= 1, "within total_weight")
        note("Catches are raised by total_weight over sampled_weight.")
    for key, standard in (("duration", duration), ("distance", distance)):
        if standard:
            scale *= standard / caught.amounts(key, positive=True)
    if not (duration or distance) and (by := sheet.first_of("distance", "duration")):
        note(f"Catches are not scaled by {by}. Set standard_{by} if they should be.")
    catch[catch > 0] *= scale
    return catch


def stratum_sizes(
    sheet: Sheet, path: Path | None, strata: Array, swept_area: float | None
) -> tuple[Array, bool]:
    """The size of each stratum, and whether that is in standard tows rather than area."""
    table = sheet if path is None else _strata_table(path)
    column = table.first_of("units", "area")
    if swept_area and column != "area":
        raise InputError("swept_area is for strata that are given by `area`, not units. Drop it.")
    if column is None:
        if strata.size > 1 or path:
            raise InputError(
                "strata: give a table of each `stratum` with its `area`, or its `units`: the "
                "number of standard tows that would cover it."
            )
        return np.ones(1), False
    names = (
        table.labels("stratum")
        if path or "stratum" in table.columns
        else strata.repeat(len(table.rows))
    )
    values = table.amounts(column, positive=True)
    sizes = dict(zip(names, values, strict=True))
    table.require(
        column, values == [sizes[name] for name in names], "the same all through its stratum"
    )
    if unknown := [name for name in strata if name not in sizes]:
        raise InputError(
            f"{table.source} has no stratum {listed(unknown)}. Add it, with its {column}."
        )
    if unused := [name for name in sizes if name not in strata]:
        note(f"The index leaves out the strata that never have a tow: {listed(unused)}.")
    size = np.array([sizes[name] for name in strata])
    return size / (swept_area or 1.0), column == "units" or swept_area is not None


def _strata_table(path: Path) -> Sheet:
    try:
        return read_sheet(path, "units")
    except NoTable:
        return read_sheet(path, "area")


def length_classes(sheet: Sheet, width: float | None) -> Array:
    """Each row's length; or the middle of its class, among classes of a `width` from 0."""
    lengths = sheet.amounts("length")
    return np.round((np.floor(lengths / width + 1e-9) + 0.5) * width if width else lengths, 9)
