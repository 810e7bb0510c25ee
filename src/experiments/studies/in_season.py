"""The worth of a revision: each revised rule less the same rule applied once a year."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mse.findings import Finding, Plot, Table
from mse.numerics.arrays import Array
from mse.report.chart import DASHED, Axis, Chart, Panel
from mse.report.drawing import Drawing
from mse.report.style import label, period_words
from mse.results import Results
from mse.statistics.cell import summarise_cell
from mse.store.identity import flatten
from mse.store.manifest import CellRecord

_LEVELS = np.linspace(0.005, 0.95, 100)


def findings(results: Results) -> list[Finding]:
    """Paired differences in the verdict's period, and the spread of the SSB each rule leaves."""
    rows, left = [], {}
    several = len({cell.model for cell in results.finished}) > 1
    for yearly, revised in _pairs(results.finished):
        estimates, model = [], f"; {revised.model}" if several else ""
        for cell in (yearly, revised):
            ((stock, paths),) = results.trajectories(cell.id).items()
            estimates.append(summarise_cell(cell, stock, paths, results.settings))
            quantiles = np.quantile(paths.series["ssb"], _LEVELS)
            left[cell.procedure + model, cell is revised] = quantiles
        for statistic in ("catch_mean", "risk1", "risk3", "catch_change", "closures"):
            once, twice = (each[results.period, statistic] for each in estimates)
            gain = twice - once
            rows.append(
                (
                    _common_name(yearly, revised) + model,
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
            f"In {period_words(results.period)}. All but the catch are shares, and differences are "
            "paired by replicate.",
        ),
        Plot(
            "escapement",
            "SSB left to spawn",
            Drawing(_chart, left),
            "The share of all years in which SSB is below each level.",
        ),
    ]


def _pairs(cells: Sequence[CellRecord]) -> Iterator[tuple[CellRecord, CellRecord]]:
    """Each cell whose advice is revised, after the one that differs only in that it is not.

    The opening share belongs to the revision, so it may differ too.
    """

    def other_settings(cell: CellRecord) -> dict[str, Any]:
        return flatten(cell.config) | {"rule.revisions": None, "rule.opening_share": None}

    def opening(cell: CellRecord) -> float | None:
        return cell.config["rule"].get("opening_share")

    yearly = [cell for cell in cells if not cell.config["rule"].get("revisions")]
    for revised in (cell for cell in cells if cell.config["rule"].get("revisions")):
        alike = [cell for cell in yearly if other_settings(cell) == other_settings(revised)]
        if alike:
            same_opening = (cell for cell in alike if opening(cell) == opening(revised))
            yield next(same_opening, alike[0]), revised


def _common_name(yearly: CellRecord, revised: CellRecord) -> str:
    """What the captions of both procedures say, or else the revised one's."""
    shared = [
        part for part in revised.procedure.split(", ") if part in yearly.procedure.split(", ")
    ]
    return ", ".join(shared) or revised.procedure


def _chart(left: dict[tuple[str, bool], Array]) -> Chart:
    panel = Panel(Axis("SSB (t)", low=0), Axis("Years below", "share", low=0))
    for (name, revised), quantiles in left.items():
        panel.line(quantiles, _LEVELS, name, dashes=() if revised else DASHED)
    return Chart([panel], height=320)
