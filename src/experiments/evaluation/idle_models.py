"""Which operating models left a procedure's stored results just as they are under another."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from experiments.idle.comparison import same
from mse.loop.simulate import Trajectories
from mse.numerics.arrays import Array
from mse.results import Results
from mse.store.identity import flatten
from mse.store.manifest import CellRecord

_HAPPENED = ("ssb", "fbar", "recruits", "catch", "landings", "discards", "biomass", "advice")


def what_happened(paths: Trajectories) -> list[Array]:
    """The true series and the advice that applied, with no estimates and no shadow procedures."""
    return [paths.series[name] for name in _HAPPENED if name in paths.series]


def differing_keys(cell: CellRecord, other: CellRecord) -> list[str]:
    """The dotted keys at which the settings of two cells differ."""
    own, others = flatten(cell.config), flatten(other.config)
    return [key for key in own | others if own.get(key) != others.get(key)]


class ModelsMet:
    """One procedure's finished cells under the models of one stock, with the base model first."""

    def __init__(self, results: Results, cells: Sequence[CellRecord], base_model: str) -> None:
        self._results = results
        self._cells = sorted(cells, key=lambda cell: cell.model != base_model)
        self._shared = np.s_[: min(x.replicates for x in cells), : min(x.years for x in cells)]
        # No fishing is a yardstick, which need not prove itself against any model.
        self._compared = len(cells) > 1 and self._fishes(self._cells[0])

    def set_apart(self, cell: CellRecord) -> list[str]:
        """The keys that set a cell's model apart from the first, if both are of one type."""
        keys = differing_keys(cell, self._cells[0]) if self._compared else []
        return [] if "operating_model.name" in keys else keys

    def repeats(self) -> Iterator[tuple[CellRecord, CellRecord]]:
        """Each cell in which just the same happened as in an earlier one, with that one."""
        distinct: list[tuple[CellRecord, Any]] = []
        for cell in self._cells if self._compared else ():
            own = self._series(cell)
            # Sums rule out nearly every pair, so that only two cells are ever held in memory.
            blims = [points["blim"] for points in cell.reference_points.values()]
            brief = np.array([*blims, *map(np.nansum, own)])
            alike = (other for other, its in distinct if same(brief, its))
            if twin := next((x for x in alike if same(own, self._series(x))), None):
                yield cell, twin
            else:
                distinct.append((cell, brief))

    def _series(self, cell: CellRecord) -> list[Array]:
        stocks = self._results.trajectories(cell.id).values()
        return [each[self._shared] for paths in stocks for each in what_happened(paths)]

    def _fishes(self, cell: CellRecord) -> bool:
        return any(
            paths.series["catch"][:, ~np.isin(paths.years, cell.agreed_years.get(name, []))].any()
            for name, paths in self._results.trajectories(cell.id).items()
        )
