"""Finding the table among rows of cells: below any titles, and above any totals and notes."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice, pairwise

import numpy as np

from mse.errors import InputError
from mse.formats.cells.columns import Sheet, column_key, new_sheet, year_of
from mse.formats.names import LENGTH_COLUMNS, is_time
from mse.formats.numbers import MISSING, in_some_style
from mse.formats.units import is_unit
from mse.notes import note
from mse.size_limits import check_size

Row = tuple[int, list[str]]
"""A row's position in its file, and its cells without padding."""

_TITLE_ROWS = 50
_SUM_OF_YEARS = re.compile(r"\d{5}")
_FEWEST_FISH = 50
_STRAY_SHARE = 0.05
AGE_LABEL = re.compile(r"(?:age_?|a|x)?(\d{1,3})_?(?:\+|plus)?", re.ASCII)
_KEY_VALUE = re.compile(r"\d[\d.,\xa0]*(?:[eE][-+]?\d+)?\+?")
_NAME = re.compile(r"\w+_\w+")
_SUMMARY = re.compile(r"(grand |sub)?total|sum|mean|average", re.IGNORECASE)


@dataclass(frozen=True)
class _Header:
    """The names of the columns, and the places of those whose numbers mark a row of data.

    `padded` is its width with any empty cells at its end, and `unit` is what its corner states.
    The name of the key is `guessed` if that corner is empty.
    In a table with a row for each stock, a name with any figure marks one.
    """

    cells: list[str]
    key_at: int
    others_at: tuple[int, ...] = ()
    padded: int = 0
    unit: str = ""
    guessed: bool = False
    if_years: bool = False
    """Whether it is a header only if the rows' names turn out to be years."""

    def starts_data(self, cells: Sequence[str]) -> bool:
        if self.key_at < len(cells) and column_key(self.cells[self.key_at]) in ("stock", "fleet"):
            return bool(cells[self.key_at]) and any(map(_is_figure, cells))
        if self.key_at < len(cells) and column_key(self.cells[self.key_at]) == "name":
            name = cells[self.key_at]
            valued = any(map(_is_figure, cells)) and not _SUMMARY.match(name)
            return valued or bool(_NAME.fullmatch(name))
        if (
            cells
            and _SUMMARY.fullmatch(cells[0])
            and any(_SUM_OF_YEARS.match(x) for x in cells[self.key_at :][:1])
        ):
            return False
        places = (self.key_at, *self.others_at)
        return any(at < len(cells) and _KEY_VALUE.fullmatch(cells[at]) for at in places)


def from_rows(
    rows: Iterable[Row], source: str, name: str, key: str, semicolons: bool = False
) -> Sheet | None:
    """The table whose header names `key`, if there is one."""
    filled = (row for row in rows if any(row[1]))
    header, first = _find_header(filled, source, key)
    if header is None:
        return None
    body, positions = [], []
    for position, cells in _data_rows(chain(first, filled), header, source):
        body.append(cells)
        positions.append(position)
        check_size(source, len(body) * len(cells), "values")
    if not body:
        raise InputError(f"{source} has a header but no rows with a {key}. Add the data.")
    columns = list(np.array(body, object).T)
    sheet = new_sheet(source, name, header.cells, columns, np.array(positions), semicolons)
    if header.guessed:
        sheet = replace(sheet, headings={**sheet.headings, header.cells[header.key_at]: ""})
    return replace(sheet, units={"value": header.unit}) if header.unit else sheet


def from_row_of_ages(rows: Iterable[Row], source: str, name: str, semicolons: bool) -> Sheet | None:
    """A table that is only a row of ages above a row of values, with `age` and `value` columns."""
    filled = list(islice((row for row in islice(rows, _TITLE_ROWS) if _has_figures(row[1])), 3))
    if len(filled) != 2 or len(filled[0][1]) != len(filled[1][1]):
        return None
    pairs = [pair for pair in zip(filled[0][1], filled[1][1], strict=True) if pair[0]]
    labels = [AGE_LABEL.fullmatch(column_key(label)) for label, _ in pairs]
    ages = [int(label[1]) for label in labels if label]
    if len(ages) < max(len(pairs), 3) or ages != list(range(ages[0], ages[0] + len(ages))):
        return None
    columns = [np.array(ages), np.array([value for _, value in pairs], object)]
    positions = np.full(len(ages), filled[1][0])
    return new_sheet(source, name, ["age", "value"], columns, positions, semicolons)


def from_single_fish(rows: Iterable[Row], source: str, name: str, semicolons: bool) -> Sheet | None:
    """LBSPR's lengths of single fish: a column for each year, too long to be one of ages."""
    filled = (row for row in rows if any(row[1]))
    headers = (_without_padding(cells) for _, cells in islice(filled, _TITLE_ROWS))
    header = next((cells for cells in headers if any(map(_is_figure, cells))), [""])
    if not all(years := [year_of(column_key(cell)) for cell in header]):
        return None
    fish, count = [], 0
    for count, (position, cells) in enumerate(filled, 1):
        if any(cells[len(years) :]):
            return None
        fish += [
            (year, x, position)
            for year, x in zip(years, cells, strict=False)
            if x.lower() not in MISSING
        ]
        check_size(source, count * len(years), "values")
    if count < _FEWEST_FISH or not fish:
        return None
    year, length, positions = np.array(fish, object).T
    columns = [year.astype(int), length, np.ones(len(fish))]
    sheet = new_sheet(source, name, ["year", "length", "numbers"], columns, positions, semicolons)
    note(f"{source} is taken as the lengths of single fish, and put in classes of one unit.")
    return sheet.with_column("length", np.floor(sheet.amounts("length", positive=True)))


