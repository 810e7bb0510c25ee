"""The statistics of a whole study, gathered one cell at a time."""

from collections.abc import Hashable, Sequence
from typing import Self

import pandas as pd

from mse.errors import InputError, suggest
from mse.loop.simulate import Trajectories
from mse.statistics.estimate import Estimate
from mse.statistics.summary import Statistics, main_period, summarise
from mse.store.folder import ResultsFolder
from mse.store.manifest import CellRecord

HEADLINE = (
    "risk3",
    "risk1",
    "risk2",
    "catch_median",
    "ssb_median",
    "fbar_median",
    "catch_change",
    "closures",
    "negligible_advice",
    "failed_assessments",
    "fallbacks",
    "catches_not_taken",
)
_COMPARED = ("risk1", "risk2", "risk3", "catch_mean", "catch_median", "ssb_median", "catch_change")
_KEYS = ["stock", "period", "statistic"]


def summarise_cell(
    cell: CellRecord, stock: str, paths: Trajectories, settings: Statistics
) -> dict[tuple[str, str], Estimate]:
    """Estimates by (period, statistic), under a stored cell's own Blim and interval of advice."""
    interval = cell.resolved[stock]["procedure"].get("interval") or 1
    return summarise(paths, cell.reference_points[stock]["blim"], settings, interval)


class StudyTables:
    """Keeps only the figures, and the influences of each operating model's first cell."""

    def __init__(self, settings: Statistics) -> None:
        self.settings = settings
        self.periods: dict[str, tuple[int, int]] = {}
        """The first and last years of each period."""
        self._rows: list[tuple[int, str, str, str, float, float]] = []
        self._pairs: list[tuple[int, int, str, str, str, float, float]] = []
        self._baselines: dict[Hashable, tuple[int, dict[tuple[str, str], Estimate]]] = {}

    @classmethod
    def of(cls, results: ResultsFolder, cells: Sequence[CellRecord], settings: Statistics) -> Self:
        """The tables of some finished cells of a folder."""
        tables = cls(settings)
        for cell in cells:
            for stock, paths in results.trajectories(cell.id).items():
                tables.add(cell, stock, paths)
        return tables

    def add(
        self, cell: CellRecord, stock: str, paths: Trajectories
    ) -> dict[tuple[str, str], Estimate]:
        """Summarise a cell's stock, and compare it with the first that met the same draws."""
        estimates = summarise_cell(cell, stock, paths, self.settings)
        self.periods |= self.settings.calendar(paths.years)
        self._rows += [(cell.id, stock, *key, x.value, x.mc_se) for key, x in estimates.items()]
        kept = {key: each for key, each in estimates.items() if key[1] in _COMPARED}
        family = (cell.model, cell.history, stock, cell.replicates, cell.years)
        first, baseline = self._baselines.setdefault(family, (cell.id, kept))
        for key in kept if first != cell.id else ():
            gap = kept[key] - baseline[key]
            self._pairs.append((cell.id, first, stock, *key, gap.value, gap.mc_se))
        return estimates

    @property
    def period(self) -> str:
        """The period that headline figures refer to; empty before any cell is added."""
        return main_period(self.settings, self.periods) if self.periods else ""

    def statistics(self) -> pd.DataFrame:
        """The rows of `statistics.csv`."""
        return pd.DataFrame(self._rows, columns=["cell", *_KEYS, "value", "mc_se"])

    def comparisons(self) -> pd.DataFrame:
        """Each cell less its baseline, with the error of that paired difference."""
        return pd.DataFrame(
            self._pairs, columns=["cell", "baseline", *_KEYS, "difference", "mc_se"]
        )


def with_labels(statistics: pd.DataFrame, cells: Sequence[CellRecord]) -> pd.DataFrame:
    """Statistics with each cell's `model`, `procedure` and `weight`."""
    rows = [(cell.id, cell.model, cell.procedure, cell.weight) for cell in cells]
    return pd.DataFrame(rows, columns=["cell", "model", "procedure", "weight"]).merge(statistics)


def across_models(statistics: pd.DataFrame, cells: Sequence[CellRecord]) -> pd.DataFrame:
    """Each procedure's weighted `mean`, `lowest` and `highest` value over the operating models.

    Models share their random numbers, so the mean's `mc_se` is the mean of theirs: an upper bound.
    """
    table = with_labels(statistics, cells)
    table = table.assign(part=table.weight * table.value, error=table.weight * table.mc_se)
    groups = table.groupby(["procedure", *_KEYS], sort=False)
    sums = groups[["part", "error", "weight"]].sum()
    columns = {"mean": sums.part / sums.weight, "mc_se": sums.error / sums.weight}
    extremes = {
        "lowest": groups.value.min(),
        "highest": groups.value.max(),
        "models": groups.size(),
    }
    return pd.DataFrame(columns | extremes).reset_index()


def pick(statistics: pd.DataFrame, statistic: str, period: str, key: str) -> pd.DataFrame:
    """The rows of one statistic and period. `key` names the setting that asked for it."""
    periods = list(statistics.period.unique())
    for word, known in ((period, periods), (statistic, statistics.statistic.unique())):
        if word not in known:
            raise InputError(f"{key}: the results have no '{word}'. {suggest(word, known)}")
    return statistics[(statistics.period == period) & (statistics.statistic == statistic)]


def headline_table(
    statistics: pd.DataFrame, cells: Sequence[CellRecord], period: str
) -> pd.DataFrame:
    """The main statistics of one period as columns."""
    table = with_labels(
        pd.concat(pick(statistics, name, period, "period") for name in HEADLINE), cells
    )
    wide = table.pivot(
        index=["cell", "model", "procedure", "stock"], columns="statistic", values="value"
    )
    return wide[list(HEADLINE)].rename_axis(columns=None)
