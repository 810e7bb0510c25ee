"""An index that has been worked out, and the table by which a stock reads it."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self

from pydantic import Field, model_validator

from mse.errors import InputError
from mse.findings import Finding
from mse.formats.cells import Sheet, from_frame, read_sheets
from mse.notes import note
from mse.numerics.arrays import Array, ratio
from mse.parts.settings import Interval, Settings

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Index:
    """`table` has a row for each year, or year and class, and `stock.surveys` reads it as CSV.

    `by_year` is the same for all classes together, where they add up. `findings` holds both, with
    further tables and the figures.
    """

    table: pd.DataFrame
    by_year: pd.DataFrame
    findings: Sequence[Finding]


class IndexMethod(Settings):
    """What every way of making an index shares."""

    name: Annotated[str, Field(min_length=1)] = "survey"
    """What the index is called in a stock."""
    timing: Interval = (0.5, 0.5)
    """The start and end of the sampling, as fractions of the year."""

    # Columns whose values would be mixed up in one index.
    _single: ClassVar[frozenset[str]] = frozenset({"species", "stock"})

    @model_validator(mode="after")
    def _check_timing(self) -> Self:
        if not 0 <= self.timing[0] <= self.timing[1] <= 1:
            raise ValueError("timing: give fractions of the year, from 0 to 1")
        return self

    def estimate(self, source: Any) -> Index:
        """The index from a file or a pandas table. Raises `InputError`, and notes what it chose."""
        if "timing" not in self.model_fields_set:
            note(f"The index is timed at {list(self.timing)} of the year. Set timing to change it.")
        sheet = read_table(source)
        for key in sheet.columns.keys() & self._single:
            if len(names := sorted(set(sheet.text(key)))) > 1:
                raise InputError(
                    f"{sheet.source} has more than one {key}: {listed(names)}. Keep the rows of "
                    "one, or remove the column if they belong together."
                )
        return self._estimate(sheet)

    @abstractmethod
    def _estimate(self, sheet: Sheet) -> Index:
        """The index from a table with a `year` column."""

    def _table(self, frame: pd.DataFrame, **more: Any) -> pd.DataFrame:
        """A table of `index` and `se`, with the columns that a stock needs to read it."""
        cv = ratio(frame["se"].to_numpy(), frame["index"].to_numpy())
        table = frame.assign(**more, start=self.timing[0], end=self.timing[1])
        table.insert(table.columns.get_loc("se") + 1, "cv", cv)
        table.insert(0, "fleet", self.name)
        return table

    def _refuse_unused(self, method: str, users: dict[str, tuple[str, ...]]) -> None:
        """Refuse a setting that was changed, if `method` is not among those that use it."""
        for key, methods in users.items():
            if method not in methods and getattr(self, key) != type(self).model_fields[key].default:
                raise ValueError(f"{key} is only for method={' or '.join(methods)}. Drop it")


def read_table(source: Any, key: str = "year") -> Sheet:
    """The table in a file, or a pandas table, that has a `key` column of numbers."""
    if isinstance(source, Sheet):
        return source
    if not isinstance(source, str | Path):
        return from_frame(source, "The DataFrame")
    first, *others = read_sheets(Path(source), key)
    if others:
        note(f"{first.source} is read, and the workbook's other sheets are not.")
    return first


def amounts(sheet: Sheet, key: str, positive: bool = False) -> Array:
    """A column in which every cell must be zero or more, or above zero if `positive`."""
    values = sheet.numbers(key)
    if (bad := ~(values > 0 if positive else values >= 0)).any():
        wanted = "above zero" if positive else "zero or more"
        raise sheet.fault(key, int(bad.argmax()), f"a number {wanted}. Correct it")
    return values


def labels(sheet: Sheet, key: str) -> Array:
    """A column of names. A spreadsheet's 40.0 is the same name as 40."""
    names = sheet.text(key)
    if (blank := (names == "") | (names == "nan")).any():
        raise sheet.fault(key, int(blank.argmax()), "a name. Fill it in")
    for at, name in enumerate(names):
        if name.endswith(".0") and name[:-2].isdigit():
            names[at] = name[:-2]
    return names.astype(str)


def listed(values: Any, most: int = 6) -> str:
    """A few values, for a message."""
    words = [str(value) for value in values]
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" if len(words) > most else "")