def _without_padding(cells: list[str]) -> list[str]:
    return cells[: max(at for at, cell in enumerate(cells) if cell) + 1]


def _find_header(rows: Iterator[Row], source: str, key: str) -> tuple[_Header | None, list[Row]]:
    """The last row above the data that could be a header, and the rows since that were read."""
    header, since = None, list[Row]()
    for _, (position, cells) in zip(range(_TITLE_ROWS), rows, strict=False):
        check_size(source, len(cells), "columns")
        found = _as_header(cells, key)
        # Under a title that has the word "year", a header's ages or years look like data.
        first = column_key(next(filter(None, cells))) in (key, *LENGTH_COLUMNS)
        if header and header.if_years and not year_of(cells[0]):
            header = None
        if header and header.starts_data(cells) and not (found and first):
            return _with_row_names(header, cells), [*since, (position, cells)]
        if found:
            header, since = replace(found, padded=len(cells)), []
        else:
            since.append((position, cells))
    return None if header and header.if_years else header, since


def _as_header(cells: list[str], key: str) -> _Header | None:
    keys = [column_key(cell) for cell in cells]
    named = [at for at, each in enumerate(keys) if each]
    if len(named) < 2:
        return None
    cells = cells[: named[-1] + 1]
    if key in keys:
        return _Header(cells, keys.index(key))
    if key != "year":
        return None
    for side in ("age", *LENGTH_COLUMNS, "fleet"):
        if side in keys and any(map(year_of, keys)):
            return _Header(cells, keys.index(side))
    if times := [at for at, each in enumerate(keys) if is_time(each)]:
        return _Header(cells, times[0], tuple(times[1:]))
    # FLBEIA puts the unit in the corner, above the ages and beside the years.
    years = [year_of(keys[at]) or 0 for at in named[1:]]
    if len(years) > 2 and set(np.diff(years)) == {1} and is_unit(unit := cells[named[0]]):
        return _Header([*cells[: named[0]], "age", *cells[named[0] + 1 :]], named[0], unit=unit)
    # R and pandas leave the corner of a matrix empty.
    corner, labels = named[0] - 1, [keys[at].removeprefix("x").rstrip("+") for at in named]
    if corner >= 0 and all(label.isascii() and label.isdigit() for label in labels):
        side = "age" if all(map(year_of, labels)) else "year"
        return _Header([*cells[:corner], side, *cells[corner + 1 :]], corner, guessed=True)
    if corner == 0 and {"catch", "landings"}.intersection(keys):
        return _Header(["year", *cells[1:]], 0, guessed=True, if_years=True)
    return None


def _with_row_names(header: _Header, first: list[str]) -> _Header:
    """R's `write.table` numbers the rows, and gives that column no header."""
    if len(first) == len(header.cells) + 1 and first[0] == "1" and first[-1]:
        shifted = _Header(["", *header.cells], header.key_at + 1)
        if year_of(first[shifted.key_at].partition(".")[0]) and not year_of(first[header.key_at]):
            return shifted
    return header


def _data_rows(rows: Iterable[Row], header: _Header, source: str) -> Iterator[Row]:
    width, key = len(header.cells), header.cells[header.key_at]
    count, interruption, strays = 0, None, list[tuple[int, int]]()
    for position, cells in rows:
        if not header.starts_data(cells):
            if cells[:width] == header.cells:
                continue
            if _has_values(cells[: max(width, 2)] if len(cells) == header.padded else cells, width):
                found = cells[header.key_at][:40] if header.key_at < len(cells) else ""
                raise InputError(
                    f"{source}, row {position}: it has values, but its {key} '{found}' is not a "
                    "whole number. Correct it."
                )
            interruption = interruption or (position if count else None)
            continue
        if interruption:
            raise InputError(f"{source}, row {interruption} interrupts the table. Remove it.")
        beyond = any(map(_is_figure, cells[width:]))
        shifted = len(cells) != header.padded and (beyond or "NA" in cells[width:][:1])
        if len(cells) < width or shifted:
            raise _misshapen(source, position, len(cells), width)
        if beyond:
            # A row with a decimal point has no number that a decimal comma has split.
            parts = any(
                a.isdigit() and b.isdigit()
                for a, b in pairwise(cells[header.key_at + 1 : width + 1])
            )
            split = (
                parts and bool(cells[width]) and not any("." in x and _is_figure(x) for x in cells)
            )
            strays.append((position, split))
        count += 1
        yield position, cells[:width]
    # A spreadsheet pads the header to the width of any cell that was left beside the table.
    adjoining = [position for position, split in strays if split]
    if len(adjoining) > _STRAY_SHARE * count:
        raise _misshapen(source, adjoining[0], header.padded, width)
    if strays:
        note(
            f"{source}: {len(strays)} row(s), from row {strays[0][0]}, have figures beside the "
            "table, under no heading. Those are not used."
        )


def _misshapen(source: str, position: int, cells: int, width: int) -> InputError:
    return InputError(
        f"{source}, row {position}: it has {cells} cells, and the header {width}. "
        "Complete the row or the header, and check that no decimal comma splits a number."
    )


def _has_values(cells: list[str], width: int) -> bool:
    """Whether a row is more like data than like a note, units or a total."""
    if _SUMMARY.match(next(filter(None, cells), "")):
        return False
    return sum(map(_is_figure, cells)) >= max((width - 1) // 2, 1)


def _has_figures(cells: list[str]) -> bool:
    return sum(bool(_is_figure(x) or AGE_LABEL.fullmatch(column_key(x))) for x in cells) > 2


def _is_figure(cell: str) -> bool:
    return cell[-1:].isdigit() and in_some_style(cell)
