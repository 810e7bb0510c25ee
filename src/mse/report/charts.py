"""A study's charts, described once as layers. The page and matplotlib both draw from these."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from mse.loop.simulate import Trajectories
from mse.numerics.arrays import Array
from mse.statistics.estimate import Estimate
from mse.statistics.summary import Statistics, with_derived
from mse.store.manifest import CellRecord

_SINGLE_REPLICATES = 3
_KOBE_REPLICATES = 60


@dataclass(frozen=True)
class Axis:
    """An axis of plain numbers, years, or shares that are shown as percentages."""

    label: str
    kind: Literal["number", "year", "share"] = "number"
    from_zero: bool = True


@dataclass(frozen=True)
class Layer:
    """One mark. A `band` runs from `y` to `upper`, and a `level` has only an `x` or a `y`.

    It belongs to a `cell` and a `period`, or to all. A `detail` is drawn only for the first
    picked procedure, or while few are picked. A `point` is drawn even if its cell is not picked.
    """

    kind: Literal["line", "thin", "band", "point", "cloud", "level"]
    x: ArrayLike = ()
    y: ArrayLike = ()
    upper: ArrayLike = ()
    cell: int | None = None
    period: str | None = None
    detail: Literal["first", "few"] | None = None
    label: str = ""


@dataclass(frozen=True)
class Chart:
    """One chart of one stock under one operating model."""

    section: str
    title: str
    x: Axis
    y: Axis
    caption: str
    layers: list[Layer] = field(default_factory=list)


def new_charts(risk_limit: float) -> dict[str, Chart]:
    """Every chart by name, with no cell in it yet."""
    year, catch = Axis("Year", "year", False), Axis("Median catch (t)")
    fan = "Median and 90% range, with the past in grey. Thin lines are single replicates."
    each = "One point a procedure; click one to draw it."

    return {
        "yield_and_risk": Chart(
            "Trade-offs",
            "Yield and risk",
            Axis("Risk 3", "share"),
            catch,
            each,
            [Layer("level", x=(risk_limit,), label="Limit")],
        ),
        "yield_and_stability": Chart(
            "Trade-offs",
            "Yield and stability",
            Axis("Yearly change in catch", "share"),
            catch,
            each,
        ),
        "ssb": Chart("Past and future", "Spawning stock", year, Axis("SSB (t)"), fan),
        "catch": Chart("Past and future", "Catch", year, Axis("Catch (t)"), fan),
        "fbar": Chart("Past and future", "Fishing mortality", year, Axis("Mean F"), fan),
        "recruits": Chart(
            "Past and future", "Recruitment", year, Axis("Recruits (thousands)"), fan
        ),
        "risk": Chart(
            "Risk and status",
            "Risk by year",
            year,
            Axis("Replicates below Blim", "share"),
            "Risk 3 is the highest point of a period.",
            [Layer("level", y=(risk_limit,), label="Limit")],
        ),
        "kobe": Chart(
            "Risk and status",
            "Kobe plot",
            Axis("SSB / Bmsy"),
            Axis("F / Fmsy"),
            "The median's path, and replicates in the period's last year, each against its "
            "own true points. Lower right is sustainable, unless a warning says that Bmsy is a "
            "hockey stick's breakpoint.",
            [Layer("level", x=(1.0,)), Layer("level", y=(1.0,))],
        ),
        "rule": Chart(
            "Inside the procedures",
            "Harvest rule",
            Axis("SSB (t)"),
            Axis("Target F"),
            "Before any limit on the advice.",
        ),
        "assessment_error": Chart(
            "Inside the procedures",
            "Assessment error",
            Axis("Year of assessment", "year", False),
            Axis("Estimated / true SSB", from_zero=False),
            "In the last data year: median and 90% range.",
            [Layer("level", y=(1.0,))],
        ),
    }


def add_cell(
    charts: Mapping[str, Chart],
    cell: CellRecord,
    stock: str,
    paths: Trajectories,
    estimates: Mapping[tuple[str, str], Estimate],
    settings: Statistics,
) -> None:
    """Add one cell's layers, and the past if this is the first."""
    points = cell.reference_points[stock] | ({"blim": settings.blim} if settings.blim else {})
    rule = cell.resolved[stock]["procedure"]["rule"]
    trigger = rule.get("btrigger") if rule.get("stock_size", "ssb") == "ssb" else None
    points |= {"btrigger": trigger} if isinstance(trigger, float) and trigger else {}
    series, joined = with_derived(paths), np.concatenate([paths.history_years[-1:], paths.years])
    for name in ("ssb", "catch", "fbar", "recruits"):
        layers, past = charts[name].layers, paths.history[name]
        if not past.any() and not series[name].any():
            continue
        if not layers:
            layers += _quantile_layers(paths.history_years, past, None)
        values = np.hstack([past[:, -1:], series[name]])
        layers += _quantile_layers(joined, values, cell.id)
        layers += [
            Layer("thin", joined, row, cell=cell.id, detail="first")
            for row in values[:_SINGLE_REPLICATES].copy()  # A view would keep every replicate.
        ]
    for chart, key in (("ssb", "blim"), ("ssb", "btrigger"), ("fbar", "fmsy")):
        if key in points:
            charts[chart].layers.append(
                Layer("level", y=(points[key],), cell=cell.id, detail="first", label=key.title())
            )

    risk = (series["ssb"] < points["blim"]).mean(axis=0)
    charts["risk"].layers.append(Layer("line", paths.years, risk, cell=cell.id))
    assessed = np.isfinite(series["ssb_error"]).any(axis=0)
    if assessed.any():
        errors = np.exp(series["ssb_error"][:, assessed])
        charts["assessment_error"].layers.extend(
            _quantile_layers(paths.years[assessed], errors, cell.id)
        )
    if stock in cell.shapes:
        ssb, fbar = cell.shapes[stock]
        charts["rule"].layers.append(Layer("line", ssb, fbar, cell=cell.id))
        charts["rule"].layers.append(
            Layer("level", x=(points["blim"],), cell=cell.id, detail="first", label="Blim")
        )

    biomass = series["ssb"] / (settings.bmsy or paths.reference_points["bmsy"][:, None])
    fishing = series["fbar"] / (settings.fmsy or paths.reference_points["fmsy"][:, None])
    known = np.isfinite(biomass + fishing).all(axis=1)
    biomass, fishing, kobe = biomass[known], fishing[known], charts["kobe"].layers
    if known.any():
        kobe.append(Layer("line", np.median(biomass, 0), np.median(fishing, 0), cell=cell.id))
    for period, span in settings.spans(paths.years).items():
        if known.any():
            shown = (slice(_KOBE_REPLICATES), span.stop - 1)
            cloud = (biomass[shown].copy(), fishing[shown].copy())
            kobe.append(Layer("cloud", *cloud, (), cell.id, period, "few"))
        for chart, against in (
            ("yield_and_risk", "risk3"),
            ("yield_and_stability", "catch_change"),
        ):
            x, y = (estimates[period, name].value for name in (against, "catch_median"))
            charts[chart].layers.append(Layer("point", (x,), (y,), cell=cell.id, period=period))


def _quantile_layers(years: Array, values: Array, cell: int | None) -> list[Layer]:
    ordered = np.sort(values, axis=0)  # NaNs come last.
    last = np.isfinite(ordered).sum(axis=0) - 1
    low, middle, high = (
        np.take_along_axis(ordered, np.rint(level * last)[None].astype(int), 0)[0]
        for level in (0.05, 0.5, 0.95)
    )
    return [
        Layer("band", years, low, high, cell, detail="few"),
        Layer("line", years, middle, cell=cell),
    ]
