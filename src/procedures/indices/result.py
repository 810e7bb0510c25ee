"""An index that has been worked out, and the table by which a stock reads it."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, ClassVar, Self

from pydantic import BeforeValidator, Field, model_validator

from mse.errors import InputError, listed
from mse.findings import Finding
from mse.formats.cells import Sheet, read_sheet
from mse.notes import note
from mse.numerics.arrays import ratio
from mse.numerics.smoothers import Ends, Smoother, smoothing_fault
from mse.parts.settings import InputPath, Interval, Settings, one_or_more
from procedures.indices.trends import other_series, series_of, trend_findings

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class AbundanceIndex:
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
    smoother: Smoother = "none"
    """How the index is smoothed in trends.csv, as by `assessment=index`: a `running_mean` or a
    repeated `running_median`, centred on the year; a `moving_mean` that ends in it; or a spline."""
    span: Annotated[int, Field(ge=2)] = 3
    """The years in a mean or median, or the years for each degree of freedom of the spline."""
    ends: Ends = "supported"
    """The first and last value of a running mean or median: as far as the trend beside it supports
    the observed one, or as observed."""
    scale: bool = False
    """Whether trends.csv also has the index less its median, over its median absolute deviation."""
    compare: Annotated[tuple[InputPath, ...], BeforeValidator(one_or_more)] = ()
    """Tables of `year` and `index`, perhaps by `fleet`, that are scaled and drawn with this one."""

    # Columns whose values would be mixed up in one index.
    _single: ClassVar[frozenset[str]] = frozenset({"species", "stock"})

    @model_validator(mode="after")
    def _check_timing(self) -> Self:
        if not 0 <= self.timing[0] <= self.timing[1] <= 1:
            raise ValueError("timing: give fractions of the year, from 0 to 1")
        return self

    @model_validator(mode="after")
    def _check_smoother(self) -> Self:
        if fault := smoothing_fault(self.smoother, self.span, self.ends):
            raise ValueError(fault)
        return self

    def estimate(self, source: str | Path | pd.DataFrame | Sheet) -> AbundanceIndex:
        """The index from a file or a pandas table. Raises `InputError`, and notes what it chose."""
        if "timing" not in self.model_fields_set:
            note(f"The index is timed at {list(self.timing)} of the year. Set timing to change it.")
        sheet = source if isinstance(source, Sheet) else read_sheet(source)
        for key in sheet.columns.keys() & self._single:
            if len(names := sorted(set(sheet.text(key)))) > 1:
                raise InputError(
                    f"{sheet.source} has more than one {key}: {listed(names)}. Keep the rows of "
                    "one, or remove the column if they belong together."
                )
        index = self._estimate(sheet)
        return replace(index, findings=[*index.findings, *self._trends(index)])

    def _trends(self, index: AbundanceIndex) -> list[Finding]:
        """Of all classes together, and of each age unless other series are to be compared."""
        scale = self.scale or bool(self.compare)
        if self.smoother == "none" and not scale:
            return []
        series = series_of(index.by_year, self.name)
        if "age" in index.table and not self.compare:
            series |= series_of(index.table, self.name)
        series |= other_series(self.compare, list(series))
        return trend_findings(series, self.smoother, self.span, self.ends, scale)

    @abstractmethod
    def _estimate(self, sheet: Sheet) -> AbundanceIndex:
        """The index from a table with a `year` column."""

    def _table(self, frame: pd.DataFrame, **more: str) -> pd.DataFrame:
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
