"""From columns in long or wide form to arrays by replicate, year and age."""

import math
import re
from collections.abc import Collection

import numpy as np

from mse.errors import InputError
from mse.formats.cells import Sheet
from mse.formats.cells.rows import AGE_LABEL
from mse.formats.raw import Grid
from mse.notes import note
from mse.numerics.arrays import Array
from mse.size_limits import check_size

VALUE_COLUMNS = ("value", "data", "index")
_MOST_BESIDE_ONE_AGE = 4
_LIKE_AN_AGE = re.compile(r"(age_?)?[\d+>]|plus(?!_group)|pgp?$|gp$")
_KEY_COLUMNS = ("year", "age", "replicate", "stock")


class RowPositions:
    """Where each row of a sheet belongs. With `complete`, no year may lack one of the ages."""

    def __init__(self, sheet: Sheet, complete: bool = True) -> None:
        if not len(sheet.rows):
            raise InputError(f"{sheet.source} has no rows. Add the data.")
        self.sheet = sheet
        self.years, year = _positions(sheet, "year")
        self.ages: range | None = None
        age = member = np.zeros_like(year)
        if "age" in sheet.columns:
            self.ages, age = _positions(sheet, "age")
        if "replicate" in sheet.columns:
            member = np.unique(sheet.whole("replicate"), return_inverse=True)[1]
        self.shape = (int(member.max()) + 1, len(self.years), int(age.max()) + 1)
        check_size(sheet.source, math.prod(self.shape) * len(sheet.columns), "values")
        self.cells = np.ravel_multi_index((member, year, age), self.shape)
        uses = np.bincount(self.cells, minlength=math.prod(self.shape))
        if uses.max() > 1:
            first, second = sheet.rows[self.cells == uses.argmax()][:2]
            raise InputError(
                f"{sheet.source}: rows {first} and {second} are both for "
                f"{self._name(uses.argmax())}. Remove one, or combine them."
            )
        if complete and self.ages and uses.min() == 0:
            raise InputError(f"{sheet.source} has no row for {self._name(uses.argmin())}. Add it.")

    def grid(self, key: str) -> Grid:
        """One column. Absent cells and -1 are missing."""
        values = np.full(math.prod(self.shape), np.nan)
        values[self.cells] = self.sheet.numbers(key)
        values[values == -1] = np.nan
        return Grid(self.sheet.source, self.years, self.ages, values.reshape(self.shape))

    def _name(self, cell: np.intp) -> str:
        _, year, age = np.unravel_index(cell, self.shape)
        return f"{self.years[year]}" + (f", age {self.ages[age]}" if self.ages else "")


def age_columns(sheet: Sheet) -> dict[int, str]:
    """The columns of a sheet in wide form, by their age."""
    columns: dict[int, str] = {}
    for key in sheet.columns:
        if (match := AGE_LABEL.fullmatch(key)) and columns.setdefault(int(match[1]), key) != key:
            raise InputError(f"{sheet.source} has two columns for age {match[1]}. Remove one.")
    # Among many indices, one may be named for an age.
    many = len(sheet.columns) > _MOST_BESIDE_ONE_AGE and not sheet.first_of("fleet", "start")
    return {} if many and len(columns) == 1 else columns


def is_by_age(sheet: Sheet) -> bool:
    """Whether a sheet has a column of ages, or a column for each."""
    return "age" in sheet.columns or bool(age_columns(sheet))


def marks_plus_group(sheet: Sheet) -> bool:
    """Whether an age is written with a plus sign."""
    ages = sheet.columns["age"] if "age" in sheet.columns else age_columns(sheet).values()
    return any(isinstance(age, str) and age.endswith(("+", "plus")) for age in ages)


def only_grid(sheet: Sheet, others: Collection[str] = (), complete: bool = True) -> Grid:
    """The one quantity of a sheet, in long or wide form. `others` are columns used elsewhere."""
    columns = {} if "age" in sheet.columns else age_columns(sheet)
    if not columns:
        key = sheet.first_of(*VALUE_COLUMNS) or "value"
        note_unused(sheet, {key, *others})
        return RowPositions(sheet, complete).grid(key)
    for key in sheet.columns.keys() - {*columns.values(), *others}:
        if _LIKE_AN_AGE.match(key):
            raise InputError(
                f"{sheet.source}: the heading '{sheet.headings.get(key, key)[:40]}' stands among "
                "ages, but is not one. Write it as in 9 or 10+, or remove the column."
            )
    note_unused(sheet, {*columns.values(), *others})
    ages = range(min(columns), max(columns) + 1)
    check_size(sheet.source, len(ages), "ages")
    if absent := set(ages) - set(columns):
        raise InputError(f"{sheet.source} has no column for age {min(absent)}. Add it.")
    positions = RowPositions(sheet)
    if complete and (skipped := set(positions.years) - set(sheet.whole("year"))):
        raise InputError(f"{sheet.source} has no row for {min(skipped)}. Add it.")
    values = np.concatenate([positions.grid(columns[age]).values for age in ages], axis=2)
    return Grid(sheet.source, positions.years, ages, values)


def note_unused(sheet: Sheet, used: Collection[str]) -> None:
    """Say which columns play no part, since one may be misspelt."""
    if unused := [key for key in sheet.columns if key not in used and key not in _KEY_COLUMNS]:
        note(f"{sheet.source}: these columns are not used: {', '.join(unused[:30])}.")


def _positions(sheet: Sheet, key: str) -> tuple[range, Array]:
    values = sheet.whole(key)
    span = range(values.min(), values.max() + 1)
    check_size(sheet.source, len(span), f"{key}s")
    return span, values - span.start
