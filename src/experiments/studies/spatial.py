"""Local depletion: each area's SSB and risk beside those of the whole stock."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mse.findings import Finding, Plot, Table
from mse.numerics.arrays import Array, ratio
from mse.report.chart import YEAR, Axis, Chart, Panel
from mse.report.drawing import Drawing
from mse.report.style import period_words
from mse.results import Results
from mse.statistics.study import pick, with_labels

_WHOLE = "whole stock"
_MOST_CELLS = 8


class _Depletion(NamedTuple):
    """One cell's SSB over the unfished."""

    title: str
    years: Array
    quantiles: dict[str, Array]
    """By area, the 5%, 50% and 95%: (3, year)."""
    blim: float


def findings(results: Results) -> list[Finding]:
    """None if the model has no areas."""
    cells = results.finished
    if not (results.statistics.statistic == "area_risk3").any():
        return []
    whole = results.statistics.assign(area=_WHOLE)
    both = pd.concat([whole, results.statistics_by("area")])
    rows = pd.concat(pick(both, x, results.period, "period") for x in ("risk3", "catch_mean"))
    keys = ["model", "procedure"] if len({cell.model for cell in cells}) > 1 else ["procedure"]
    wide = with_labels(rows, cells).pivot_table("value", keys, ["statistic", "area"], sort=False)
    wide.columns = [f"{statistic}, {area}" for statistic, area in wide.columns]
    drawn = [each for cell in cells[:_MOST_CELLS] for each in _depletions(results, cell.id, keys)]
    return [
        Table(
            "local_risk",
            "What the total hides",
            wide.reset_index(),
            f"In {period_words(results.period)}. An area's risk is against Blim times its share of "
            "the unfished SSB.",
        ),
        Plot(
            "local_depletion",
            "SSB in each area, over its unfished SSB",
            Drawing(_chart, drawn),
            "Medians, with the range of 90% of the replicates for the areas.",
        ),
    ]


def _depletions(results: Results, number: int, keys: list[str]) -> list[_Depletion]:
    cell, found = results.cell(number), []
    for stock, paths in results.trajectories(number).items():
        if areas := paths.breakdowns.get("area"):
            b0 = paths.reference_points["b0"]
            shares = {name: own["depletion"] for name, own in areas.items()}
            shares[_WHOLE] = ratio(sum(own["ssb"] for own in areas.values()), b0[:, None])
            blim = results.settings.blim_of(cell, stock)
            found.append(
                _Depletion(
                    "; ".join(getattr(cell, key) for key in keys),
                    np.arange(1 - shares[_WHOLE].shape[1], 1) + paths.years[-1],
                    {k: np.quantile(x, (0.05, 0.5, 0.95), axis=0) for k, x in shares.items()},
                    float(blim / np.median(b0)),
                )
            )
    return found


def _chart(cells: list[_Depletion]) -> Chart:
    panels = []
    for own in cells:
        panel = Panel(YEAR, Axis("SSB / unfished SSB", "share", low=0, shared=True), own.title)
        for name, (low, median, high) in own.quantiles.items():
            panel.fan(own.years, median, *[(low, high)] * (name != _WHOLE), label=name)
        panels.append(panel.level(y=own.blim, label="Blim"))
    return Chart(panels, columns=2, height=240)
