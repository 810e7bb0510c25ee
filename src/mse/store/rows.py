"""The stored rows of cells as arrays, read here or by whichever workers can see the folder."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from mse.errors import InputError
from mse.loop.simulate import FAILURES, Trajectories
from mse.numerics.arrays import Array
from mse.numerics.threads import Spread, one_thread
from mse.store.manifest import BaseRecord, CellRecord, HistoryRecord
from mse.store.pending import read_part
from mse.store.tables import BREAKDOWNS, SERIES, TRUE_POINTS, TRUTH, arrays

Result = TypeVar("Result")

_MOST_CELLS_A_TASK = 8
_FEWEST_TASKS = 32


class StoredCell(NamedTuple):
    """A finished cell, with all its replicates by stock."""

    cell: CellRecord
    history: HistoryRecord
    stocks: dict[str, Trajectories]


def takes_catch(cell: CellRecord, stocks: Mapping[str, Trajectories]) -> bool:
    """Whether a cell takes any catch from these stocks in the years that its rule sets."""
    return any(
        paths.series["catch"][:, cell.ruled(stock, paths.years)].any()
        for stock, paths in stocks.items()
    )


class _UnreadableError(InputError):
    """A part is not there as it was stored."""


class Rows:
    """Reads a folder's finished cells. `histories` are by number."""

    def __init__(
        self,
        folder: Path,
        histories: Sequence[HistoryRecord] | Mapping[int, HistoryRecord],
        spread: Spread | None = None,
    ) -> None:
        self._folder, self._histories, self.spread = folder, histories, spread
        self._past: tuple[int, pa.Table, pa.Table] | None = None

    def each(
        self, cells: Sequence[CellRecord], function: Callable[[StoredCell], Result]
    ) -> Iterator[tuple[CellRecord, Result]]:
        """Each cell with what a function makes of it, in order.

        The function meets a whole cell, so no figure depends on the blocks or on who works it out.
        """
        if self.spread is None or len(cells) < 2:
            yield from ((cell, self._apply(function, cell)) for cell in cells)
            return
        size = min(1 + len(cells) // _FEWEST_TASKS, _MOST_CELLS_A_TASK)
        groups = [cells[first : first + size] for first in range(0, len(cells), size)]
        folder = self._folder.absolute()
        tasks = (
            (folder, {x.history: self._histories[x.history] for x in group}, group, function)
            for group in groups
        )
        for group, results in zip(groups, self.spread(_apply_if_seen, tasks), strict=True):
            own = (self._apply(function, cell) for cell in group) if results is None else results
            yield from zip(group, own, strict=True)

    def trajectories(self, cell: CellRecord) -> dict[str, Trajectories]:
        """All replicates of one cell as arrays, by stock."""
        if self._past is None or self._past[0] != cell.history:
            record = self._histories[cell.history]
            self._past = (
                cell.history,
                self.table(record, "history"),
                self.table(record, "true_points"),
            )
        tables = (self.table(cell, "series"), *self._past[1:])
        all_extras, size, result = self.table(cell, "extras"), cell.replicates, {}
        kinds = {kind: self.table(cell, dataset) for kind, dataset in BREAKDOWNS.items()}
        for stock in cell.reference_points:
            future, past, points = (_of_stock(table, stock, size) for table in tables)
            series = arrays(future, ("year", *SERIES), size)
            series |= {name: np.zeros(series["status"].shape, np.int8) for name in FAILURES}
            if all_extras is not None:
                _add_extras(series, _of_stock(all_extras, stock, size), size)
            history = arrays(past, ("year", *TRUTH), size)
            stored = tuple(name for name in TRUE_POINTS if name in points.column_names)
            true_points = {k: v[:, 0] for k, v in arrays(points, stored, size).items()}
            # A view would keep every replicate for as long as a chart kept the years.
            years, history_years = series.pop("year")[0].copy(), history.pop("year")[0].copy()
            breakdowns = {
                kind: named
                for kind, table in kinds.items()
                if table and (named := _breakdown(_of_stock(table, stock, size), kind, size))
            }
            result[stock] = Trajectories(
                years,
                series,
                history_years,
                history,
                true_points,
                np.arange(0),
                {},
                breakdowns,
                stock in cell.own_scale,
            )
        return result

    def table(self, record: BaseRecord, dataset: str) -> pa.Table | None:
        """A cell's or a history's rows in one dataset, if it has any."""
        tables = []
        for block in sorted(record.blocks, key=lambda each: each.first):
            if dataset in block.hashes:
                if (content := read_part(self._folder, record, dataset, block)) is None:
                    path = self._folder / record.path(dataset, block)
                    raise _UnreadableError(
                        f"{path} is missing or damaged. Run the study again to redo it."
                    )
                tables.append(pq.ParquetFile(pa.BufferReader(content)).read(use_threads=False))
        # The parts that an older folder was extended with may have further columns.
        return pa.concat_tables(tables, promote_options="default") if tables else None

    def _apply(self, function: Callable[[StoredCell], Result], cell: CellRecord) -> Result:
        stored = StoredCell(cell, self._histories[cell.history], self.trajectories(cell))
        with one_thread():
            return function(stored)


def _apply_if_seen(
    folder: Path,
    histories: Mapping[int, HistoryRecord],
    cells: Sequence[CellRecord],
    function: Callable[[StoredCell], Result],
) -> list[Result] | None:
    """None on a worker that cannot see the folder. The parts' hashes show whether it can."""
    try:
        return [result for _, result in Rows(folder, histories).each(cells, function)]
    except (_UnreadableError, PermissionError):
        return None


def _of_stock(table: pa.Table, stock: str, replicates: int) -> pa.Table:
    keep = pc.and_(pc.equal(table["stock"], stock), pc.less(table["replicate"], replicates))
    return table if pc.all(keep).as_py() else table.filter(keep)


def _add_extras(series: dict[str, Array], extras: pa.Table, replicates: int) -> None:
    for name in pc.unique(extras["name"]).to_pylist():
        rows = extras.filter(pc.field("name") == name)
        if name in FAILURES:
            at = rows["year"].to_numpy() - series["year"][0, 0]
            series[name][rows["replicate"].to_numpy(), at] = rows["value"].to_numpy()
        else:
            series[name] = arrays(rows, ("value",), replicates)["value"]


def _breakdown(table: pa.Table, kind: str, replicates: int) -> dict[str, dict[str, Array]]:
    """One stock's arrays by fleet or area. A quantity that only other stocks have is null."""
    keys, named = ("cell", "stock", kind, "replicate", "year"), {}
    for name in pc.unique(table[kind]).to_pylist():
        rows = table.filter(pc.field(kind) == name)
        own = tuple(x for x in rows.column_names if x not in keys and not rows[x].null_count)
        named[name] = arrays(rows, own, replicates)
    return named
