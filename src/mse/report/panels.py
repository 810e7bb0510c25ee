"""Figures of several like panels with one legend."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from mse.report.style import new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def panels(titles: Sequence[str], x: str, y: str) -> tuple[Figure, list[Any]]:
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


def add_legend(figure: Figure, *grid: Any) -> None:
    """The labelled lines of some panels, each once, beneath the figure."""
    lines = {
        text: line
        for axes in grid
        for line, text in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    handles, labels = list(lines.values()), list(lines)
    columns = max(min(95 // (max(map(len, labels), default=0) + 8), len(labels)), 1)
    figure.legend(
        handles, labels, loc="outside lower center", ncols=columns, frameon=False, fontsize=9
    )
