"""The pictures of a verdict: yield against risk, and each procedure less the first."""

from dataclasses import replace
from itertools import compress

import numpy as np
import pandas as pd

from mse.report.chart import DASHED, THIN, Axis, Chart, Marker, Panel
from mse.report.standings import LEADERS, leaders
from mse.report.style import CATCH, COLOURS, DARK, GREY
from mse.report.verdict import pooling
from mse.statistics.pairs import Pairs


def overview_chart(
    table: pd.DataFrame, limit: float, tuned: str = "", goal_met: bool = True
) -> Chart:
    """Every procedure of some `standings`. Of many, a few are named, and none has error bars.

    Beside several that fish, no fishing is a line at its risk, or they would all be at the top.
    A `tuned` procedure is ringed, and otherwise the best of many.
    """
    closed = table[table.yardstick] if (~table.yardstick).sum() > 1 else table[:0]
    table = table.drop(closed.index)
    risk, catch = table.value.to_numpy(), table.catch.to_numpy()
    few = len(table) <= LEADERS
    reach = 2 * np.nan_to_num(table.mc_se.to_numpy()) * few
    most = max(float((risk + reach).max()), *closed.value, 1.6 * limit, 0.01)
    wide = most > max(5 * limit, 0.2)
    start = -most * (0.0008 if wide else 0.03)  # A risk of zero stands clear of the axis.
    x = Axis(
        "Risk of SSB below Blim" + ", on a square-root scale" * wide,
        "root" if wide else "share",
        start,
        (1.15 if wide else 1.08) * most,
    )
    # There is room above the points for their names.
    top = None if few else catch.max() + 0.15 * np.ptp(catch)
    panel = Panel(x, Axis("Median catch (t)", low=0 if len(table) == 1 else None, high=top))
    panel.region(x=(start, limit)).level(x=limit, label=f"Limit {100 * limit:g}%")
    if len(closed):
        panel.level(x=closed.value.iloc[0], label="No fishing", colour=GREY, dashes=(1, 3))
    front = table[table.front].sort_values("value")
    if len(front) > 1:
        panel.line(front.value, front.catch, colour=COLOURS[0], dashes=DASHED, width=THIN)
    if few:
        error = 2 * table.catch_se.to_numpy()
        panel.error_bars(risk, np.maximum(catch - error, 0), catch + error, colour=GREY)
        low, high = np.maximum(risk - reach, 0), np.minimum(risk + reach, 1)
        panel.error_bars(catch, low, high, colour=GREY, horizontal=True)
    along = front.index[np.linspace(0, len(front) - 1, min(len(front), 2)).round().astype(int)]
    named = set(table.index if few else [table.index[0], *along, *table.index[table.yardstick]])
    ringed, why = (
        table.index[0] * bool(not few and table.passes.iloc[0]),
        "Most catch within the limit",
    )
    if tuned in table.index:
        ringed, why = tuned, "The tuning's best point" if goal_met else "Nearest to the goal"
    named.discard(ringed)  # Its ring has the name, and so the first choice of places.
    fishing = ~table.yardstick & ~table.unmet
    groups: tuple[tuple[pd.Series, str, str, Marker], ...] = (
        (fishing & ~table.unbeaten, "Beaten by another", COLOURS[1], "circle"),
        (table.unmet, "Not run under every model", GREY, "cross"),
        (table.yardstick & ~table.unmet, "No fishing", GREY, "diamond"),
        (fishing & table.unbeaten, "Nothing beats it" * (len(table) > 1), COLOURS[0], "circle"),
    )
    for own, name, colour, marker in groups:
        if (rows := table[own]).size:
            texts = [each if each in named else "" for each in rows.index]
            hollow = colour == COLOURS[1]
            size = 5.5 if few else 2.6 if hollow else 3.8
            panel.points(
                rows.value,
                rows.catch,
                name,
                colour,
                marker=marker,
                size=size,
                hollow=hollow,
                texts=texts,
            )
    if ringed:
        x_at, y_at = table.value[ringed], table.catch[ringed]
        panel.points(x_at, y_at, why, DARK, size=12 if few else 8, hollow=True, texts=[ringed])
    return Chart([panel], width=900, height=410)


def overview_caption(table: pd.DataFrame, pairs: Pairs, several: tuple[bool, bool]) -> str:
    """How to read it. `several` is whether there are several operating models, and stocks."""
    words = ["Up and to the left is better, and the green is within the limit."]
    if len(table) > 1:
        words.append(
            "A procedure is beaten if another is as good in both ways, and "
            + ("clearly better in one." if pairs.whole else "better in one, if only by chance.")
        )
    words.append(CATCH)
    if any(several):
        places = " and ".join(compress(("operating model", "stock"), several))
        words += [pooling(*several), f"Its risk is the worst of any {places}."]
    if (~table.yardstick).sum() <= LEADERS:
        words.append("Bars reach two Monte Carlo errors each way.")
    return " ".join(words)


def differences_chart(table: pd.DataFrame, pairs: Pairs, period: str) -> Chart:
    """Each of the other leaders less the first, with two paired standard errors each way."""
    best, *others = leaders(table)
    names = Axis(names=tuple(others))
    axes = Axis("Difference in median catch (t)"), Axis("Difference in risk 3", "share")
    panels = []
    by_figure = zip(*(pairs.gaps(name, best, period) for name in others), strict=True)
    for x, gaps in zip(axes, by_figure, strict=True):
        (value, error), clear = np.array(gaps).T, np.array([gap.is_clear for gap in gaps])
        at = np.arange(len(gaps))
        if not value.any() and not error.any():
            x = replace(x, low=-0.012, high=0.012)
        panels.append(panel := Panel(x, names).level(x=0))
        panel.error_bars(at, value - 2 * error, value + 2 * error, colour=GREY, horizontal=True)
        if clear.any():
            panel.points(value[clear], at[clear], "Clearly different", COLOURS[0], size=4.5)
        if not clear.all():
            name = "Cannot be told apart"
            panel.points(value[~clear], at[~clear], name, COLOURS[1], size=4.5, hollow=True)
    return Chart(panels)
