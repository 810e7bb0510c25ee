"""How a file that is read by position separates its fields and writes its numbers."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile

from mse.errors import InputError
from mse.formats.numbers import SPACE_GROUPS, NumberStyle, in_some_style, style_of

_FIGURES = re.compile(r"""["']?[a-z]{1,2}\d+\b["']?|["']?(n/?a|nan)\b["']?""", re.IGNORECASE)
_WORD = re.compile(r"(?<![\d.])[^\W\d_]|[^\W\d_]{2}")
_QUOTED = re.compile(r'"[^"]*"')
_TWO_YEARS = re.compile(r"(1[89]|2\d)\d\d,(1[89]|2\d)\d\d")
_NO_BREAK_GROUP = re.compile(r"(?<=\d)[\xa0\u2009\u202f](?=\d{3}(?!\d))")
_PADDING = " \t\xa0"


@dataclass(frozen=True)
class Dialect:
    """Blanks and tabs always separate fields, and so does `separator` if there is one.

    With `spaced_thousands`, blanks within a cell join its digits instead. `margin` counts the
    empty cells that a spreadsheet has put before every line.
    """

    separator: str = ""
    spaced_thousands: bool = False
    margin: int = 0
    style: NumberStyle = NumberStyle.PLAIN

    def cells(self, line: str) -> list[str]:
        """The text between separators, or else between tabs, without padding or quotes."""
        separator = self.separator or "\t"
        if '"' in line and len(line) < csv.field_size_limit():
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        else:
            cells = line.split(separator)
        return [cell.strip().replace('"', "").replace("'", "") for cell in cells[self.margin :]]

    def fields(self, line: str) -> list[str]:
        """An empty cell between two separators is kept, as a missing value; padding is not."""
        fields = []
        for cell in self.cells(line):
            if self.spaced_thousands and SPACE_GROUPS.fullmatch(cell):
                fields.append("".join(cell.split()))
            else:
                fields += cell.split() or ([""] if self.separator else [])
        while fields and not fields[-1]:
            fields.pop()
        return fields


def find_dialect(lines: Sequence[str], source: object) -> Dialect:
    """The dialect of lines without comments. Only their figures count, not titles and notes."""
    figures = [found for line in lines if (found := _figures(line))]
    separator = ""
    if any(";" in line for line in figures):
        separator = ";"
    elif _commas_separate(figures, source):
        separator = ","
    margin = 0
    if separator:
        margin = min(len(line) - len(line.lstrip(separator)) for line in figures)
    spaced = _spaced_thousands(figures, Dialect(separator))
    unstyled = Dialect(separator, spaced, margin)
    fields = [field for line in figures for field in unstyled.fields(line)]
    return Dialect(separator, spaced, margin, style_of(fields, source, separator == ";"))


def _figures(line: str) -> str:
    """A line up to its first word; nothing if it is prose, such as '2018, a good year'.

    The labels of a `.sen` file, and NA, count as figures.
    """
    line = _FIGURES.sub("0", line)
    if word := _WORD.search(line):
        line = line[: word.start()]
        if len(re.findall(r"\d[\d.]*", line)) < 3:
            return ""
        line = line.rstrip(_PADDING + ',;"(')
    return line if any(map(str.isdigit, line)) else ""


def _commas_separate(figures: Sequence[str], source: object) -> bool:
    """Commas separate fields if one of them cannot be part of a number."""
    if figures and all(line.startswith(",") for line in figures):
        return True
    separating = inside = ""
    for line in figures:
        if "," not in line:
            continue
        tokens = _QUOTED.sub(" 0 ", line).replace("'", "").split()
        numbers = list(takewhile(in_some_style, tokens))
        if any("," in token for token in tokens[len(numbers) :]) or _TWO_YEARS.fullmatch(tokens[0]):
            separating = line
        elif sum("," in token for token in numbers) > 1:
            inside = line
    if separating and inside:
        raise InputError(
            f"{source}: commas seem to separate values in '{separating[:40].strip()}', but to be "
            f"part of them in '{inside[:40].strip()}'. Separate values by blanks."
        )
    return bool(separating)


def _spaced_thousands(figures: Sequence[str], dialect: Dialect) -> bool:
    """Whether the file is in cells, and each cell with a blank inside is like 12 345."""
    rows = [dialect.cells(line) for line in figures]
    spaced = [cell for row in rows for cell in row if len(cell.split()) > 1]
    in_cells = any(sum(map(bool, row)) > 1 for row in rows)
    return in_cells and bool(spaced) and all(map(SPACE_GROUPS.fullmatch, spaced))


def join_no_break_groups(text: str) -> str:
    """Thousands that are set off by a space of the kind that never separates values."""
    return text if re.search(r"(?m)^\d{4}\xa0\d{4}\b", text) else _NO_BREAK_GROUP.sub("", text)
