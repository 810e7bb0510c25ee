"""A text file as lines of fields, for the formats that are read by position."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mse.errors import InputError
from mse.formats.dialect import find_dialect, join_no_break_groups
from mse.formats.numbers import leading_numbers
from mse.formats.text import plain_name, read_text
from mse.notes import note
from mse.numerics.arrays import Array
from mse.size_limits import check_size

TITLE_LINES = 12
"""The lines at the top of a file among which its header is sought."""

_COMMENT = re.compile(r"#(?!N/A).*|(?:^|\s)(?://|!).*")
_COMMENT_AFTER_NAME = re.compile(r"\s(?:#|!|//)\s.*")
_PADDING = " \t\xa0,;"
_LARGEST_WHOLE = 1e15
_EARLIEST_YEAR = 1000


@dataclass(frozen=True, slots=True)
class Line:
    """A line that is not blank. `numbers` are its leading fields, as far as they are numbers."""

    position: int
    text: str
    fields: list[str]
    numbers: list[float]

    @property
    def label(self) -> str:
        """The line as a name or title, without a comment, or a spreadsheet's padding and quotes."""
        text = _COMMENT_AFTER_NAME.sub("", self.text).strip(_PADDING)
        if len(text) > 1 and text[0] == text[-1] and text[0] in "\"'":
            text = text[1:-1].replace('""', '"')
        return plain_name(text)

    @property
    def all_numbers(self) -> bool:
        """Whether it holds nothing but numbers."""
        return len(self.numbers) == len(self.fields)


class Lines:
    """The lines of a file, split at blanks, tabs, commas or semicolons, as the file has it.

    Methods take a line's index in `lines`, which leaves out comments and blank lines.
    """

    def __init__(self, path: Path, text: str | None = None) -> None:
        """Read a file; or take `text`, which may be only its start, in place of its contents."""
        self.path = path
        if text is None:
            text = read_text(path, "bytes of a Lowestoft or Aberdeen file")
        check_size(path, text.count("\n"), "lines of a Lowestoft or Aberdeen file")
        written = join_no_break_groups(text).split("\n")
        bare = [_COMMENT.sub("", line) for line in written]
        self.dialect = find_dialect(bare, path)
        self.lines: list[Line] = []
        for at, line in enumerate(bare):
            if line.strip(_PADDING + "\"'") and (fields := self.dialect.fields(line)):
                numbers = leading_numbers(fields, self.dialect.style)
                self.lines.append(Line(at + 1, written[at], fields, numbers))

    def fault(self, at: int, message: str) -> InputError:
        """An error about a line, or about the end of the file."""
        where = f"line {self.lines[at].position}" if at < len(self.lines) else "at its end"
        return InputError(f"{self.path}, {where}: {message}")

    def numbers(self, at: int) -> list[float]:
        """The leading numbers of a line; none beyond the end of the file."""
        return self.lines[at].numbers if at < len(self.lines) else []

    def whole(self, at: int, count: int) -> list[int]:
        """The first `count` fields of a line if they are whole numbers, and otherwise none."""
        values = self.numbers(at)[:count]
        whole = [int(x) for x in values if abs(x) < _LARGEST_WHOLE and x == int(x)]
        return whole if len(whole) == count else []

    def span(self, at: int, what: str) -> range:
        """The "years" or "ages" that a header line gives."""
        ends = self.whole(at, 2)
        if not ends or not 0 <= ends[0] <= ends[1]:
            raise self.fault(at, f"the first and last {what} belong here, in order. Correct it.")
        first, last = ends
        check_size(self.path, last - first + 1, what)
        if last > (9999 if what == "years" else 999):
            raise self.fault(at, f"{first} to {last} cannot be {what}. Correct the header.")
        return range(first, last + 1)

    def block(self, at: int, years: range, width: int, dated: bool = False) -> tuple[Array, int]:
        """One row of `width` values for each year, and the index of the line after them.

        Surplus values on a line are ignored. A row may be wrapped if every row is wrapped alike,
        and may start with its year if every row does. With `dated`, the year is one of the values.
        """
        rows = self._with_empty_cells(at, len(years))
        if len(rows) < len(years) or any(len(row) < width for row in rows):
            return self._wrapped(at, len(years), width)
        if not dated:
            rows = self._without_years(at, rows, years, width)
        for offset, row in enumerate(rows):
            if len(row) != len(rows[0]) and self.lines[at + offset].all_numbers:
                note(
                    f"{self.path}, line {self.lines[at + offset].position}: the row has "
                    f"{len(row)} values and the first row {len(rows[0])}. The first {width} of "
                    "each are used; check that none is shifted."
                )
                break
        return np.array([row[:width] for row in rows]), at + len(rows)

    def _with_empty_cells(self, at: int, count: int) -> list[list[float]]:
        """Two tabs in a row are padding, unless they keep a cell's place among full rows."""
        lines = self.lines[at : at + count]
        rows = [line.numbers for line in lines]
        if len({len(row) for row in rows}) < 2 or not all(line.all_numbers for line in lines):
            return rows
        width = max(map(len, rows))
        cells = [self.dialect.cells(_COMMENT.sub("", line.text)) for line in lines]
        if any(len(row) < width or any(row[width:]) for row in cells):
            return rows
        placed = [leading_numbers(row[:width], self.dialect.style) for row in cells]
        return placed if all(len(row) == width for row in placed) else rows

    def _without_years(
        self, at: int, rows: list[list[float]], years: range, width: int
    ) -> list[list[float]]:
        first = [row[0] for row in rows]
        own = first == list(years) and years.start >= _EARLIEST_YEAR
        if own and all(len(row) > width for row in rows):
            return [row[1:] for row in rows]
        if len(rows) > 2 and first[0] >= _EARLIEST_YEAR and set(np.diff(first)) == {1}:
            raise self.fault(
                at,
                f"the rows seem to start with the years {first[0]:.0f} to {first[-1]:.0f}. Those "
                f"should be {years[0]} to {years[-1]}, each followed by {width} value(s).",
            )
        return rows

    def _wrapped(self, at: int, count: int, width: int) -> tuple[Array, int]:
        """Rows that go on over several lines; or else the reason why the table is short."""
        parts = self._parts_of_row(at, width)
        rows = []
        for row in range(count):
            values = []
            for expected in parts:
                found = self.numbers(at)
                if len(found) < expected or (len(parts) > 1 and len(found) > expected):
                    raise self._short(at, f"row {row + 1} of {count}", expected)
                values += found[:expected]
                at += 1
            rows.append(values)
        return np.array(rows), at

    def _parts_of_row(self, at: int, width: int) -> list[int]:
        """The values on each line of the first row, if several lines make it up exactly."""
        parts: list[int] = []
        for line in self.lines[at : at + width]:
            if sum(parts) >= width or not line.all_numbers:
                break
            parts.append(len(line.numbers))
        return parts if sum(parts) == width else [width]

    def _short(self, at: int, row: str, expected: int) -> InputError:
        if at >= len(self.lines):
            return self.fault(at, f"{row} is missing. Add it, or correct the header's years.")
        line = self.lines[at]
        if line.all_numbers:
            fault = f"{row} has {len(line.numbers)} value(s), not {expected}"
            return self.fault(
                at, f"{fault}. Write NA for any that is missing, or correct the header."
            )
        word = line.fields[len(line.numbers)][:40]
        fault = f"'{word}' is not a number, and {row} needs {expected}"
        return self.fault(at, f"{fault}. Correct it, write NA, or correct the header.")
