"""Residuals by year and age, as bubbles."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from mse.findings import Finding, Plot, Table
from mse.report.style import COLOURS, new_figure

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

CAPTION = "Area is in proportion to the residual. Filled blue is positive, open orange negative."


def residual_findings(residuals: pd.DataFrame, title: str, meaning: str) -> list[Finding]:
    """The bubbles, and residuals.csv. `meaning` is a sentence that says what a residual is."""
    return [
        Plot("residuals", title, partial(residual_bubbles, residuals), f"{meaning} {CAPTION}"),
        Table("residuals", title, residuals, shown=False),
    ]


def residual_bubbles(residuals: pd.DataFrame) -> Figure:
    """A panel for each `fleet`, from rows of `year`, `age` and `residual`."""
    groups = list(residuals.dropna(subset="residual").groupby("fleet", sort=False))
    figure, axes = new_figure(
        max(len(groups), 1), size=(8, 0.6 + 2.0 * len(groups)), sharex=True, squeeze=False
    )
    largest = max(float(residuals.residual.abs().max()), 1e-9)
    for panel, (fleet, rows) in zip(axes[:, 0], groups, strict=False):
        positive, ages = rows.residual.to_numpy() > 0, rows.age.fillna(0)
        panel.scatter(
            rows.year,
            ages,
            s=220 * rows.residual.abs() / largest,
            facecolors=np.where(positive, COLOURS[0], "#FFFFFF"),
            edgecolors=np.where(positive, COLOURS[0], COLOURS[1]),
            alpha=0.75,
        )
        panel.set_title(
            f"{fleet} (largest {rows.residual.abs().max():.2f})", loc="left", fontsize=10
        )
        panel.set(ylabel="Age", ylim=(ages.min() - 0.8, ages.max() + 0.8))
        panel.set_yticks(sorted(set(rows.age.dropna()))[:: 1 + ages.nunique() // 10])
    return figure
