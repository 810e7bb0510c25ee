"""Sheets from pandas tables."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from mse.formats.cells.columns import Sheet, column_key, new_sheet, year_of
from mse.numerics.arrays import Array
from mse.size_limits import check_size

if TYPE_CHECKING:
    import pandas as pd


def from_frame(frame: pd.DataFrame, source: str, name: str = "") -> Sheet:
    """A pandas table. A named index counts as columns, and so does an unnamed one of years."""
    check_size(source, frame.size, "values")
    keys = set(map(column_key, frame.columns))
    if any(frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    elif "year" not in keys and all(year_of(column_key(label)) for label in frame.index):
        frame = frame.rename_axis("year").reset_index()
    columns = [_cells(frame.iloc[:, at]) for at in range(frame.shape[1])]
    return new_sheet(source, name, list(frame.columns), columns, np.arange(1, len(frame) + 1))


def _cells(column: pd.Series) -> Array:
    if column.dtype.kind in "fiu":
        return column.to_numpy(dtype=float, na_value=np.nan)
    cells = column.to_numpy(dtype=object, copy=True)
    cells[column.isna().to_numpy()] = None
    return cells
