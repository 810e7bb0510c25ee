"""Differences between procedures, with the Monte Carlo error of their shared replicates."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from mse.numerics.arrays import Array
from mse.statistics.cell import StockFigures, cell_figures
from mse.statistics.estimate import Estimate
from mse.statistics.study import by_model
from mse.statistics.summary import Statistics
from mse.store.manifest import CellRecord
from mse.store.rows import Rows

_MOST_PROCEDURES = 300
_MOST_REPLICATES = 500_000


class Gap(NamedTuple):
    """One procedure's figure less another's. The error is NaN from a single replicate."""

    value: float
    mc_se: float

    @property
    def is_clear(self) -> bool:
        """Whether it is more than two standard errors from zero."""
        return abs(self.value) > 2 * self.mc_se


class Gaps(NamedTuple):
    """In the two figures that a verdict rests on."""

    catch: Gap
    """The median catch (t), summed over stocks, as a weighted mean over operating models."""
    risk: Gap
    """Risk 3, of the stock and operating model in which each has its highest."""


@dataclass
class _Pooled:
    """One procedure in one period. The errors are those of `_errors`."""

    weights: dict[int, float] = field(default_factory=dict)
    catch: float = 0.0
    catch_errors: Array = field(default_factory=lambda: np.zeros(0))
    risk: float = -1.0
    risk_errors: Array = field(default_factory=lambda: np.zeros(0))

    def add_catch(self, cell: CellRecord, catch: Estimate) -> None:
        self.weights[cell.id] = cell.weight
        self.catch += cell.weight * catch.value
        self.catch_errors = _sum(self.catch_errors, cell.weight * _errors(catch))

    def catch_less(self, other: "_Pooled") -> Gap:
        first, second = (1 / (sum(each.weights.values()) or np.nan) for each in (self, other))
        errors = _sum(first * self.catch_errors, -second * other.catch_errors)
        return Gap(first * self.catch - second * other.catch, float(np.sqrt((errors**2).sum())))


class Pairs:
    """Sets any two procedures of a study against each other.

    Unless the study is small enough to be `whole` in memory, cells are read again when asked for.
    """

    def __init__(self, rows: Rows, cells: Sequence[CellRecord], settings: Statistics) -> None:
        self._rows, self._cells, self._settings = rows, cells, settings
        sizes = {cell.procedure: cell.replicates for cell in cells}
        self.whole = len(sizes) <= _MOST_PROCEDURES and sum(sizes.values()) <= _MOST_REPLICATES
        self._pooled: dict[str, dict[str, _Pooled]] = {}
        self._all_years: dict[str, _Pooled] = {}

    def add(self, cell: CellRecord, figures: StockFigures) -> None:
        """Take one stock of a cell."""
        self._all_years.setdefault(cell.procedure, _Pooled()).add_catch(cell, figures.mean_catch)
        for period in figures.periods:
            own = self._pooled.setdefault(cell.procedure, {}).setdefault(period, _Pooled())
            catch, risk = (figures.compared[period, name] for name in ("catch_median", "risk3"))
            own.add_catch(cell, catch)
            if risk.value > own.risk:
                own.risk, own.risk_errors = risk.value, _errors(risk)

    def fetch(self, procedures: Iterable[str]) -> None:
        """Make sure that these can be compared."""
        missing = set(procedures) - self._pooled.keys()
        cells = by_model(cell for cell in self._cells if cell.procedure in missing)
        for cell, stocks in self._rows.each(cells, partial(cell_figures, settings=self._settings)):
            for figures in stocks:
                self.add(cell, figures)

    def gaps(self, procedure: str, other: str, period: str) -> Gaps:
        """The first less the second."""
        one, two = (self._pooled[name][period] for name in (procedure, other))
        risk_errors = _sum(one.risk_errors, -two.risk_errors)
        risk = Gap(one.risk - two.risk, float(np.sqrt((risk_errors**2).sum())))
        return Gaps(one.catch_less(two), risk)

    def gap_over_all_years(self, procedure: str, other: str) -> Gap:
        """The first's mean catch (t) less the second's, over the whole projection."""
        return self._all_years[procedure].catch_less(self._all_years[other])


def _errors(estimate: Estimate) -> Array:
    """Each replicate's part in the error, (replicate,): the squares add up to the variance."""
    size = estimate.influence.size
    scale = np.sqrt(size * (size - 1)) or np.nan
    return np.asarray((estimate.influence - estimate.influence.mean()) / scale)


def _sum(one: Array, other: Array) -> Array:
    """Cells of different sizes share their first replicates."""
    shorter, longer = sorted((one, other), key=len)
    both = longer.copy()
    both[: len(shorter)] += shorter
    return both
