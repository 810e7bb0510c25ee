"""The worth of a revision: each revised rule less the same rule applied once a year."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mse.findings import Finding, Plot, Table
from mse.report.style import label, new_figure
from mse.results import Results
from mse.statistics.summary import main_period, summarise


def findings(results: Results) -> list[Finding]:
    """Paired differences in the last period, and the spread of the SSB that each rule leaves."""
    cells = {(cell.model, cell.procedure): cell for cell in results.finished}
    rows, left = [], {}
    for (model, name), revised in cells.items():
        yearly = cells.get((model, name.replace(", revised", ", once a year")))
        if yearly is None or yearly is revised:
            continue
        estimates = []
        for cell in (yearly, revised):
            ((stock, paths),) = results.trajectories(cell.id).items()
            estimates.append(
                summarise(paths, cell.reference_points[stock]["blim"], results.settings)
            )
            left[cell.procedure] = np.quantile(paths.series["ssb"], np.linspace(0.005, 0.95, 100))
        period = main_period(results.settings.spans(paths.years))
        for statistic in ("catch_mean", "risk1", "risk3", "catch_change", "closures"):
            once, twice = (each[period, statistic] for each in estimates)
            gain = twice - once
            rows.append(
                (
                    name.removesuffix(", revised"),
                    label(statistic),
                    once.value,
                    twice.value,
                    gain.value,
                    gain.mc_se,
                )
            )
    if not rows:
        return []
    table = pd.DataFrame(
        rows, columns=["rule", "statistic", "once_a_year", "revised", "difference", "mc_se"]
    )
    return [
        Table(
            "revision",
            "What the revision is worth",
            table,
            "In the last period. Differences are paired by replicate.",
        ),
        Plot(
            "escapement",
            "SSB left to spawn",
            partial(_draw, left),
            "The share of all years in which SSB is below each level.",
        ),
    ]


def _draw(left: dict[str, Any]) -> Any:
    figure, axes = new_figure(size=(8, 4.2))
    for name, quantiles in left.items():
        axes.plot(
            quantiles,
            np.linspace(0.5, 95, 100),
            label=name,
            linestyle="-" if name.endswith("revised") else "--",
        )
    axes.set(xlabel="SSB (t)", ylabel="Years below (%)", xlim=(0, None))
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure
