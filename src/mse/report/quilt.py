"""The statistics that a reader has chosen: the columns of the quilt table, and the radar chart."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mse.report.chart import THIN, Axis, Layer
from mse.report.charts import CellLayer, PeriodLayer, StudyChart
from mse.report.style import LIGHT, figure_text, label, some
from mse.statistics.directions import DIRECTIONS, IF_NEVER_BELOW
from mse.statistics.summary import Statistics

_COLUMNS = (
    "risk3 risk1 risk2 area_risk3 catch_median landings_median profit_mean ssb_median fbar_median "
    "catch_change catch_variability closures negligible_advice collapse risk_collapse "
    "years_to_recover ssb_over_bmsy f_over_fmsy catch_over_msy"
)
_SPOKES = ("catch_median", "ssb_median", "risk3", "catch_change", "catch_p05")
_FEWEST_SPOKES, _MOST_SPOKES = 3, 8
_HUB = 0.1
"""The radius of the worst value, which keeps a shape from folding into a point."""


def quilt_columns(settings: Statistics) -> dict[str, int]:
    """Each statistic, and whether more is better (1), worse (-1) or neither (0)."""
    names = settings.show or (*_COLUMNS.split(), *(each.label for each in settings.extra))
    return {name: DIRECTIONS.get(name, 0) for name in names}


def spokes(settings: Statistics) -> Sequence[str]:
    """The statistics of the radar chart."""
    return (settings.show or _SPOKES)[:_MOST_SPOKES]


def radar_chart(
    rows: pd.DataFrame, settings: Statistics, spawning_output: bool
) -> StudyChart | None:
    """From one stock's statistics under one model. It needs two cells, and three `spokes`.

    A spoke runs from zero to the highest value of any cell, and the better end is out.
    """
    wide = rows.pivot(index=["cell", "period"], columns="statistic", values="value")
    names = [name for name in spokes(settings) if name in wide and wide[name].notna().any()]
    if len(names) < _FEWEST_SPOKES or rows.cell.nunique() < 2:
        return None
    wide = wide.fillna(IF_NEVER_BELOW)
    angles = 2 * np.pi * np.arange(len(names) + 1) / len(names)
    x, y = np.sin(angles).round(6), np.cos(angles).round(6)
    web = [(ring * x, ring * y) for ring in (_HUB, (1 + _HUB) / 2, 1)]
    web.append((np.outer(x, [_HUB, 1, np.nan]).ravel(), np.outer(y, [_HUB, 1, np.nan]).ravel()))
    layers = [Layer("line", *each, colour=LIGHT, dashes=(), width=THIN) for each in web]
    less = np.array([DIRECTIONS.get(name, 0) < 0 for name in names])
    # Or a risk that is far within the limit would seem as bad as can be.
    least = np.array([settings.risk_limit * name.endswith("risk3") for name in names])
    for period, own in wide[names].groupby("period", sort=False):
        low, high = np.fmin(own.min().to_numpy(), 0), np.fmax(own.max().to_numpy(), least)
        shares = (own.to_numpy() - low) / np.where(high > low, high - low, 1)
        radii = _HUB + (1 - _HUB) * np.where(less, 1 - shares, shares)
        texts = [
            f"{label(name, spawning_output)}\n"
            + " to ".join(
                figure_text(float(f"{end:.3g}"), name) for end in ends[:: -1 if turned else 1]
            )
            for name, turned, *ends in zip(names, less, low, high, strict=True)
        ]
        layers.append(
            PeriodLayer("words", 1.07 * x[:-1], 1.07 * y[:-1], texts=texts, period=period)
        )
        for (cell, _), radius in zip(own.index, np.hstack([radii, radii[:, :1]]), strict=True):
            shape = (radius * x).round(3), (radius * y).round(3)
            layers.append(CellLayer("line", *shape, width=2.2, cell=int(cell), period=period))
    caption = "Each spoke runs from its centre to its rim as marked, and further out is better."
    if neither := [label(name) for name in names if not DIRECTIONS.get(name, 0)]:
        caption += f" For {some(neither, _MOST_SPOKES)}, further out means only a higher value."
    if len(settings.show or ()) > _MOST_SPOKES:
        caption += f" There is room for the first {_MOST_SPOKES} statistics."
    bare = Axis(kind="bare", low=-1.4, high=1.4)
    return StudyChart("Trade-offs", "Radar chart", bare, bare, caption, layers)
