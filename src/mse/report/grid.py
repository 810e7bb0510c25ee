"""Statistics over two settings, in the grid that ICES draws for Ftarget and Btrigger.

The layout is that of WKNSMSE (ICES 2019) for North Sea cod: panels of catch, risk 3, catch
variability and SSB, with the highest catches within the limit shaded, and the best boxed.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from mse.numerics.arrays import Array
from mse.report.chart import BOLD, Axis, Chart, Layer, Panel, Scale
from mse.report.style import DARK, SHARES, figure_text, label, setting_words, some
from mse.statistics.study import across_models
from mse.store.identity import of_model
from mse.store.manifest import CellRecord

_GREENS = ("#E3F2DE", "#A6D9A0", "#5DB867")
_RED, _PALE_RED, _PALE_GREEN = "#EFA08E", "#FBE6E1", "#F2F8F0"
_NEAR_BEST = 0.05
_FURTHER = ("catch_variability", "ssb_median")
_MOST_NAMED = (20, 40)
"""The columns and rows beyond which tiles have no room for figures."""


def grid_chart(
    points: pd.DataFrame,
    keys: Sequence[str],
    statistics: Sequence[str],
    spawning_output: bool = False,
) -> Chart:
    """A panel for each statistic, with a tile for each point. A trigger runs across, and F up.

    Besides the two `keys` and the statistics, `points` says which are `feasible`, only `rough`, the
    `best`, and `level` with it. The first statistic is shaded where it is within 5% of the best.
    """
    across, up = sorted(keys, key=lambda key: ("trigger" not in key, key == keys[0]))
    xs, ys = np.unique(points[across]), np.unique(points[up])
    column, row = np.searchsorted(xs, points[across]), np.searchsorted(ys, points[up])
    named = xs.size <= _MOST_NAMED[0] and ys.size <= _MOST_NAMED[1]
    if named:
        x = Axis(label(across), names=tuple(f"{each:,.10g}" for each in xs))
        y = Axis(label(up), names=tuple(f"{each:,.10g}" for each in ys[::-1]))
        xs, ys = np.arange(xs.size), np.arange(ys.size)[::-1]
    else:
        x, y = Axis(label(across)), Axis(label(up))
    (left, right), (bottom, top) = _edges(xs, column), _edges(ys, row)
    feasible, rough, best = (points[x].to_numpy(bool) for x in ("feasible", "rough", "best"))
    panels = []
    # Without figures, further panels would only repeat the second.
    for at, name in enumerate(statistics if named else statistics[:2]):
        values = points[name].to_numpy(float)
        good = values[feasible & ~rough & np.isfinite(values)]
        shaded = bool(good.size) and not at
        high = good.max() if good.size else 1.0
        low = high - _NEAR_BEST * abs(high)
        scale = Scale(label(name) * (shaded and not named), low, high, _GREENS)
        fills = np.where(feasible, scale.fills(values) if shaded else _GREENS[0], _RED)
        fills = np.where(rough, np.where(feasible, _PALE_GREEN, _PALE_RED), fills)
        texts = [_text(*each, name) for each in zip(values, rough, strict=True)] if named else []
        tiles = Layer(
            "boxes",
            left,
            bottom,
            right,
            top,
            scale=scale,
            fills=fills.tolist(),
            texts=texts,
            bold=points.level.tolist() if named and not at else [],
        )
        panel = Panel(x, y, label(name, spawning_output), [tiles])
        if best.any():
            corners = np.array(
                [[left, right, right, left, left], [bottom, bottom, top, top, bottom]]
            )
            box = corners[..., best.argmax()]
            panel.line(box[0], box[1], colour=DARK, width=BOLD)
        panels.append(panel)
    if not named:
        return Chart(panels, min(len(panels), 2), 1088, 400)
    columns = 2 if xs.size <= 8 and len(panels) > 1 else 1
    width = min(columns * (90 + 80 * max(xs.size, 3)), 1088)
    return Chart(panels, columns, width, ys.size * (26 if ys.size <= 10 else 20))


def sweep_grid(
    table: pd.DataFrame, cells: Sequence[CellRecord], statistics: pd.DataFrame, period: str
) -> tuple[Chart, str] | None:
    """The grid of some `standings` and its caption, if two numbers of the procedure are swept.

    Any other settings are held at those of the best procedure. Catch variability and SSB are
    shown only for a single stock.
    """
    labels = {cell.procedure: cell.labels for cell in cells}
    keys = [key for key in cells[0].labels if not of_model(key)]
    if len(keys) < 2:
        return None
    first = labels[table.index[0]]
    numbers = [
        key
        for key in keys
        if all(type(own.get(key)) in (int, float) for own in labels.values())
        and len({own[key] for own in labels.values()}) > 1
    ]
    two = sorted(numbers, key=lambda key: not key.endswith(("ftarget", "btrigger")))[:2]
    held = [key for key in keys if key not in two]
    own = table[[all(labels[x].get(key) == first.get(key) for key in held) for x in table.index]]
    if len(two) < 2 or len(own) < 2:
        return None
    points = pd.DataFrame(
        {key: [labels[name][key] for name in own.index] for key in two}, own.index
    )
    winner = own.passes & ~own.yardstick
    points = points.assign(
        catch_median=own.catch,
        risk3=own.value,
        feasible=own.within,
        rough=own.within & ~own.passes,
        best=winner & (own.index == table.index[0]),
        level=winner & own.level,
    )
    shown = ["catch_median", "risk3"]
    rows = statistics[statistics.statistic.isin(_FURTHER)]
    if rows.stock.nunique() == 1:
        means = across_models(rows[rows.period == period], cells)
        means = means.pivot(index="procedure", columns="statistic", values="mean")
        points = points.join(means)
        shown += [name for name in _FURTHER if name in means]
    words = held_words({key: first.get(key) for key in held})
    words.append(
        "Red is over the limit on risk. Within it the most catch is boxed, darker green is within "
        f"{_NEAR_BEST:.0%} of that, and catches in bold cannot be told from it."
    )
    if len({cell.model for cell in cells}) > 1:
        words.append("Risk is the worst of any operating model, and the rest are weighted means.")
    words += ["Pale tiles were not tested by every model."] * bool(points.rough.any())
    return grid_chart(points, two, shown, cells[0].spawning_output), " ".join(words)


def held_words(held: Mapping[str, object]) -> list[str]:
    """The sentence, if one is needed, that gives the settings which a grid does not vary."""
    words = [f"{setting_words(key.split('.')[-1:])} is {value}" for key, value in held.items()]
    return [f"In every tile, {some(words, len(words))}."] if words else []


def _edges(places: Array, at: Array) -> tuple[Array, Array]:
    """The two sides of each tile, which lie halfway to its neighbours."""
    steps = np.diff(places) if places.size > 1 else np.ones(1)
    edges = np.hstack(
        [places[0] - steps[0] / 2, places + np.append(steps, steps[-1])[: places.size] / 2]
    )
    return edges[at], edges[at + 1]


def _text(value: float, rough: bool, name: str) -> str:
    text = figure_text(float(value if name.startswith(SHARES) else f"{value:.4g}"), name)
    return f"({text})" if rough and text else text
