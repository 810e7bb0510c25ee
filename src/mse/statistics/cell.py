"""The statistics of one stored cell, in a form that is small enough for a worker to send."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mse.loop.simulate import Trajectories
from mse.numerics.arrays import Array
from mse.statistics.breakdowns import summarise_breakdown
from mse.statistics.estimate import Estimate, mean_of
from mse.statistics.summary import Statistics, summarise
from mse.store.manifest import CellRecord
from mse.store.rows import StoredCell

_COMPARED = ("risk1", "risk2", "risk3", "catch_mean", "catch_median", "ssb_median", "catch_change")


class Figures(NamedTuple):
    """Estimates without their influences."""

    keys: tuple[tuple[str, ...], ...]
    numbers: Array
    """The value and its Monte Carlo error: (key, 2)."""

    @classmethod
    def of(cls, estimates: Mapping[Any, Estimate]) -> "Figures":
        """In the same order."""
        numbers = np.array([(each.value, each.mc_se) for each in estimates.values()], float)
        return cls(tuple(estimates), numbers.reshape(-1, 2))


class StockFigures(NamedTuple):
    """What a study's tables take from one stock of one cell."""

    stock: str
    periods: dict[str, tuple[int, int]]
    """The first and last years of each."""
    whole: Figures
    """By period and statistic."""
    breakdowns: dict[str, Figures]
    """For "fleet" and "area": by its name, period and statistic."""
    compared: dict[tuple[str, str], Estimate]
    """Those in which cells are set against each other, with their influences."""
    mean_catch: Estimate
    """Over every projected year (t), whether or not that is one of the periods."""

    @classmethod
    def of(
        cls,
        cell: CellRecord,
        stock: str,
        paths: Trajectories,
        estimates: Mapping[tuple[str, str], Estimate],
        settings: Statistics,
    ) -> "StockFigures":
        """From what `summarise_cell` gives."""
        spans, blim = settings.spans(paths.years), settings.blim_of(cell, stock)
        breakdowns = {
            kind: Figures.of(found)
            for kind, named in paths.breakdowns.items()
            if (found := summarise_breakdown(named, len(paths.years), spans, blim))
        }
        compared = {key: each for key, each in estimates.items() if key[1] in _COMPARED}
        periods = settings.calendar(paths.years)
        mean_catch = mean_of(paths.series["catch"].mean(axis=1))
        return cls(stock, periods, Figures.of(estimates), breakdowns, compared, mean_catch)


def summarise_cell(
    cell: CellRecord, stock: str, paths: Trajectories, settings: Statistics
) -> dict[tuple[str, str], Estimate]:
    """Estimates by (period, statistic), under a stored cell's own Blim and interval of advice."""
    interval = cell.resolved[stock]["procedure"].get("interval") or 1
    return summarise(paths, cell.reference_points[stock]["blim"], settings, interval)


def cell_figures(stored: StoredCell, settings: Statistics) -> list[StockFigures]:
    """Those of each stock."""
    cell = stored.cell
    return [
        StockFigures.of(cell, stock, paths, summarise_cell(cell, stock, paths, settings), settings)
        for stock, paths in stored.stocks.items()
    ]
