"""Yearly indices against the values that a model fitted to them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from mse.findings import Finding, Plot, Table
from mse.numerics.arrays import Array, log_positive
from mse.report.marks import residual_panel
from mse.report.style import COLOURS, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def index_fits(names: Sequence[str], years: Array, observed: Array, fitted: Array) -> list[Finding]:
    """A plot and a table, from (index, year) values that are NaN where there are none."""
    rows = pd.MultiIndex.from_product([names, years], names=["fleet", "year"])
    residual = log_positive(observed) - log_positive(fitted)
    columns = {"observed": observed, "fitted": fitted, "residual": residual}
    table = pd.DataFrame({key: np.ravel(values) for key, values in columns.items()}, rows)
    table = table.dropna(subset="observed").reset_index()
    caption = "Points are the data and the line is the fit. Residuals are log(observed / fitted)."
    return [
        Plot("index_fits", "Fit to the indices", partial(_draw, table), caption),
        Table("index_fits", "Fit to the indices", table, shown=False),
    ]


def _draw(table: pd.DataFrame) -> Figure:
    groups = list(table.groupby("fleet", sort=False))
    figure, axes = new_figure(len(groups), 2, sharex=True, squeeze=False)
    for (level, error), (name, rows) in zip(axes, groups, strict=True):
        level.plot(rows.year, rows.observed, "o", color=COLOURS[1], markersize=4)
        level.plot(rows.year, rows.fitted)
        level.set_ylim(0, None)
        level.set_title(name, loc="left")
        residual_panel(error, rows.year, rows.residual, bars=True)
        error.set_ylabel("Log residual")
    return figure
