"""All that a report needs of a study, gathered one cell at a time."""

from dataclasses import dataclass

import pandas as pd

from mse.checks.evidence import Evidence
from mse.checks.listing import study_warnings, warnings_of
from mse.checks.risks import Risks, with_unfished_cells
from mse.notes import Caveat
from mse.report.charts import Chart, add_cell, new_charts
from mse.report.warnings import warnings_table
from mse.statistics.study import StudyTables
from mse.statistics.summary import Statistics
from mse.store.folder import ResultsFolder
from mse.store.manifest import PACKAGE


@dataclass(frozen=True)
class StudySummary:
    """`charts` are by model and stock, then by name. `periods` hold first and last years.

    `period` is that of the verdict.
    """

    statistics: pd.DataFrame
    comparisons: pd.DataFrame
    warnings: pd.DataFrame
    charts: dict[tuple[str, str], dict[str, Chart]]
    periods: dict[str, tuple[int, int]]
    risks: list[Risks]
    period: str


def summarise_study(
    results: ResultsFolder, settings: Statistics, with_charts: bool = True
) -> StudySummary:
    """Read every finished cell once."""
    tables, charts = StudyTables(settings), dict[tuple[str, str], dict[str, Chart]]()
    found: list[tuple[int, Caveat]] = []
    risks, version = [], results.manifest.versions.get(PACKAGE, "")
    for cell in results.finished:
        history = results.manifest.histories[cell.history]
        for stock, paths in results.trajectories(cell.id).items():
            estimates = tables.add(cell, stock, paths)
            evidence = Evidence(cell, history, stock, paths, estimates, settings, version)
            risks.append(Risks.of(evidence))
            found += [(cell.id, each) for each in warnings_of(evidence)]
            if with_charts:
                own = charts.setdefault((cell.model, stock), new_charts(settings.risk_limit))
                add_cell(own, cell, stock, paths, estimates, settings)
    risks = with_unfished_cells(risks, settings.risk_limit)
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
    )
