"""Reading a results folder."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from mse.errors import InputError
from mse.loop.simulate import CAUSE, Trajectories
from mse.store.manifest import BaseRecord, CellRecord, Manifest
from mse.store.pending import read_part
from mse.store.tables import SERIES, TRUE_POINTS, TRUTH, arrays

if TYPE_CHECKING:
    import pandas as pd


class ResultsFolder:
    """The stored rows of a study. Unfinished cells are in none of its tables."""

    def __init__(self, folder: str | Path, keep: object = None) -> None:
        self.folder, self.manifest = Path(folder), Manifest.read(Path(folder))
        self._keep = keep  # A temporary folder lives as long as its results.
        self._past: tuple[int, pa.Table, pa.Table] | None = None

    @property
    def finished(self) -> list[CellRecord]:
        """The cells that have all their replicates."""
        return [cell for cell in self.manifest.cells if cell.complete]

    @property
    def cells(self) -> pd.DataFrame:
        """One row a cell: its number, and each swept setting."""
        return pq.read_table(self.folder / "cells.parquet").to_pandas()

    def series(self, cells: Iterable[int] | None = None, dataset: str = "series") -> pd.DataFrame:
        """The rows of `series`, `extras` or `at_age`, for some cells or for all."""
        records = self.finished if cells is None else [self.cell(each) for each in cells]
        tables = [table for cell in records if (table := self._read(cell, dataset)) is not None]
        if not tables:
            raise InputError(f"{self.folder} holds no {dataset}. Tables at age need at_age=true.")
        return pa.concat_tables(tables).to_pandas()

    def cell(self, number: int) -> CellRecord:
        """The record of a finished cell."""
        if not 0 <= number < len(self.manifest.cells):
            raise InputError(
                f"There is no cell {number}. Choose 0 to {len(self.manifest.cells) - 1}."
            )
        if not self.manifest.cells[number].complete:
            raise InputError(f"Cell {number} is not finished. Run the same command again to go on.")
        return self.manifest.cells[number]

    def trajectories(self, number: int) -> dict[str, Trajectories]:
        """All replicates of one cell as arrays, by stock."""
        cell = self.cell(number)
        if self._past is None or self._past[0] != cell.history:
            record = self.manifest.histories[cell.history]
            self._past = (
                cell.history,
                self._read(record, "history"),
                self._read(record, "true_points"),
            )
        tables = (self._read(cell, "series"), *self._past[1:])
        all_extras, size, result = self._read(cell, "extras"), cell.replicates, {}
        for stock in cell.reference_points:
            future, past, points = (_rows(table, stock, size) for table in tables)
            series = arrays(future, ("year", *SERIES), size)
            series[CAUSE] = np.zeros(series["status"].shape, np.int8)
            if all_extras is not None:
                extras = _rows(all_extras, stock, size)
                for name in pc.unique(extras["name"]).to_pylist():
                    rows = extras.filter(pc.field("name") == name)
                    if name == CAUSE:
                        at = rows["year"].to_numpy() - series["year"][0, 0]
                        series[name][rows["replicate"].to_numpy(), at] = rows["value"].to_numpy()
                    else:
                        series[name] = arrays(rows, ("value",), size)["value"]
            history = arrays(past, ("year", *TRUTH), size)
            stored = tuple(name for name in TRUE_POINTS if name in points.column_names)
            true_points = {k: v[:, 0] for k, v in arrays(points, stored, size).items()}
            years, history_years = series.pop("year")[0], history.pop("year")[0]
            result[stock] = Trajectories(
                years, series, history_years, history, true_points, np.arange(0), {}
            )
        return result

    def _read(self, record: BaseRecord, dataset: str) -> pa.Table | None:
        tables = []
        for block in sorted(record.blocks, key=lambda each: each.first):
            if dataset in block.hashes:
                if (content := read_part(self.folder, record, dataset, block)) is None:
                    path = self.folder / record.path(dataset, block)
                    raise InputError(
                        f"{path} is missing or damaged. Run the study again to redo it."
                    )
                tables.append(pq.ParquetFile(pa.BufferReader(content)).read(use_threads=False))
        # The parts that an older folder was extended with may have further columns.
        return pa.concat_tables(tables, promote_options="default") if tables else None


def _rows(table: pa.Table, stock: str, replicates: int) -> pa.Table:
    keep = pc.and_(pc.equal(table["stock"], stock), pc.less(table["replicate"], replicates))
    return table if pc.all(keep).as_py() else table.filter(keep)
