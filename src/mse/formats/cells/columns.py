"""A table as named columns of cells, which become numbers when they are asked for."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from mse.errors import InputError
from mse.formats.names import LENGTH_COLUMNS
from mse.formats.numbers import NumberStyle, leading_numbers, style_of
from mse.formats.text import plain_name
from mse.numerics.arrays import Array
from mse.size_limits import check_size

_ALIASES = {
    "years": "year",
    "yr": "year",
    "ages": "age",
    "iter": "replicate",
    "survey": "fleet",
    "year/age": "year",
    "year\\age": "year",
    "age/year": "age",
    "age\\year": "age",
}
_LONGEST_HEADER = 200
_UNIT = re.compile(r"[(\[\uff08]([^(\[\uff08]*)[)\]\uff09]$")  # Brackets may be full-width.
_YEAR_COLUMN = re.compile(r"x?((?:1[89]|2\d)\d\d)")
_FORMULA_GUARD = re.compile(r"^'(?=\s*[=+\-@#])")
_LARGEST_WHOLE = 1e9


def cell_text(cell: object) -> str:
    """A cell as text, without padding."""
    return "" if cell is None else str(cell).strip()


def column_key(header: object) -> str:
    """A header in lower case with underscores, without a unit in brackets."""
    key = _UNIT.sub("", cell_text(header)[:_LONGEST_HEADER]).lower().removesuffix(".0")
    key = re.sub(r"[\s._-]+", "_", key).strip("_'")
    return _ALIASES.get(key.replace("_", ""), key)


def year_of(key: str) -> int | None:
    """The year that a column is named for, if any."""
    match = _YEAR_COLUMN.fullmatch(key)
    return int(match[1]) if match else None


@dataclass(frozen=True)
class Sheet:
    """Columns, their `headings` and the units that those state, by `column_key`.

    `rows` holds each row's line or position, for messages.
    """

    source: str
    name: str
    columns: dict[str, Array]
    rows: Array
    style: NumberStyle = NumberStyle.PLAIN
    units: Mapping[str, str] = field(default_factory=dict)
    headings: Mapping[str, str] = field(default_factory=dict)

    def numbers(self, key: str) -> Array:
        """A column as numbers, with NaN where it is empty or NA."""
        return self._numbers(key, "a number. Correct it, or write NA")

    def whole(self, key: str) -> Array:
        """A column of years, ages or the like. An age may end in a plus sign."""
        wanted = "a whole number. Correct it"
        values = self._numbers(key, wanted, ending="+ ")
        whole = (values >= 0) & (values < _LARGEST_WHOLE) & (values == np.round(values))
        self.require(key, whole, wanted)
        return values.astype(np.int64)

    def amounts(self, key: str, positive: bool = False, missing: float | None = None) -> Array:
        """A column of numbers that are zero or more, or above zero if `positive`.

        It may have gaps only if there is a code for what is `missing`. Both then give NaN.
        """
        values = self.numbers(key)
        sound, fix = values > 0 if positive else values >= 0, "Correct it"
        if missing is not None:
            values[values == missing] = np.nan
            sound, fix = sound | np.isnan(values), "Leave it empty if missing"
        self.require(
            key, sound, f"a number {'above zero' if positive else 'of zero or more'}. {fix}"
        )
        return values

    def text(self, key: str) -> Array:
        """A column as text. The apostrophe that guards a formula in a CSV file is removed."""
        cells = list(map(cell_text, self._column(key)))
        names = {cell: plain_name(_FORMULA_GUARD.sub("", cell)) for cell in set(cells)}
        return np.array([names[cell] for cell in cells], object)

    def labels(self, key: str) -> Array:
        """A column of names, none of them empty. A spreadsheet's 40.0 is the same name as 40."""
        names = self.text(key)
        self.require(key, (names != "") & (names != "nan"), "a name. Fill it in")
        for at, name in enumerate(names):
            if name.endswith(".0") and name[:-2].isdigit():
                names[at] = name[:-2]
        return names.astype(str)

    def first_of(self, *keys: str) -> str | None:
        """The first of some columns that the sheet has."""
        return next((key for key in keys if key in self.columns), None)

    def take(self, keep: Array) -> "Sheet":
        """Only the rows that a mask keeps."""
        columns = {key: cells[keep] for key, cells in self.columns.items()}
        return replace(self, columns=columns, rows=self.rows[keep])

    def without(self, *keys: str) -> "Sheet":
        """The sheet without some columns."""
        return replace(self, columns={k: v for k, v in self.columns.items() if k not in keys})

    def renamed(self, old: str, new: str) -> "Sheet":
        """The sheet with another key for one column."""
        columns = {new if key == old else key: cells for key, cells in self.columns.items()}
        units = {new if key == old else key: unit for key, unit in self.units.items()}
        return replace(self, columns=columns, units=units)

    def with_column(self, key: str, cells: Array) -> "Sheet":
        """The sheet with one more column, or with other cells in one."""
        return replace(self, columns=self.columns | {key: cells})

    def require(self, key: str, sound: Array, wanted: str) -> None:
        """Refuse the first row that is not `sound`, and say what is `wanted` of its cell."""
        if not sound.all():
            raise self._fault(key, int(sound.argmin()), wanted)

    def require_new(self, key: str, values: Array, wanted: str) -> None:
        """Refuse the first row whose value, which may stand for several columns, is not new."""
        first = np.zeros(values.size, bool)
        first[np.unique(values, return_index=True)[1]] = True
        self.require(key, first, wanted)

    def _fault(self, key: str, at: int, wanted: str) -> InputError:
        cell = cell_text(self.columns[key][at])[:40]
        return InputError(f"{self.source}, row {self.rows[at]}: {key} '{cell}' is not {wanted}.")

    def _column(self, key: str) -> Array:
        if key not in self.columns:
            present = ", ".join(list(self.columns)[:30])
            raise InputError(f"{self.source} has no column '{key}', only {present}. Add it.")
        return self.columns[key]

    def _numbers(self, key: str, wanted: str, ending: str = "") -> Array:
        cells = self._column(key)
        if cells.dtype.kind in "fiu" and not np.isinf(cells).any():
            return cells.astype(float)
        values = leading_numbers([cell_text(cell).rstrip(ending) for cell in cells], self.style)
        if len(values) < len(cells):
            raise self._fault(key, len(values), wanted)
        return np.array(values, float)


