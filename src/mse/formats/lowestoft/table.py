"""Lowestoft tables: five header lines, then values by year, by age, or by both."""

from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path

import numpy as np

from mse.errors import InputError
from mse.formats.lines import TITLE_LINES, Lines
from mse.formats.raw import Grid
from mse.notes import note
from mse.numerics.arrays import Array

TYPE_CODES = {
    1: "catch",
    2: "catch_n",
    3: "catch_wt",
    4: "stock_wt",
    5: "m",
    6: "maturity",
    7: "f_spawn",
    8: "m_spawn",
    21: "discards",
    22: "discards_n",
    23: "discards_wt",
    24: "catch",
    25: "catch_n",
    26: "catch_wt",
    27: "f",
    28: "stock_n",
}
"""The quantity for each type code. Those above 20 are FLR's."""
TERMINAL_F_CODES = (9, 10)


class LayoutCode(IntEnum):
    """The data format identifier, on the fifth line."""

    BY_YEAR_AND_AGE = 1
    BY_AGE = 2
    ONE_VALUE = 3
    AS_CATCH_WEIGHTS = 4
    BY_YEAR = 5


@dataclass(frozen=True)
class LowestoftTable:
    """`values` is (year, age), or (year, 1) if by year; None if it is "as catch weights"."""

    path: Path
    type_code: int
    years: range
    ages: range
    layout: LayoutCode
    values: Array | None

    def grid(self) -> Grid | None:
        """The table as one quantity of a stock, if it has values."""
        if self.values is None:
            return None
        ages = None if self.layout is LayoutCode.BY_YEAR else self.ages
        return Grid(str(self.path), self.years, ages, self.values[None])

    def required_grid(self) -> Grid:
        """The same, for a table that must have values."""
        if (grid := self.grid()) is None:
            raise InputError(f"{self.path}: layout 4 is for stock weights. Give its values.")
        return grid


def header_at(file: Lines) -> int | None:
    """The index of the line with the sex and type codes, if the file is such a table."""
    for at in range(TITLE_LINES):
        codes = file.whole(at, 2)
        ranges = file.whole(at + 1, 2) and file.whole(at + 2, 2)
        # Some spreadsheets pad the layout's line with zeros or NA.
        layout = file.whole(at + 3, 1) and not np.nan_to_num(file.numbers(at + 3)[1:]).any()
        if codes and abs(codes[0]) < 100 and ranges and layout:
            return at
    return None


def read_lowestoft_table(file: Lines) -> LowestoftTable:
    """Read a table. NA and -1 are missing."""
    at = header_at(file)
    if at is None:
        raise InputError(
            f"{file.path} is not a Lowestoft table. After a title it should have four lines: the "
            "sex and type codes, the first and last year, the first and last age, and the layout."
        )
    type_code, layout_code = file.whole(at, 2)[1], file.whole(at + 3, 1)[0]
    years, ages = file.span(at + 1, "years"), file.span(at + 2, "ages")
    if layout_code not in list(LayoutCode):
        raise file.fault(at + 3, "the layout code should be 1, 2, 3, 4 or 5. Correct it.")
    layout = LayoutCode(layout_code)
    values = (
        None
        if layout is LayoutCode.AS_CATCH_WEIGHTS
        else _values(file, at + 4, years, ages, layout)
    )
    return LowestoftTable(file.path, type_code, years, ages, layout, values)


def _values(file: Lines, at: int, years: range, ages: range, layout: LayoutCode) -> Array:
    by_year = layout in (LayoutCode.BY_YEAR_AND_AGE, LayoutCode.BY_YEAR)
    width = len(ages) if layout in (LayoutCode.BY_YEAR_AND_AGE, LayoutCode.BY_AGE) else 1
    values, at = file.block(at + _is_heading(file, at, ages), years if by_year else range(1), width)
    after = file.numbers(at)[:width]
    repeated = not by_year and after == values[0].tolist()
    if len(after) == width and file.lines[at].all_numbers and not repeated:
        note(
            f"{file.path}, line {file.lines[at].position}: this row and any after it are ignored, "
            f"as the header gives layout {layout} and the years {years[0]} to {years[-1]}."
        )
    values[values == -1] = np.nan
    shape = (len(years), 1 if layout is LayoutCode.BY_YEAR else len(ages))
    return np.broadcast_to(values, shape).copy()


def _is_heading(file: Lines, at: int, ages: range) -> bool:
    """Whether a line of units, or of the ages themselves, stands above the values."""
    if at >= len(file.lines):
        return False
    line = file.lines[at]
    words = not line.numbers and line.fields[0].isalpha()
    figures = [value for value in line.numbers if not np.isnan(value)]
    return words or (len(ages) > 2 and figures == list(ages) and bool(file.numbers(at + 1)))
