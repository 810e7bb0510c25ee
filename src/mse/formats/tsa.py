"""The tables of TSA (Fryer 2002): a title, the years, the ages, a survey's timing, then rows."""

import re

import numpy as np

from mse.data.survey import Survey
from mse.errors import InputError
from mse.formats.lines import TITLE_LINES, Lines
from mse.formats.names import QUANTITIES, name_of
from mse.formats.raw import Grid, RawStock
from mse.numerics.arrays import Array
from mse.size_limits import check_size

_AGE = re.compile(r"(\d{1,3})(?:\.0*)?(\+?)", re.ASCII)
_YEARS = range(1800, 2200)


def years_at(file: Lines) -> int | None:
    """The index of the line with the first and last year, if the file is such a table.

    In a Lowestoft file, a line of figures stands above the years.
    """
    for at in range(min(TITLE_LINES, len(file.lines) - 2)):
        if file.lines[at].all_numbers:
            years = file.whole(at, 2) if len(file.numbers(at)) == 2 else []
            dated = years and all(year in _YEARS for year in years)
            return at if dated and _ages(file, at + 1) and file.numbers(at + 2) else None
    return None


def is_survey(file: Lines) -> bool:
    """Whether a line of timing follows the ages."""
    at, ages = _header(file)
    timing = file.numbers(at + 2)
    if len(timing) != 2 or not 0 <= timing[0] <= timing[1] <= 1:
        return False
    rows = sum(line.all_numbers for line in file.lines[at + 2 :])
    return len(ages) != 2 or rows > len(file.span(at, "years"))


def add_by_name(raw: RawStock, file: Lines) -> None:
    """Add a survey, or a table as the quantity that its file is named for."""
    if is_survey(file):
        raw.surveys.append(read_tsa_survey(file, file.path.stem))
    elif (quantity := name_of(file.path.stem).at_age().meaning) in QUANTITIES.values():
        add_table(raw, quantity, file)
    else:
        raise InputError(f"{file.path} has no type code. Name it for what it holds, as catch_n.")


def add_table(raw: RawStock, quantity: str, file: Lines) -> None:
    """Add a table as a quantity. A plus sign after the last age marks a plus group."""
    raw.add(quantity, read_tsa_table(file))
    if file.lines[_header(file)[0] + 1].fields[1].endswith("+"):
        raw.plus_group = True


def read_tsa_table(file: Lines) -> Grid:
    """A table by year and age. NA and -1 are missing."""
    at, ages = _header(file)
    years = file.span(at, "years")
    values = _rows(file, at + 2, years, ages)
    values[values == -1] = np.nan
    return Grid(str(file.path), years, ages, values[None])


def read_tsa_survey(file: Lines, name: str) -> Survey:
    """An index by year and age, already divided by effort. Negative values are missing."""
    at, ages = _header(file)
    years, (start, end) = file.span(at, "years"), file.numbers(at + 2)
    index = _rows(file, at + 3, years, ages)
    index[index < 0] = np.nan
    return Survey(name, years.start, index[None], (ages[0], ages[-1]), (start, end))


def _ages(file: Lines, at: int) -> range:
    ends = [_AGE.fullmatch(field) for field in file.lines[at].fields]
    if len(ends) != 2 or not (ends[0] and ends[1]):
        return range(0)
    return range(int(ends[0][1]), int(ends[1][1]) + 1)


def _header(file: Lines) -> tuple[int, range]:
    if (at := years_at(file)) is None:
        raise InputError(
            f"{file.path} is not a table for TSA. After a title it should have the first and last "
            "year on one line, and the first and last age on the next."
        )
    check_size(file.path, len(ages := _ages(file, at + 1)), "ages")
    return at, ages


def _rows(file: Lines, at: int, years: range, ages: range) -> Array:
    """With no codes to say what it is, a table must have just the shape that its header gives."""
    values, after = file.block(at, years, len(ages))
    for index in range(at, after):
        if len(row := file.numbers(index)) > len(ages) and row[0] not in years:
            raise file.fault(
                index,
                f"the row has {len(row)} values for {len(ages)} ages. Remove the rest, such as a "
                "column of effort, or correct the header.",
            )
    if len(file.numbers(after)) >= len(ages) and file.lines[after].all_numbers:
        raise file.fault(
            after, f"there are more rows than the years {years[0]} to {years[-1]}. Correct them."
        )
    return values
