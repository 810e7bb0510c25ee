"""The reference points that any command derives when some are left out."""

from collections.abc import Callable, Mapping

import numpy as np

from mse.histories.productivity import Productivity
from mse.histories.source import HistorySource
from mse.notes import collect_notes, note
from mse.population.production import managers_points
from mse.recruitment.curves import Curves
from mse.recruitment.fitting import FEWEST_PAIRS, usable_pairs
from mse.reference_points.blim import margin
from mse.reference_points.equilibrium import f01, f_at_spr_share
from mse.reference_points.ices import EqSim, UnreachableBlimError, find_blim, ices_set
from mse.reference_points.point import Point

USUAL = EqSim(draws=200)
"""The settings of `mse refpts`, with fewer draws."""


def points_of(source: HistorySource, given: Mapping[str, float]) -> Mapping[str, float]:
    """Whatever follows from a real stock's estimates, by age or not. `given` points are kept."""
    if source.by_age:
        return derive_points(source.productivity(), given)
    values = source.belief.values
    if {"fmsy", "bmsy"} <= values.keys():
        return managers_points(values["fmsy"][0], values["bmsy"][0], given)
    return given


def derive_points(
    history: Productivity,
    given: Mapping[str, float],
    settings: EqSim = USUAL,
    curves: Callable[[], Curves] | None = None,
) -> dict[str, float]:
    """The ICES set of `mse refpts`, and `f01`. `curves` may stand in for the fitted ones.

    `given` points are kept, and Blim and Btrigger enter the others. `blim`, `btrigger`, `fmsy` and
    `f01` fall back on stand-ins, with a note; any other point that does not exist is left out.
    """
    if usable_pairs(*history.pairs()[1:]) >= FEWEST_PAIRS:
        points, trouble = _simulated(history, given, settings, curves)
    else:
        trouble = f"there are fewer than {FEWEST_PAIRS} stock-recruit pairs"
        lowest = float(np.min(history.ssb, where=history.ssb > 0, initial=np.inf))
        points = {"blim": Point(given.get("blim", lowest), f"The lowest SSB seen, as {trouble}")}
    points.setdefault("bpa", Point(points["blim"].value * margin(), "Bpa"))
    points.setdefault("btrigger", points["bpa"])

    rates = (history.schedule, history.ages.plus_group)
    proxy = Point(float(f01(*rates)[0]), "F0.1")
    if np.isnan(proxy.value):
        proxy = Point(float(f_at_spr_share(0.4, *rates)[0]), "F40%")
        note("Yield per recruit has no F0.1, so F40% stands in for it.")
    points["f01"] = proxy
    if trouble:
        if "fp05" in points and points["fp05"].value < proxy.value:
            proxy = Point(points["fp05"].value, f"Fp05, which caps {proxy.basis}")
        points["fmsy"] = Point(proxy.value, f"{proxy.basis}, as {trouble}")

    labels = {"blim": "Blim", "btrigger": "Btrigger", "fmsy": "Fmsy"}
    steps = [
        f"{text}: {points[name].basis.replace('The', 'the', 1)}."
        for name, text in labels.items()
        if name not in given
    ]
    if steps:
        note(
            f"Missing reference points follow `mse refpts`, with {settings.draws} draws. "
            + " ".join(steps)
        )
    return {name: x.value for name, x in points.items() if np.isfinite(x.value)} | dict(given)


def _simulated(
    history: Productivity,
    given: Mapping[str, float],
    settings: EqSim,
    curves: Callable[[], Curves] | None,
) -> tuple[dict[str, Point], str]:
    """The points, and why there is no Fmsy among them if there is none."""
    settings = settings.replace(blim=given.get("blim"), btrigger=given.get("btrigger"))
    try:
        with collect_notes():  # They advise on `mse refpts`; here the stand-in is noted instead.
            points = ices_set(history, settings, curves=curves() if curves else None).points
    except UnreachableBlimError:
        note("Blim is above the SSB that the stock settles at with no fishing. Check it.")
        return {"blim": find_blim(history, settings.blim)}, "Blim cannot be reached"
    if np.isnan(points["fmsy_uncapped"].value):
        return points, "yield has no peak"
    return points, "no F has a risk under 5%" if np.isnan(points["fmsy"].value) else ""
