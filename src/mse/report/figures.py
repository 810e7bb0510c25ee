"""The report's charts as matplotlib figures."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from mse.errors import InputError, suggest
from mse.report.charts import Layer
from mse.report.marks import add_legend, band
from mse.report.study_summary import summarise_study
from mse.report.style import COLOURS, DASHES, GREY, finish, new_figure
from mse.statistics.summary import Statistics
from mse.store.folder import ResultsFolder

_MARKERS = "os^Dvp"


def plot(
    results: ResultsFolder,
    settings: Statistics,
    chart: str,
    procedures: Sequence[str] | None,
    model: str | None,
    stock: str | None,
    period: str | None,
) -> Figure:
    """One chart of the report, with the choices that `Results.plot` describes."""
    summary = summarise_study(results, settings)
    model = _one_of("model", model, [each for each, _ in summary.charts])
    stock = _one_of("stock", stock, [name for each, name in summary.charts if each == model])
    period = _one_of("period", period or summary.period, list(summary.periods))
    charts = summary.charts[model, stock]
    spec = charts[_one_of("chart", chart, list(charts))]
    cells = {cell.procedure: cell.id for cell in results.finished if cell.model == model}
    names = [
        _one_of("procedures", name, list(cells))
        for name in procedures or list(cells)[: len(COLOURS)]
    ]
    if len(names) > len(COLOURS):
        raise InputError(f"procedures: at most {len(COLOURS)} can be told apart. Name fewer.")
    picked = [cells[name] for name in names]
    if not any(layer.cell in picked for layer in spec.layers):
        raise InputError(
            f"chart: these procedures have nothing to show for '{chart}'. Choose another."
        )

    figure, axes = new_figure(size=(7, 4.2))
    for layer in spec.layers:
        at = picked.index(layer.cell) if layer.cell in picked else None
        wanted = {
            "first": at == 0,
            "few": at is not None and len(picked) <= 3,
            None: at is not None,
        }[layer.detail]
        if layer.period in (None, period) and (
            wanted or layer.cell is None or layer.kind == "point"
        ):
            _draw(axes, layer, at, None if at is None else names[at])
    for axis, about, limit in (
        (axes.xaxis, spec.x, axes.set_xlim),
        (axes.yaxis, spec.y, axes.set_ylim),
    ):
        axis.set_label_text(about.label)
        if about.kind == "share":
            axis.set_major_formatter(PercentFormatter(1))
        if about.from_zero:
            limit(0, None)
    axes.set_title(f"{spec.title}: {stock}", loc="left")
    add_legend(figure)
    return finish(figure)


def _one_of(key: str, chosen: str | None, known: list[str]) -> str:
    if not known or (chosen is not None and chosen not in known):
        raise InputError(f"{key}: the results have no '{chosen}'. {suggest(chosen or '', known)}")
    return chosen or known[0]


def _draw(axes: Any, layer: Layer, at: int | None, name: str | None) -> None:
    colour = GREY if at is None else COLOURS[at]
    if layer.kind == "band":
        band(axes, layer.x, layer.y, layer.upper, colour)
    elif layer.kind == "line":
        axes.plot(layer.x, layer.y, color=colour, dashes=DASHES[at or 0], linewidth=1.8, label=name)
    elif layer.kind == "thin":
        axes.plot(layer.x, layer.y, color=colour, linewidth=0.5, alpha=0.65)
    elif layer.kind == "level":
        level = np.size(layer.y) > 0
        value = np.ravel(layer.y if level else layer.x)[0]
        (axes.axhline if level else axes.axvline)(
            value, color="#333333", linewidth=0.8, dashes=(4, 3)
        )
        place = (0.01 + 0.12 * len(axes.texts), value) if level else (value, 0.94)
        frame = axes.get_yaxis_transform() if level else axes.get_xaxis_transform()
        axes.annotate(layer.label, place, (3, 3), frame, "offset points", fontsize=9)
    else:
        single = layer.kind == "point"
        size = 60 if single and at is not None else 12
        style = {"marker": _MARKERS[at or 0], "alpha": 1 if size > 12 else 0.4, "zorder": size}
        axes.scatter(
            layer.x, layer.y, size, colour, label=name if single else None, clip_on=False, **style
        )
