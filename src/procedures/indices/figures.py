"""Figures of an index."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from mse.findings import Plot
from mse.report.marks import add_legend, residual_panel
from mse.report.style import COLOURS, label, new_figure

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_MOST_POINTS = 20_000


def series(table: pd.DataFrame, unit: str) -> Plot:
    """The `index` by year, with the `pooled_rate` if the table has one."""

    def draw() -> Figure:
        figure, axes = new_figure(size=(8, 3.6))
        rows = table.set_index("year").reindex(range(table.year.min(), table.year.max() + 1))
        axes.errorbar(rows.index, rows["index"], rows.se, fmt="o-", ms=4, capsize=2, label="Index")
        if "pooled_rate" in rows:
            pooled = rows.pooled_rate * rows["index"].mean() / rows.pooled_rate.mean()
            name = "Total catch over total effort, at the same mean"
            axes.plot(rows.index, pooled, "--", color=COLOURS[1], label=name)
            add_legend(figure)
        axes.set(ylabel=unit, ylim=(0, None), xlim=(rows.index[0] - 1, rows.index[-1] + 1))
        return figure

    return Plot("index_by_year", "The index by year", draw, "Bars are one standard error each way.")


def by_class(table: pd.DataFrame, column: str) -> Plot:
    """The `index` by year and by `age` or `length`, as bubbles."""

    def draw() -> Figure:
        figure, axes = new_figure(size=(8, 4.5))
        rows = table[table["index"] > 0]
        area = 300 * rows["index"] / rows["index"].max()
        axes.scatter(rows.year, rows[column], s=area, alpha=0.55, linewidths=0)
        axes.set(ylabel=label(column), xlim=(table.year.min() - 1, table.year.max() + 1))
        axes.yaxis.get_major_locator().set_params(integer=True)
        axes.margins(y=0.08)
        return figure

    caption = "Area is in proportion to the index."
    return Plot(f"index_by_{column}", f"The index by {column}", draw, caption)


def residuals(table: pd.DataFrame) -> Plot:
    """Each `residual` against its `fitted` value and its `year`."""

    def draw() -> Figure:
        figure, panels = new_figure(1, 2, sharey=True)
        rows = table.iloc[:: 1 + len(table) // _MOST_POINTS]
        alpha = float(np.clip(300 / len(rows), 0.05, 0.7))
        for axes, column in zip(panels, ("fitted", "year"), strict=True):
            residual_panel(axes, rows[column], rows.residual, opacity=alpha)
        panels[0].set(xlabel="Fitted log catch rate", ylabel="Residual")
        panels[1].set(xlabel="Year")
        return figure

    caption = "A curve or a funnel speaks against the model."
    return Plot("residuals_plot", "Residuals of log catch rates", draw, caption)
