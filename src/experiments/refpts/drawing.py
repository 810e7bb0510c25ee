"""Marks that the figures of reference points share."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from mse.histories.productivity import Productivity
from mse.numerics.arrays import Array
from mse.reference_points.point import Point
from mse.report.marks import fan
from mse.report.style import COLOURS, DASHES, GREY, figure_text, label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SHARES = np.array([0.025, 0.05, 0.25, 0.5, 0.75, 0.95, 0.975])
SHARE_NAMES = ("p025", "p05", "p25", "p50", "p75", "p95", "p975")
FAN = "Lines are medians, and bands hold 50% and 90%."

_NAMES = {"fmsy_uncapped": "Peak", "fmsy_deterministic": "Fmsy"}


def curve_name(name: str) -> str:
    """A stock-recruit curve's key in words."""
    return {"beverton_holt": "Beverton-Holt", "nsr": "NSR"}.get(name) or label(name)


def quantile_fan(axes: Axes, x: Array, quantiles: Array, colour: str = COLOURS[0]) -> None:
    """The median and two bands, from (x, `SHARES`)."""
    _, p05, p25, median, p75, p95, _ = quantiles.T
    fan(axes, x, median, (p05, p95), (p25, p75), colour=colour)


def mark(axes: Axes, points: Mapping[str, Point], *names: str, upright: bool = True) -> None:
    """A labelled line for each of the points that exists, and the legend."""
    for name, dashes in zip(names, DASHES[1:], strict=False):
        if points[name].value > 0:
            text = f"{_NAMES.get(name) or label(name)} {figure_text(points[name].value)}"
            line = axes.axvline if upright else axes.axhline
            line(points[name].value, color="black", lw=1, dashes=dashes, label=text)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(fontsize="small", framealpha=0.85, edgecolor="none")


def ssb_range(stock: Productivity) -> Array:
    """SSBs from nearly zero to a little past the highest that was fitted."""
    return np.linspace(1e-6, 1.1, 111) * np.nanmax(stock.pairs()[1])


def scatter_pairs(axes: Axes, stock: Productivity) -> None:
    """The pairs, on axes that fit them."""
    _, ssb, recruits = stock.pairs()
    axes.scatter(ssb, recruits, s=12, color=GREY, zorder=3)
    axes.set(xlim=(0, 1.1 * np.nanmax(ssb)), ylim=(0, 1.2 * np.nanmax(recruits)))
    axes.set(xlabel="SSB (t)", ylabel="Recruits (thousands)")


def risk_axes(axes: Axes, xlabel: str) -> None:
    """Percentages, with the 5% limit."""
    from matplotlib.ticker import PercentFormatter

    axes.axhline(0.05, color=GREY, lw=0.8)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set(xlabel=xlabel, ylabel="Risk of SSB below Blim", xlim=(0, None), ylim=(0, 1))