def new_sheet(
    source: str,
    name: str,
    header: Sequence[object],
    columns: Sequence[Array],
    rows: Array,
    semicolons: bool = False,
) -> Sheet:
    """A sheet of the columns that have a header. A column for each year becomes long form."""
    keys = [column_key(cell) for cell in header]
    for key, count in Counter(filter(None, keys)).items():
        if count > 1:
            raise InputError(f"{source} has two columns called '{key}'. Rename or remove one.")
    named = {key: cells for key, cells in zip(keys, columns, strict=True) if key}
    stated = (_UNIT.search(cell_text(cell)[:_LONGEST_HEADER]) for cell in header)
    units = {key: unit[1] for key, unit in zip(keys, stated, strict=True) if unit}
    written = [
        x for cells in named.values() if cells.dtype == object for x in cells if type(x) is str
    ]
    headings = {key: plain_name(cell_text(x)) for key, x in zip(keys, header, strict=True)}
    sheet = Sheet(source, name, named, rows, style_of(written, source, semicolons), units, headings)
    return sheet if "year" in named else _stack_years(sheet)


def _stack_years(sheet: Sheet) -> Sheet:
    years = {key: year for key in sheet.columns if (year := year_of(key))}
    if not years or not sheet.first_of("age", *LENGTH_COLUMNS, "fleet"):
        return sheet
    check_size(
        sheet.source, len(years) * len(sheet.rows) * (len(sheet.columns) - len(years)), "values"
    )
    columns = {
        key: np.tile(cells, len(years)) for key, cells in sheet.without(*years).columns.items()
    }
    columns["year"] = np.repeat(list(years.values()), len(sheet.rows))
    columns["value"] = np.concatenate([sheet.numbers(key) for key in years])
    return replace(sheet, columns=columns, rows=np.tile(sheet.rows, len(years)))
