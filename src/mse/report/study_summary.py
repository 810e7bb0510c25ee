"""All that a report needs of a study, gathered one cell at a time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from mse.checks.evidence import Evidence
from mse.checks.listing import study_warnings, warnings_of
from mse.checks.risks import Risks, with_unfished_cells
from mse.notes import Caveat
from mse.numerics.arrays import Array
from mse.report.charts import CellLayer, StudyChart, add_cell, new_charts
from mse.report.warnings import warnings_table
from mse.statistics.cell import StockFigures, summarise_cell
from mse.statistics.estimate import quantile_of_sorted
from mse.statistics.pairs import Pairs
from mse.statistics.study import StudyTables, by_model
from mse.statistics.summary import Statistics
from mse.store.folder import ResultsFolder
from mse.store.manifest import PACKAGE, CellRecord
from mse.store.rows import StoredCell

OF_POINTS = ("yield_and_risk", "yield_and_stability")
SPREAD = ("catch", "ssb", "fbar")
_LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)


@dataclass(frozen=True)
class StudySummary:
    """`charts` are by model and stock, then by name. `periods` hold first and last years.

    `period` is that of the verdict. `breakdowns` are the statistics by fleet and by area.
    `spreads` are by cell and stock, for the cells whose years are drawn, and then by period: the
    5th, 25th, 50th, 75th and 95th percentiles of each series in `SPREAD`, as (series, 5).
    """

    statistics: pd.DataFrame
    comparisons: pd.DataFrame
    warnings: pd.DataFrame
    charts: dict[tuple[str, str], dict[str, StudyChart]]
    periods: dict[str, tuple[int, int]]
    risks: list[Risks]
    period: str
    breakdowns: dict[str, pd.DataFrame]
    pairs: Pairs
    spreads: dict[tuple[int, str], dict[str, Array]]


@dataclass(frozen=True)
class _Digest:
    """All that is kept of one stock of one cell. A worker can make it, and it is small."""

    figures: StockFigures
    risks: Risks
    warnings: list[Caveat]
    charts: dict[str, StudyChart]
    spreads: dict[str, Array]


def summarise_study(
    results: ResultsFolder,
    settings: Statistics,
    with_charts: bool = True,
    only_points: bool = False,
) -> StudySummary:
    """Read every finished cell once, on the workers if the results have any.

    With `only_points`, the charts are those in which a cell is one point. See `add_paths`.
    """
    tables, charts = StudyTables(settings), dict[tuple[str, str], dict[str, StudyChart]]()
    found: list[tuple[int, Caveat]] = []
    pairs, spreads = Pairs(results.rows, results.finished, settings), {}
    risks, version = [], results.manifest.versions.get(PACKAGE, "")
    names = () if not with_charts else OF_POINTS if only_points else new_charts(0.0)
    digest = partial(_digests, settings=settings, version=version, wanted=tuple(names))
    for cell, stocks in results.rows.each(by_model(results.finished), digest):
        for own in stocks:
            tables.add(cell, own.figures)
            if pairs.whole:
                pairs.add(cell, own.figures)
            if own.spreads:
                spreads[cell.id, own.risks.stock] = own.spreads
            risks.append(replace(own.risks, cell=cell))
            found += [(cell.id, each) for each in own.warnings]
            if with_charts:
                _add_layers(charts.setdefault((cell.model, own.risks.stock), {}), own.charts)
    found.sort(key=lambda pair: pair[0])
    risks = with_unfished_cells(sorted(risks, key=lambda x: x.cell.id), settings.risk_limit)
    if risks:
        found += study_warnings(risks, tables.period, settings.risk_limit)
    return StudySummary(
        tables.statistics(),
        tables.comparisons(),
        warnings_table(found),
        charts,
        tables.periods,
        risks,
        tables.period,
        tables.breakdowns(),
        pairs,
        spreads,
    )


def add_paths(
    summary: StudySummary, results: ResultsFolder, settings: Statistics, cells: Sequence[CellRecord]
) -> None:
    """Add the other charts of some cells to a summary that has only points."""
    names = tuple(name for name in new_charts(0.0) if name not in OF_POINTS)
    digest = partial(_digests, settings=settings, version="", wanted=names)
    for cell, stocks in results.rows.each(cells, digest):
        for own in stocks:
            _add_layers(summary.charts[cell.model, own.risks.stock], own.charts)
            summary.spreads[cell.id, own.risks.stock] = own.spreads


def _digests(
    stored: StoredCell, settings: Statistics, version: str, wanted: Sequence[str]
) -> list[_Digest]:
    cell, digests = stored.cell, []
    for stock, paths in stored.stocks.items():
        estimates = summarise_cell(cell, stock, paths, settings)
        evidence = Evidence(cell, stored.history, stock, paths, estimates, settings, version)
        charts = new_charts(settings.risk_limit, cell.spawning_output)
        if wanted:
            add_cell(charts, cell, stock, paths, estimates, settings)
        charts = {name: charts[name] for name in wanted}
        figures = StockFigures.of(cell, stock, paths, estimates, settings)
        spreads = {
            period: np.array([_percentiles(paths.series[name][:, span]) for name in SPREAD])
            for period, span in evidence.spans.items()
            if "ssb" in wanted
        }
        caveats = list(warnings_of(evidence))
        digests.append(_Digest(figures, Risks.of(evidence), caveats, charts, spreads))
    return digests


def _percentiles(values: Array) -> Array:
    ordered = np.sort(values, axis=None)
    return np.array([quantile_of_sorted(ordered, level) for level in _LEVELS])


def _add_layers(charts: dict[str, StudyChart], of_cell: Mapping[str, StudyChart]) -> None:
    """What belongs to no cell, such as the past, is taken from the first that has any layer."""
    for name, own in of_cell.items():
        if name in charts and charts[name].layers:
            charts[name].layers.extend(x for x in own.layers if isinstance(x, CellLayer))
        else:
            charts[name] = own
