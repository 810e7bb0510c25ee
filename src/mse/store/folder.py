"""Reading a results folder."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa
import pyarrow.parquet as pq

from mse.errors import InputError
from mse.loop.simulate import Trajectories
from mse.store.manifest import CellRecord, Manifest
from mse.store.rows import Rows

if TYPE_CHECKING:
    import pandas as pd


class ResultsFolder:
    """The stored rows of a study. Unfinished cells are in none of its tables."""

    def __init__(
        self, folder: str | Path, keep: object = None, manifest: Manifest | None = None
    ) -> None:
        self.folder, self.manifest = Path(folder), manifest or Manifest.read(Path(folder))
        self._keep = keep  # A temporary folder lives as long as its results.
        self.rows = Rows(self.folder, self.manifest.histories)

    @property
    def finished(self) -> list[CellRecord]:
        """The cells that have all their replicates."""
        return [cell for cell in self.manifest.cells if cell.complete]

    @property
    def cells(self) -> pd.DataFrame:
        """One row a cell: its number, and each swept setting."""
        return pq.read_table(self.folder / "cells.parquet").to_pandas()

    def series(self, cells: Iterable[int] | None = None, dataset: str = "series") -> pd.DataFrame:
        """The rows of `series`, `extras`, `at_age`, `by_fleet` or `by_area`, for some cells."""
        records = self.finished if cells is None else [self.cell(each) for each in cells]
        tables = [x for cell in records if (x := self.rows.table(cell, dataset)) is not None]
        if not tables:
            raise InputError(
                f"{self.folder} holds no {dataset}. Tables at age need at_age=true, and those by "
                "fleet or area an operating model that has several."
            )
        return pa.concat_tables(tables, promote_options="default").to_pandas()

    def cell(self, number: int) -> CellRecord:
        """The record of a finished cell."""
        if not 0 <= number < len(self.manifest.cells):
            raise InputError(
                f"There is no cell {number}. Choose 0 to {len(self.manifest.cells) - 1}."
            )
        if not self.manifest.cells[number].complete:
            raise InputError(f"Cell {number} is not finished: {self.manifest.how_to_finish()}.")
        return self.manifest.cells[number]

    def trajectories(self, number: int) -> dict[str, Trajectories]:
        """All replicates of one cell as arrays, by stock."""
        return self.rows.trajectories(self.cell(number))
