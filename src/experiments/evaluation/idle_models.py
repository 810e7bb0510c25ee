"""Which operating models left a procedure's stored results just as they are under another."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from experiments.idle.comparison import same
from mse.loop.cell import PreparedCell
from mse.loop.simulate import Trajectories
from mse.numerics.arrays import Array
from mse.store.identity import flatten
from mse.store.manifest import CellRecord
from mse.store.rows import Rows, StoredCell, takes_catch

_HAPPENED = ("ssb", "fbar", "recruits", "catch", "landings", "discards", "biomass", "advice")
_SERIES_LENGTH = "observation.first_year"


def shadows_on_trial(cell: PreparedCell) -> list[str]:
    """The series of the shadows' advice, if the loop is open.

    A procedure that reads nothing only drives the stock, so its shadows are what the models test.
    """
    regimes = cell.regimes.values()
    if any(regime.procedure.needs for regime in regimes):
        return []
    return [f"advice_{label}" for regime in regimes for label in regime.shadows]


def what_happened(paths: Trajectories, shadows: Sequence[str]) -> list[Array]:
    """The true series, the advice that applied and that of `shadows`, with no estimates."""
    return [paths.series[name] for name in (*_HAPPENED, *shadows) if name in paths.series]


def differing_keys(cell: CellRecord, other: CellRecord) -> list[str]:
    """The dotted keys at which the settings of two cells differ."""
    own, others = flatten(cell.config), flatten(other.config)
    return [key for key in own | others if own.get(key) != others.get(key)]


class ModelsMet:
    """One procedure's finished cells under the models of one stock, with the base model first.

    One that `reads_data` has been tested by a shorter series, even if it reads only recent years
    and so does just the same. `shadows` are the series of those that are on trial.
    """

    def __init__(
        self,
        rows: Rows,
        cells: Sequence[CellRecord],
        base_model: str,
        reads_data: bool,
        shadows: Sequence[str],
    ) -> None:
        self.tests_anyway = {_SERIES_LENGTH} if reads_data else set()
        """The keys that test the procedure even if they change nothing."""
        self._rows, self._shadows = rows, shadows
        self._cells = sorted(cells, key=lambda cell: cell.model != base_model)
        self._shared = np.s_[: min(x.replicates for x in cells), : min(x.years for x in cells)]
        # No fishing is a yardstick, which need not prove itself against any model.
        first = self._cells[0]
        self._compared = len(cells) > 1 and takes_catch(first, rows.trajectories(first))

    def set_apart(self, cell: CellRecord) -> list[str]:
        """The keys that set a cell's model apart from the first, if both are of one type."""
        keys = differing_keys(cell, self._cells[0]) if self._compared else []
        return [] if "operating_model.name" in keys else keys

    @property
    def first_settings(self) -> dict[str, Any]:
        """Those of the first model's cell, by dotted key."""
        return flatten(self._cells[0].config)

    def repeats(self) -> Iterator[tuple[CellRecord, CellRecord]]:
        """Each cell in which just the same happened as in an earlier one, with that one."""
        distinct: list[tuple[CellRecord, Array]] = []
        cells = self._cells if self._compared else []
        totals = np.empty(len(cells))
        # Sums rule out nearly every pair, so that only two cells are ever held in memory.
        sums = partial(_sums, shared=self._shared, shadows=self._shadows)
        for cell, brief in self._rows.each(cells, sums):
            total = np.abs(brief).sum()
            near = np.flatnonzero(np.isclose(totals[: len(distinct)], total, 1e-9, 0))
            alike = (distinct[at][0] for at in near if same(brief, distinct[at][1]))
            alike = (x for x in alike if self.tests_anyway.isdisjoint(differing_keys(cell, x)))
            if twin := next((x for x in alike if same(self._series(cell), self._series(x))), None):
                yield cell, twin
            else:
                totals[len(distinct)] = total
                distinct.append((cell, brief))

    def _series(self, cell: CellRecord) -> list[Array]:
        return _shared_part(self._rows.trajectories(cell), self._shared, self._shadows)


def _shared_part(
    stocks: Mapping[str, Trajectories], shared: Any, shadows: Sequence[str]
) -> list[Array]:
    return [each[shared] for paths in stocks.values() for each in what_happened(paths, shadows)]


def _sums(stored: StoredCell, shared: Any, shadows: Sequence[str]) -> Array:
    blims = [points["blim"] for points in stored.cell.reference_points.values()]
    return np.array([*blims, *map(np.nansum, _shared_part(stored.stocks, shared, shadows))])
