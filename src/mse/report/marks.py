"""What many figures have in common: a fan, a panel of residuals, and the legend."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from mse.report.style import COLOURS, GREY

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_CHARACTERS_AN_INCH = 12


def band(axes: Axes, x: ArrayLike, low: ArrayLike, high: ArrayLike, colour: str) -> None:
    """A shaded interval, which darkens any that it overlaps."""
    axes.fill_between(x, low, high, color=colour, alpha=0.18, linewidth=0)


def fan(
    axes: Axes,
    x: ArrayLike,
    centre: ArrayLike,
    *intervals: tuple[ArrayLike, ArrayLike],
    colour: str = COLOURS[0],
    **line: Any,
) -> None:
    """A line within its intervals, each a low and a high edge. The keywords style the line."""
    for low, high in intervals:
        band(axes, x, low, high, colour)
    axes.plot(x, centre, color=colour, **line)


def residual_panel(
    axes: Axes, x: ArrayLike, residuals: ArrayLike, bars: bool = False, opacity: float = 1.0
) -> None:
    """Residuals about a line at zero: as points, or as `bars` where there is one a year."""
    axes.axhline(0, color=GREY, linewidth=0.8)
    if bars:
        axes.bar(x, residuals, color=COLOURS[0], alpha=opacity)
    else:
        axes.scatter(x, residuals, s=14, color=COLOURS[0], alpha=opacity, linewidths=0)


def add_legend(
    figure: Figure,
    *panels: Axes,
    entries: Mapping[str, Any] | None = None,
    beside: bool = False,
    **style: Any,
) -> None:
    """One legend beneath a figure, or `beside` it. The other keywords are matplotlib's.

    It lists `entries`, which are marks by label, or else each label once from `panels` or from all.
    """
    entries = entries or {
        text: mark
        for axes in panels or figure.axes
        for mark, text in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    longest = max(map(len, entries), default=0)
    fitting = int(_CHARACTERS_AN_INCH * figure.get_figwidth()) // (longest + 8)
    columns = 1 if beside else max(min(fitting, len(entries)), 1)
    place = "outside right upper" if beside else "outside lower center"
    usual: dict[str, Any] = {"loc": place, "ncols": columns, "frameon": False, "fontsize": 9}
    figure.legend(list(entries.values()), list(entries), **(usual | style))
