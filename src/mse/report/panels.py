"""Figures of several like panels."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from mse.report.style import new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def panels(titles: Sequence[str], x: str, y: str) -> tuple[Figure, list[Axes]]:
    """A figure with one titled panel each, and labels for the axes that they share."""
    columns = 2 if len(titles) == 4 else min(len(titles), 3)
    rows = -(-len(titles) // columns)
    figure, grid = new_figure(
        rows, columns, (8 + 2 * (columns > 1), 1.4 + 2.5 * rows), squeeze=False
    )
    for axes in grid.flat[len(titles) :]:
        axes.remove()
    for at, (axes, title) in enumerate(zip(grid.flat, titles, strict=False)):
        axes.set_title(title, loc="left", fontsize=10)
        axes.set(xlabel=x if at + columns >= len(titles) else "", ylabel="" if at % columns else y)
    return figure, list(grid.flat[: len(titles)])
