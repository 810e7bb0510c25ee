"""A study's main statistics in the terminal."""

from collections.abc import Sequence
from itertools import islice

import pandas as pd

from mse.report.plain_text import print_warnings, wrapped
from mse.report.standings import has_discards
from mse.report.study import failure_counts
from mse.report.study_summary import StudySummary
from mse.report.style import CATCH, counted, figure_text, label
from mse.report.terminal import print_table
from mse.report.verdict import pooling, several_of, verdict
from mse.report.warnings import warning_lines
from mse.statistics.study import with_labels
from mse.statistics.summary import Statistics
from mse.store.manifest import CellRecord

_COLUMNS = {
    "risk3": "Risk 3",
    "catch_median": "Catch",
    "landings_median": "Landed",
    "ssb_median": "SSB",
    "fbar_median": "F",
    "catch_change": "Change",
}
_ROWS = (
    "risk1",
    "risk2",
    "risk3",
    "catch_median",
    "landings_median",
    "ssb_median",
    "fbar_median",
    "catch_change",
    "catch_variability",
    "closures",
    "negligible_advice",
    "collapse",
    "years_to_recover",
    "ssb_error_bias",
    "ssb_error_sd",
    "failed_assessments",
    "fallbacks",
    "catches_not_taken",
)
_MOST_ROWS = 40


def print_summary(summary: StudySummary, cells: Sequence[CellRecord], settings: Statistics) -> None:
    """Every period of a single cell, or the main one of several; then verdict and warnings."""
    finished = [cell for cell in cells if cell.complete]
    if not finished:
        return
    if len(finished) == 1:
        _print_periods(summary.statistics, finished[0], settings.blim)
    else:
        _print_cells(summary.statistics, finished, summary.period)
    answer = verdict(summary, cells, summary.period, settings.risk_limit)
    print(f"\n{wrapped(answer.headline)}")
    if words := f"{answer.choice} {pooling(*several_of(cells))}".strip():
        print(wrapped(words))
    for line in answer.lines:
        print(wrapped(line, "- "))
    print_warnings(warning_lines(summary.warnings, finished, answer.ranking))


def _print_cells(statistics: pd.DataFrame, cells: Sequence[CellRecord], period: str) -> None:
    rows = with_labels(statistics[statistics.period == period], cells)
    keys = [key for key in ("model", "procedure", "stock") if rows[key].nunique() > 1]
    keys = keys or ["procedure"]
    columns = {k: x for k, x in _COLUMNS.items() if k != "landings_median" or _discards(rows)}
    if rows.value[rows.statistic == "negligible_advice"].any():
        columns |= {"closures": "Closed", "negligible_advice": "Or nearly"}
    failures, lines = failure_counts(statistics), []
    places = rows.groupby(["cell", "stock"], sort=False)
    for place, own in islice(places, _MOST_ROWS):
        values = dict(zip(own.statistic, own.value, strict=True))
        figures = (figure_text(values[name], name) for name in columns)
        counts = (f"{failures[x][place]:,}" for x in ("failed_assessments", "catches_not_taken"))
        lines.append([*own[keys].iloc[0], *figures, *counts])
    title = f"{label(period)}: medians in tonnes; failed fits and catches not taken over all years"
    if any(cell.spawning_output for cell in cells):
        title = title.replace("in tonnes", "in tonnes, but SSB as spawning output")
    headings = [*map(label, keys), *columns.values(), "Failed", "Untaken"]
    print_table(f"{title}\n{CATCH}", headings, lines, len(keys))
    if places.ngroups > _MOST_ROWS:
        print(f"The first {_MOST_ROWS} rows are shown; statistics.csv has all.")


def _print_periods(statistics: pd.DataFrame, cell: CellRecord, blim: float | None) -> None:
    for stock, rows in statistics.groupby("stock", sort=False):
        entries = {
            (row.statistic, row.period): _entry(row.statistic, row.value, row.mc_se)
            for row in rows.itertuples()
        }
        periods = list(rows.period.unique())
        lines = [
            [label(name, cell.spawning_output), *(entries.get((name, x), "") for x in periods)]
            for name in _ROWS
            if name != "landings_median" or _discards(rows)
        ]
        limit = figure_text(blim or cell.reference_points[stock]["blim"])
        title = (
            f"{stock}: {cell.procedure}, {counted(cell.replicates, 'replicate')}, Blim {limit} "
            f"{cell.ssb_unit} (levels are medians)\n{CATCH}"
        )
        print_table(title, ["", *map(label, periods)], [line for line in lines if any(line[1:])])


def _discards(rows: pd.DataFrame) -> bool:
    catch, landings = (rows.value[rows.statistic == f"{x}_median"] for x in ("catch", "landings"))
    return has_discards(catch, landings)


def _entry(statistic: str, value: float, mc_se: float) -> str:
    text = figure_text(round(value, 3), statistic)
    uncertain = statistic.startswith("risk") and mc_se > 0
    return f"{text} ±{figure_text(mc_se, statistic)}" if uncertain else text
