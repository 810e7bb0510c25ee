"""Comparing fits of one assessment to different parts of the data."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from mse.histories.partial_fit import Refit
from mse.report.chart import BOLD, FROM_ZERO, YEAR, Chart, Panel
from mse.report.style import DARK, DASHES

if TYPE_CHECKING:
    import pandas as pd

LABELS = {
    "ssb": "SSB",
    "biomass": "Biomass",
    "fbar": "Fbar",
    "recruits": "Recruits",
    "index": "Index",
}


def series_table(runs: Sequence[Refit]) -> pd.DataFrame:
    """Every run's estimates, one row a run, quantity and year."""
    import pandas as pd

    parts = [
        pd.DataFrame({"run": run.label, "quantity": name, "year": run.years(name), "value": values})
        for run in runs
        for name, values in run.series.items()
    ]
    return pd.concat(parts, ignore_index=True)


def runs_chart(
    full: Refit, runs: Sequence[Refit], titles: dict[str, str], years: int = 20
) -> Chart:
    """The last years of each run over the full fit. A failed run is named in the legend."""
    panels = []
    for name, values in full.series.items():
        shown, panel = full.years(name)[-years:], Panel(YEAR, FROM_ZERO, titles[name])
        panels.append(panel.line(shown, values[-years:], full.label, DARK, width=BOLD))
        for run in runs:
            if name in run.series:
                keep = run.years(name) >= shown[0]
                x, y = run.years(name)[keep], run.series[name][keep]
                panel.line(x, y, run.label, width=1.3).points(x[-1:], y[-1:], run.label)
            else:
                panel.line([], [], f"{run.label} (failed)", dashes=DASHES[2])
    return Chart(panels)
