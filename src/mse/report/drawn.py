"""The charts of a study that need all its cells, and so are made once those are summarised."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mse.checks.risks import no_fishing
from mse.report.breakdowns import breakdown_charts
from mse.report.chart import Axis, Chart, Panel
from mse.report.grid import sweep_grid
from mse.report.overview import differences_chart, overview_caption, overview_chart
from mse.report.quilt import radar_chart, spokes
from mse.report.real_past import RESIDUALS, SECTION, real_charts, residual_chart
from mse.report.standings import LEADERS, leaders, rivals
from mse.report.study_summary import OF_POINTS, SPREAD, StudySummary
from mse.report.style import label
from mse.report.verdict import Verdict, several_of
from mse.statistics.summary import Statistics
from mse.store.folder import ResultsFolder
from mse.store.manifest import CellRecord, RealPast


@dataclass(frozen=True)
class View:
    """A finished chart, which is shown under one period, model and stock. None stands for any."""

    name: str
    section: str
    title: str
    chart: Chart
    caption: str
    period: str | None = None
    model: str | None = None
    stock: str | None = None


def add_reader_charts(results: ResultsFolder, summary: StudySummary, settings: Statistics) -> None:
    """Add to the summary the radar and the reviewers' charts, in which the reader picks cells.

    No fishing is taken out of the trade-offs of several that fish, which it would squeeze together.
    """
    rows = summary.statistics[summary.statistics.statistic.isin(spokes(settings))]
    yardsticks = no_fishing(summary.risks)
    closed = {cell.id for cell in results.finished if cell.procedure in yardsticks}
    for (model, stock), cells in _drawn_cells(results, summary).items():
        charts = summary.charts[model, stock]
        if len(fishing := [cell.id for cell in cells if cell.id not in closed]) > 1:
            for name in OF_POINTS:
                own = [x for x in charts[name].layers if getattr(x, "cell", None) not in closed]
                y = replace(charts[name].y, low=None)
                charts[name] = replace(charts[name], y=y, layers=own)
            own_rows = rows[rows.cell.isin(fishing) & (rows.stock == stock)]
            if radar := radar_chart(own_rows, settings, cells[0].spawning_output):
                charts["radar"] = radar
        charts.update(list(real_charts(charts, _real_past(results, cells[0], stock))))


def views_of(
    results: ResultsFolder,
    summary: StudySummary,
    answers: Sequence[Verdict],
    limit: float,
    tuned: str = "",
    goal_met: bool = True,
) -> Iterator[View]:
    """Those of the periods that have these answers, and those that hold for every period.

    A folder with a `tuned` procedure has the tuning's own grid, in place of a sweep's.
    """
    drawn = _drawn_cells(results, summary)
    for answer in answers:
        yield from _of_verdict(results, summary, answer, limit, tuned, goal_met)
        places = {name: at for at, name in enumerate(answer.ranking)}
        for (model, stock), cells in drawn.items():
            own = [x for x in cells if answer.period in summary.spreads[x.id, stock]]
            if own := sorted(own, key=lambda cell: places[cell.procedure])[:LEADERS]:
                best = f" The best {LEADERS} procedures are shown." * (len(cells) > LEADERS)
                for name, section, title, chart, caption in _side_by_side(
                    summary, own, stock, answer.period
                ):
                    yield View(
                        name, section, title, chart, caption + best, answer.period, model, stock
                    )
    for (model, stock), cells in drawn.items():
        if residuals := residual_chart(_real_past(results, cells[0], stock)):
            title = "Survey residuals"
            yield View("survey_residuals", SECTION, title, residuals, RESIDUALS, None, model, stock)


def _of_verdict(
    results: ResultsFolder,
    summary: StudySummary,
    answer: Verdict,
    limit: float,
    tuned: str,
    goal_met: bool,
) -> Iterator[View]:
    table, period, pairs = answer.table, answer.period, summary.pairs
    caption = overview_caption(table, pairs, several_of(results.finished))
    chart = overview_chart(table, limit, tuned, goal_met)
    yield View("overview", "Overview", "Yield against risk", chart, caption, period)
    if not tuned and (grid := sweep_grid(table, results.finished, summary.statistics, period)):
        yield View("grid", "The grid", "Catch and risk over two settings", *grid, period)
    if len(names := leaders(table)) > 1:
        caption = (
            "Procedures meet the same replicates, so a difference has an error of its own. Bars "
            "reach two of those each way, and one that crosses zero cannot be told from it."
            + f" The best {LEADERS} procedures are shown."
            * (len(rivals(table)) > LEADERS)
        )
        title = f"Each procedure less {table.shown[names[0]]}"
        chart = differences_chart(table, pairs, period)
        yield View("differences", "Differences between procedures", title, chart, caption, period)


def _side_by_side(
    summary: StudySummary, cells: Sequence[CellRecord], stock: str, period: str
) -> Iterator[tuple[str, str, str, Chart, str]]:
    """The name, section, title, chart and caption of each view that has a row for each cell."""
    names = Axis(names=tuple(cell.procedure for cell in cells))
    spreads = np.array([summary.spreads[cell.id, stock][period] for cell in cells])
    panels = [
        Panel(Axis(label(f"{name}_median", cells[0].spawning_output), low=0), names).box_plots(
            np.arange(len(cells)), spreads[:, at]
        )
        for at, name in enumerate(SPREAD)
    ]
    caption = (
        "Over all years and replicates of the period. A box holds half of them, about the median, "
        "and its whiskers 90%."
    )
    yield "box_plots", "The range of outcomes", "Box plots", Chart(panels), caption
    for kind, chart, about in breakdown_charts(summary.breakdowns, cells, stock, period):
        yield f"by_{kind}", "Fleets and areas", f"Each {kind}", chart, about


def _drawn_cells(
    results: ResultsFolder, summary: StudySummary
) -> dict[tuple[str, str], list[CellRecord]]:
    """By model and stock, the cells whose years were kept."""
    cells: dict[tuple[str, str], list[CellRecord]] = {}
    for number, stock in sorted(summary.spreads):
        cell = results.cell(number)
        cells.setdefault((cell.model, stock), []).append(cell)
    return cells


def _real_past(results: ResultsFolder, cell: CellRecord, stock: str) -> RealPast:
    return results.manifest.histories[cell.history].real_past.get(stock) or RealPast()
