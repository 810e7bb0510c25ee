"""Finding the table among rows of cells: below any titles, and above any totals and notes."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from mse.errors import InputError
from mse.formats.cells.columns import Sheet, column_key, new_sheet, year_of
from mse.formats.numbers import in_some_style
from mse.size_limits import check_size

Row = tuple[int, list[str]]
"""A row's position in its file, and its cells without padding."""

_TITLE_ROWS = 50
_KEY_VALUE = re.compile(r"\d[\d.,\xa0]*\+?")
_ANY_VALUE = re.compile(r"[-+\u2212]?[\d.,]+(?:[eE][-+]?\d+)?")
_SUMMARY = re.compile(r"(grand |sub)?total|sum|mean|average", re.IGNORECASE)


@dataclass(frozen=True)
class _Header:
    """The names of the columns, and the place of the one whose numbers mark a row of data.

    In a table with a row for each stock, a name with any figure marks one.
    """

    cells: list[str]
    key_at: int

    def starts_data(self, cells: Sequence[str]) -> bool:
        if self.key_at < len(cells) and column_key(self.cells[self.key_at]) == "stock":
            return bool(cells[self.key_at]) and any(map(_is_figure, cells))
        number = _ANY_VALUE if column_key(self.cells[self.key_at]) == "value" else _KEY_VALUE
        return self.key_at < len(cells) and bool(number.fullmatch(cells[self.key_at]))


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
    return new_sheet(source, name, header.cells, columns, np.array(positions), semicolons)


def _find_header(rows: Iterator[Row], source: str, key: str) -> tuple[_Header | None, list[Row]]:
    """The last row above the data that could be a header, and the rows since that were read."""
    header, since = None, list[Row]()
    for _, (position, cells) in zip(range(_TITLE_ROWS), rows, strict=False):
        check_size(source, len(cells), "columns")
        if header and header.starts_data(cells):
            return _with_row_names(header, cells), [*since, (position, cells)]
        if found := _as_header(cells, key):
            header, since = found, []
        else:
            since.append((position, cells))
    return header, since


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
    if "age" in keys and any(map(year_of, keys)):
        return _Header(cells, keys.index("age"))
    # R and pandas leave the corner of a matrix empty.
    corner, labels = named[0] - 1, [keys[at].removeprefix("x").rstrip("+") for at in named]
    if corner >= 0 and all(label.isascii() and label.isdigit() for label in labels):
        side = "age" if all(map(year_of, labels)) else "year"
        return _Header([*cells[:corner], side, *cells[corner + 1 :]], corner)
    return None


def _with_row_names(header: _Header, first: list[str]) -> _Header:
    """R's `write.table` numbers the rows, and gives that column no header."""
    if len(first) == len(header.cells) + 1 and first[0] == "1" and first[-1]:
        shifted = _Header(["", *header.cells], header.key_at + 1)
        if year_of(first[shifted.key_at]) and not year_of(first[header.key_at]):
            return shifted
    return header


def _data_rows(rows: Iterable[Row], header: _Header, source: str) -> Iterator[Row]:
    width, key = len(header.cells), header.cells[header.key_at]
    started, interruption = False, None
    for position, cells in rows:
        if not header.starts_data(cells):
            if cells[:width] == header.cells:
                continue
            if _has_values(cells, width):
                found = cells[header.key_at][:40] if header.key_at < len(cells) else ""
                raise InputError(
                    f"{source}, row {position}: it has values, but its {key} '{found}' is not a "
                    "whole number. Correct it."
                )
            interruption = interruption or (position if started else None)
            continue
        if interruption:
            raise InputError(f"{source}, row {interruption} interrupts the table. Remove it.")
        if len(cells) < width or any(map(_is_figure, cells[width:])):
            raise InputError(
                f"{source}, row {position}: it has {len(cells)} cells, and the header {width}. "
                "Complete the row or the header, and check that no decimal comma splits a number."
            )
        started = True
        yield position, cells[:width]


def _has_values(cells: list[str], width: int) -> bool:
    """Whether a row is more like data than like a note, units or a total."""
    if _SUMMARY.match(next(filter(None, cells))):
        return False
    return sum(map(_is_figure, cells)) >= max((width - 1) // 2, 1)


def _is_figure(cell: str) -> bool:
    return cell[-1:].isdigit() and in_some_style(cell)
