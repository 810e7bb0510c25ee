"""Tables in the terminal."""

from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from mse.report.study import failure_counts
from mse.report.style import figure_text, label
from mse.statistics.study import with_labels
from mse.statistics.summary import main_period
from mse.store.results import Results

_SHOWN = {
    "risk3": "Risk 3",
    "catch_median": "Catch",
    "ssb_median": "SSB",
    "fbar_median": "F",
    "catch_change": "Change",
}
_MOST_ROWS = 40


def print_table(
    title: str, headings: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1
) -> None:
    """A plain table. The first columns are text, which is never read as markup."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for at, heading in enumerate(headings):
        words = at < text_columns
        table.add_column(
            Text(heading), justify="left" if words else "right", no_wrap=not words, overflow="fold"
        )
    for row in rows:
        table.add_row(*map(Text, row))
    console = Console()
    console.width = console.width if console.is_terminal else 160
    console.print(Text(f"\n{title}", "bold"), table, sep="\n")


def print_summary(results: Results) -> None:
    """Every period of a single cell, or the last period of each of several."""
    cells = results.finished
    if not cells:
        return
    statistics = results.statistics
    if len(cells) == 1:
        _print_cell(results)
    else:
        period = main_period(list(statistics.period.unique()))
        rows = with_labels(statistics[statistics.period == period], cells)
        keys = [key for key in ("model", "procedure", "stock") if rows[key].nunique() > 1] or [
            "procedure"
        ]
        failures, lines = failure_counts(statistics), []
        for place, own in list(rows.groupby(["cell", "stock"], sort=False))[:_MOST_ROWS]:
            values = dict(zip(own.statistic, own.value, strict=True))
            counts = (
                f"{failures[name][place]:,}" for name in ("failed_assessments", "catches_not_taken")
            )
            lines.append(
                [*own[keys].iloc[0], *(figure_text(values[name], name) for name in _SHOWN), *counts]
            )
        title = (
            f"{label(period)}: medians in tonnes; failed fits and catches not taken over all years"
        )
        print_table(
            title, [*map(label, keys), *_SHOWN.values(), "Failed", "Untaken"], lines, len(keys)
        )
        if len(cells) > _MOST_ROWS:
            print(f"The first {_MOST_ROWS} rows are shown; statistics.csv has all.")


def _print_cell(results: Results) -> None:
    cell = results.finished[0]
    names = (
        "risk1",
        "risk2",
        "risk3",
        "catch_median",
        "ssb_median",
        "fbar_median",
        "catch_change",
        "closures",
        "collapse",
    )
    names += (
        "years_to_recover",
        "ssb_error_bias",
        "ssb_error_sd",
        "failed_assessments",
        "fallbacks",
        "catches_not_taken",
    )  # type: ignore[assignment]
    for stock, rows in results.statistics.groupby("stock", sort=False):
        found = {(row.statistic, row.period): row for row in rows.itertuples()}
        periods = list(rows.period.unique())

        def entry(name: str, period: str, found: dict[tuple[str, str], Any] = found) -> str:
            if (row := found.get((name, period))) is None:
                return ""
            error = (
                f" ±{figure_text(row.mc_se, name)}"
                if name.startswith("risk") and row.mc_se > 0
                else ""
            )
            return figure_text(round(row.value, 3), name) + error

        lines = [[label(name), *(entry(name, period) for period in periods)] for name in names]
        blim = figure_text(results.settings.blim or cell.reference_points[stock]["blim"])
        title = (
            f"{stock}: {cell.procedure}, {cell.replicates:,} replicates, Blim {blim} t "
            "(levels are medians)"
        )
        print_table(title, ["", *map(label, periods)], [line for line in lines if any(line[1:])])
