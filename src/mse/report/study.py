"""A study's `statistics.csv` and `report.html`."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd
import pyarrow as pa
from jinja2.utils import htmlsafe_json_dumps
from markupsafe import Markup

from mse.checks.risks import no_fishing
from mse.findings import Finding, Table
from mse.formats.output import write_files
from mse.report.breakdowns import breakdown_tables
from mse.report.cell_settings import cell_differences, settings_rows
from mse.report.chart import MARKERS
from mse.report.chart_data import axis_data, chart_data, layer_data
from mse.report.descriptions import describe_models, describe_procedures
from mse.report.drawn import View, add_reader_charts, views_of
from mse.report.names import Names, shown_names
from mse.report.page import report_files
from mse.report.quilt import quilt_columns
from mse.report.real_past import missing_for_review
from mse.report.standings import differences
from mse.report.study_summary import StudySummary, add_paths, summarise_study
from mse.report.style import COLOURS, DASHES, SHARES, counted, label, period_text
from mse.report.verdict import Verdict, verdicts
from mse.report.warnings import warning_lines
from mse.statistics.directions import IF_NEVER_BELOW
from mse.statistics.study import across_models
from mse.statistics.summary import Statistics
from mse.store.folder import ResultsFolder
from mse.store.manifest import CellRecord
from mse.store.writer import SUMMARIES

_FAILURES = {
    "failed_assessments": "assessments failed",
    "fallbacks": "pieces of advice came from the fallback",
    "catches_not_taken": "targets were not taken in full",
}
_PLACES = {
    "differences": "differences",
    "main_by_fleet": "parts",
    "main_by_area": "parts",
    "screened": "reviewers",
}
"""Where in `study.html` a table stands, if not where findings and our own tables usually do."""
_MOST_NOTES = 60
_MOST_DRAWN = 300
"""The stocks of cells whose years the page can draw. Each adds about 20 kB to it."""


def write_report(
    results: ResultsFolder,
    settings: Statistics,
    findings: Sequence[Finding] = (),
    own_title: str = "",
    chosen: Sequence[int] = (),
    expected: Sequence[str] = (),
    conclusion: str = "",
    goal_met: bool = True,
) -> StudySummary:
    """Summarise the finished cells. `findings` adds tables and figures.

    With `own_title` the page shows those alone, and gives no verdict on the procedures. With
    `chosen` it shows the warnings of those cells alone, and never those of `expected` checks. A
    `conclusion`, such as a tuning's, opens the page in place of the verdict, with a paragraph for
    each of its lines. Without `goal_met`, the chosen cells only came nearest to a tuning's goal.
    """
    cells = results.manifest.cells
    most_drawn = max(_MOST_DRAWN // max((len(x.reference_points) for x in cells), default=1), 1)
    large = len(results.finished) > most_drawn
    summary = summarise_study(results, settings, only_points=large)
    statistics = summary.statistics
    tables = [
        Table("statistics", "", statistics, shown=False),
        Table("warnings", "", summary.warnings, shown=False),
    ]
    tables += breakdown_tables(summary.breakdowns, cells, summary.period)
    if len(summary.comparisons):
        tables.append(Table("comparisons", "", summary.comparisons, shown=False))
    if len({cell.model for cell in results.finished}) > 1:
        tables.append(Table("across_models", "", across_models(statistics, cells), shown=False))
    if len(cells) > 1:
        about = "What each cell's number stands for."
        tables.append(Table("cells", "Cells", results.cells, about, shown=not own_title))
    names = shown_names(cells)
    answers = verdicts(summary, cells, settings.risk_limit, names)
    ranking = next((each.ranking for each in answers if each.period == summary.period), [])
    if large:
        pa.default_memory_pool().release_unused()  # What pandas took to join the tables.
        places = {name: at for at, name in enumerate(ranking)}
        best = sorted(results.finished, key=lambda x: (x.id not in chosen, places[x.procedure]))
        add_paths(summary, results, settings, best[:most_drawn])
    tables += _difference_tables(summary, answers, shown=not own_title)
    data, described = {}, []
    tuned = cells[chosen[0]].procedure if chosen else ""
    if answers and not own_title:
        add_reader_charts(results, summary, settings)
        views = views_of(results, summary, answers, settings.risk_limit, tuned, goal_met)
        data = _page_data(results, summary, settings, views)
        data["rankings"] = {each.period: each.ranking for each in answers}
        data["yardsticks"] = list(answers[0].table.index[answers[0].table.yardstick])
        data["picked"] = list(dict.fromkeys(filter(None, [tuned, *ranking[:3]])))[:3]
        described = [describe_procedures(cells, names), describe_models(cells, names)]
    # The CSV files are yet to be made, and a large study has no room for the charts twice over.
    data_json = _json(data)
    data = {"cells": True, "period": summary.period} if data else {}
    summary.charts.clear()
    pa.default_memory_pool().release_unused()
    warned = [cell for cell in results.finished if cell.id in chosen or not chosen]
    unfinished = len(cells) - len(results.finished)
    stocks = list(dict.fromkeys(stock for cell in cells for stock in cell.reference_points))
    files = report_files(
        "findings.html" if own_title else "study.html",
        [*findings, *tables],
        names,
        title=own_title or _title(stocks, all(cell.made_up for cell in cells)),
        scope=_scope(cells, no_fishing(summary.risks), judged=not own_title),
        stocks=", ".join(stocks),
        periods={name: period_text(name, years) for name, years in summary.periods.items()},
        tuned=tuned,
        described=described,
        cell_differences=cell_differences(cells),
        warning=f"{unfinished} of {len(cells)} cells are unfinished, and left out. See Failures."
        if unfinished
        else "",
        answers=answers,
        warnings=warning_lines(
            summary.warnings[~summary.warnings.check.isin(expected)], warned, ranking, names
        ),
        warned=warned[0].procedure if chosen and warned else "",
        data=data,
        data_json=data_json,
        most_drawn=most_drawn * large,
        conclusion=conclusion,
        places=dict.fromkeys((each.name for each in findings), "findings") | _PLACES,
        missing=missing_for_review(results),
        absent=[
            label(x) for x in settings.show or () if x not in set(statistics.statistic.unique())
        ],
        failures=_failures(results, summary, names),
        notes=_notes(results),
        settings=settings_rows(cells[0].config | {"statistics": settings.describe()})
        if cells
        else {},
        run_versions=results.manifest.versions,
    )
    write_files(results.folder, files, always_ours=SUMMARIES)
    return summary


def _difference_tables(
    summary: StudySummary, answers: Sequence[Verdict], shown: bool
) -> list[Table]:
    """Those of every period, for one file. The page shows them folded."""
    found = (differences(each.table, summary.pairs, each.period) for each in answers)
    if not (frames := [frame for frame in found if len(frame)]):
        return []
    about = "Each of the leading procedures less each that stands above it, in every period."
    return [Table("differences", "Every pair", pd.concat(frames), about, shown)]


def failure_counts(statistics: pd.DataFrame) -> pd.DataFrame:
    """By cell and stock: over the whole projection if that is a period, else over the periods."""
    rows = statistics[statistics.statistic.isin(list(_FAILURES))]
    rows = rows[rows.period == "all"] if (rows.period == "all").any() else rows
    return rows.pivot_table("value", ["cell", "stock"], "statistic", "sum").round().astype(int)


def _failures(results: ResultsFolder, summary: StudySummary, names: Names) -> list[str]:
    cells = results.manifest.cells
    lines = [
        f"Cell {cell.id} ({names[cell.procedure]}; {names[cell.model]}): "
        f"{cell.error or 'not finished'}"
        for cell in cells
        if cell.error or not cell.complete
    ]
    counts = failure_counts(summary.statistics).groupby("cell").sum() if results.finished else {}
    for name, words in _FAILURES.items() if results.finished else ():
        worst = cells[counts[name].idxmax()]
        years = worst.replicates * worst.years * len(worst.reference_points)
        size = f"{counts[name].max() / years:.2%} of its years"
        if name == "failed_assessments":  # There can be more of those than years.
            size = f"{counts[name].max():,}, counting any held before the projection"
        where = f"; most under {names[worst.procedure]} ({names[worst.model]}), {size}"
        lines.append(f"{counts[name].sum():,} {words}{where if counts[name].any() else ''}.")
    return [*lines, "No replicate was dropped."]


def _title(stocks: Sequence[str], made_up: bool) -> str:
    """A stock that was given no name is stored as "stock"."""
    about = ", ".join(stocks) if len(stocks) < 4 else ""
    if about == "stock":
        about = "a made-up stock" * made_up
    return "Management strategy evaluation" + f": {about}" * bool(about)


def _scope(cells: Sequence[CellRecord], yardsticks: set[str], judged: bool) -> str:
    """The size of a study. The cells of one that is not `judged` need not be procedures."""
    sizes = " or ".join(
        f"{counted(replicates, 'replicate')} of {counted(years, 'year')}"
        for replicates, years in sorted({cell.size for cell in cells})
    )
    if not judged:
        return f"{counted(len(cells), 'case')}; {sizes}{' each' * (len(cells) > 1)}."
    fishing = len({cell.procedure for cell in cells} - yardsticks)
    procedures = counted(fishing, "procedure") + " and no fishing as a yardstick" * bool(yardsticks)
    models = counted(len({cell.model for cell in cells}), "operating model")
    return f"{procedures if fishing else 'No fishing'}, {models}; {sizes}."


def _notes(results: ResultsFolder) -> list[str]:
    notes = list(dict.fromkeys(text for cell in results.manifest.cells for text in cell.notes))
    more = [f"{len(notes) - _MOST_NOTES} more are in manifest.json."] * (len(notes) > _MOST_NOTES)
    return notes[:_MOST_NOTES] + more


def _page_data(
    results: ResultsFolder, summary: StudySummary, settings: Statistics, views: Iterator[View]
) -> dict[str, Any]:
    own_unit = any(cell.spawning_output for cell in results.finished)
    columns = quilt_columns(settings)
    wanted = [*columns, "risk3", "catch_median"]  # The table of robustness needs those two.
    shown = summary.statistics[summary.statistics.statistic.isin(wanted)]
    cells = (_cell_data(results.cell(number), rows) for number, rows in shown.groupby("cell"))
    charts = [
        {
            **vars(chart),
            "x": axis_data(chart.x),
            "y": axis_data(chart.y),
            "name": name,
            "model": model,
            "stock": stock,
            "layers": _json(map(layer_data, chart.layers)),
        }
        for (model, stock), named in summary.charts.items()
        for name, chart in named.items()
    ]
    return {
        "cells": _json(cells),
        "charts": _json(iter(charts)),
        "views": _json(vars(each) | {"chart": chart_data(each.chart)} for each in views),
        "columns": [
            {"name": k, "label": label(k, own_unit), "better": v, "share": k.startswith(SHARES)}
            for k, v in columns.items()
        ],
        "chosen_columns": bool(settings.show),
        "if_never_below": IF_NEVER_BELOW,
        "periods": [[name, period_text(name, years)] for name, years in summary.periods.items()],
        "period": summary.period,
        "risk_limit": settings.risk_limit,
        "colours": COLOURS,
        "dashes": DASHES,
        "markers": MARKERS,
    }


def _cell_data(cell: CellRecord, rows: pd.DataFrame) -> dict[str, Any]:
    by_stock: dict[str, Any] = {}
    names = ("stock", "period", "statistic", "value", "mc_se")
    for stock, period, name, *both in zip(*(rows[x].tolist() for x in names), strict=True):
        figures = [float(f"{x:.6g}") if math.isfinite(x) else None for x in both]
        by_stock.setdefault(stock, {}).setdefault(period, {})[name] = figures
    return {"id": cell.id, "model": cell.model, "procedure": cell.procedure, "statistics": by_stock}


def _json(value: Any) -> Markup:
    """JSON for a script tag. The items of an iterator are never all in memory as numbers."""
    if isinstance(value, Iterator):
        return Markup(f"[{','.join(map(_json, value))}]")
    if isinstance(value, dict) and any(isinstance(each, Markup) for each in value.values()):
        return Markup(f"{{{','.join(f'{_json(k)}:{_json(x)}' for k, x in value.items())}}}")
    if isinstance(value, Markup):
        return value
    return htmlsafe_json_dumps(value, separators=(",", ":"), allow_nan=False)
