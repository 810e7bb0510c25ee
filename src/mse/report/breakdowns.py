"""The report's tables and charts by area and by fleet."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from mse.findings import Table
from mse.report.chart import MARKERS, Axis, Chart, Panel
from mse.report.style import SHARES, label
from mse.statistics.study import with_labels
from mse.store.manifest import CellRecord

_SHOWN = {
    "area": ("risk3", "depletion_median", "ssb_median", "fbar_median", "catch_mean"),
    "fleet": ("catch_mean", "landings_mean", "effort_median", "profit_mean", "risk_loss"),
}
_DRAWN = {
    "area": ("risk3", "depletion_median", "catch_mean"),
    "fleet": ("catch_mean", "effort_median", "profit_mean"),
}
_ABOUT = {
    "area": "An area's risk is against Blim times its share of the unfished SSB, and its depletion "
    "is SSB over its own unfished SSB.",
    "fleet": "Effort is 1 in the last historical year.",
}
_MOST_ROWS = 120


def breakdown_tables(
    breakdowns: Mapping[str, pd.DataFrame], cells: Sequence[CellRecord], period: str
) -> Iterator[Table]:
    """All the statistics to save, and if they are few enough, the main ones of a period to show."""
    for kind, table in breakdowns.items():
        yield Table(f"statistics_by_{kind}", "", table, shown=False)
        rows = table[(table.period == period) & table.statistic.isin(_SHOWN[kind])]
        rows = with_labels(rows, cells)
        keys = [
            "cell",
            *(x for x in ("model", "procedure", "stock") if rows[x].nunique() > 1),
            kind,
        ]
        wide = rows.pivot_table("value", keys, "statistic", sort=False)
        if 0 < len(wide) <= _MOST_ROWS:
            wide = wide[[name for name in _SHOWN[kind] if name in wide]].rename_axis(columns=None)
            if any(cell.spawning_output for cell in cells):
                wide = wide.rename(columns={"ssb_median": "spawning_output"})
            about = f"{label(period)}. {_ABOUT[kind]}"
            yield Table(f"main_by_{kind}", f"By {kind}", wide.reset_index(), about)


def breakdown_charts(
    breakdowns: Mapping[str, pd.DataFrame], cells: Sequence[CellRecord], stock: str, period: str
) -> Iterator[tuple[str, Chart, str]]:
    """Each kind with its chart and caption: a row for each cell, and a marker for each part."""
    names = Axis(names=tuple(cell.procedure for cell in cells))
    places = {cell.id: at for at, cell in enumerate(cells)}
    for kind, table in breakdowns.items():
        rows = table[table.cell.isin(places)]
        rows = rows[(rows.stock == stock) & (rows.period == period)]
        parts, panels = list(rows[kind].unique()), []
        for name in _DRAWN[kind]:
            if (own := rows[rows.statistic == name]).empty:
                continue
            x = Axis(label(name), "share" if name.startswith(SHARES) else "number")
            panels.append(panel := Panel(x, names).level(x=0))
            for part, each in own.groupby(kind, sort=False):
                at = parts.index(part)
                y = each.cell.map(places) + 0.6 * ((at + 0.5) / len(parts) - 0.5)
                panel.points(each.value, y, str(part), marker=MARKERS[at % len(MARKERS)], size=3.8)
        if panels:
            row = min(20 + 10 * len(parts), 80)
            yield kind, Chart(panels, height=row * len(cells)), _ABOUT[kind]
