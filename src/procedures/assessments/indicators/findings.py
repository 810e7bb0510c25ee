"""Tables and figures of an index and of length indicators."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mse.data.lengths import Lengths, first_capture
from mse.data.observations import Observations
from mse.data.survey import Survey
from mse.data.yearly import on_years
from mse.findings import Finding, Plot, Table
from mse.numerics.arrays import Array, ratio
from mse.report.style import COLOURS, GREY, new_figure
from procedures.assessments.indicators.length_indicators import mean_length

_MOST_PANELS = 9


def index_findings(
    data: Observations, survey: Survey, index: Array, smoothed: bool
) -> list[Finding]:
    """The survey, the index that was made of it, and the catch over that index."""
    years = np.arange(survey.first_year, survey.last_year + 1)
    rate = ratio(on_years(data.catch, data.first_year, years)[0], index)
    frame = pd.DataFrame(
        {"year": years, "observed": survey.index[0, :, 0], "index": index, "harvest_rate": rate}
    )
    title, caption = f"The index: {survey.name}", "The harvest rate is the catch over the index."
    return [
        Plot("index", title, partial(_draw_index, frame, smoothed), caption),
        Table("index", title, frame, shown=False),
    ]


def length_findings(lengths: Lengths, lc: float) -> list[Finding]:
    """Each year's modal length and own Lc, and its mean length above the Lc in use."""
    numbers = lengths.numbers[0]
    frame = pd.DataFrame(
        {
            "year": np.arange(lengths.first_year, lengths.last_year + 1),
            "mode": lengths.classes[np.nan_to_num(numbers).argmax(axis=1)],
            "lc": first_capture(numbers, lengths.classes),
            "mean_length": mean_length(lengths, np.array([lc]))[0],
        }
    ).dropna(subset="lc")
    caption = f"Mean length is of fish at or above {lc:g}."
    lines = f"The dashed line is Lc, {lc:g}, and the solid one the mean length above it."
    return [
        Plot("lengths", "Length frequencies", partial(_draw_lengths, lengths, frame, lc), lines),
        Table("length_indicators", "Length indicators", frame, caption),
    ]


def _draw_index(frame: pd.DataFrame, smoothed: bool) -> Any:
    figure, (left, right) = new_figure(1, 2)
    left.plot(frame.year, frame.observed, "o", markersize=4)
    left.plot(frame.year, frame["index"], color=COLOURS[smoothed])
    right.plot(frame.year, frame.harvest_rate, "o-", markersize=4)
    for panel, title in (
        (left, "Smoothed index" if smoothed else "Index"),
        (right, "Harvest rate"),
    ):
        panel.set_ylim(0, None)
        panel.set_title(title, loc="left")
    return figure


def _draw_lengths(lengths: Lengths, frame: pd.DataFrame, lc: float) -> Any:
    recent = frame.tail(_MOST_PANELS)
    rows, columns = -(-len(recent) // 3), min(len(recent), 3)
    figure, axes = new_figure(rows, columns, (10, 0.6 + 1.8 * rows), squeeze=False)
    for panel, row in zip(axes.flat, recent.itertuples(), strict=False):
        numbers = lengths.numbers[0, row.year - lengths.first_year]
        panel.fill_between(lengths.classes, numbers, step="mid", alpha=0.6)
        panel.axvline(lc, color=GREY, linestyle="--")
        panel.axvline(row.mean_length, color=COLOURS[1])
        panel.set_ylim(0, None)
        panel.set_title(str(row.year), loc="left")
    for panel in axes.flat[len(recent) :]:
        panel.remove()
    figure.supxlabel("Length", fontsize="medium")
    return figure
