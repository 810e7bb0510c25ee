"""The reference points that any command derives when some are left out."""

from collections.abc import Callable, Mapping

import numpy as np

from mse.histories.productivity import Productivity
from mse.histories.source import HistorySource
from mse.notes import Caveat, collect_notes, note, warn
from mse.population.production import managers_points
from mse.recruitment.curves import Curves
from mse.recruitment.fitting import FEWEST_PAIRS, usable_pairs
from mse.reference_points.blim import find_blim, margin
from mse.reference_points.doubts import CHECK, Keys, doubt_blim, doubt_fmsy
from mse.reference_points.equilibrium import f01, f_at_spr_share
from mse.reference_points.ices import EqSim, UnreachableBlimError, ices_set, with_own_error
from mse.reference_points.point import Point

USUAL = EqSim(draws=200)
"""The settings of `mse refpts`, with fewer draws."""
_KEYS = Keys()


def points_of(source: HistorySource, given: Mapping[str, float]) -> Mapping[str, float]:
    """Whatever follows from a real stock's estimates, by age or not. `given` points are kept."""
    if source.by_age:
        points = derive_points(source.productivity(), given)
        points.pop("recruits_at_fmsy", None)  # Only a run has a use for it.
        return points
    values = source.belief.values
    if {"fmsy", "bmsy"} <= values.keys():
        unfished = {"b0": float(values["k"][0])} if "k" in values else {}
        return unfished | managers_points(values["fmsy"][0], values["bmsy"][0], given)
    return given


def derive_points(
    history: Productivity,
    given: Mapping[str, float],
    settings: EqSim = USUAL,
    curves: Callable[[], Curves] | None = None,
    keys: Keys = _KEYS,
) -> dict[str, float]:
    """The ICES set of `mse refpts`, and `f01`. `curves` may stand in for the fitted ones.

    `given` points are kept, and Blim and Btrigger enter the others. `blim`, `btrigger`, `fmsy` and
    `f01` fall back on stand-ins; any other point that does not exist is left out. Each warning
    names the points that it is about. `recruits_at_fmsy` is the median under the advice rule.
    """
    settings = with_own_error(settings, history)
    if usable_pairs(*history.pairs()[1:]) >= FEWEST_PAIRS:
        points, trouble = _simulated(history, given, settings, curves, keys)
    else:
        trouble = f"there are fewer than {FEWEST_PAIRS} stock-recruit pairs"
        lowest = float(np.min(history.ssb, where=history.ssb > 0, initial=np.inf))
        points = {"blim": Point(given.get("blim", lowest), f"The lowest SSB seen, as {trouble}")}
        if "blim" not in given:
            message = (
                f"The lowest SSB seen ({lowest:,.0f} t) stands in for Blim, as {trouble}. Give "
                f"{keys.blim}."
            )
            note(Caveat(message, CHECK, points=("blim", "bpa", "btrigger")))
    points.setdefault("bpa", Point(points["blim"].value * margin(settings.ssb_sd), "Bpa"))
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
        if "fmsy" not in given:
            message = (
                f"What stands in for Fmsy ({proxy.value:.3g}) is {points['fmsy'].basis}. It may "
                f"be far from the F of most yield, or unsafe. Give {keys.fmsy}."
            )
            note(Caveat(message, "stand_in", points=("fmsy",)))

    labels = {"blim": "Blim", "btrigger": "Btrigger", "fmsy": "Fmsy"}
    steps = [
        f"{text}: {points[name].basis.replace('The', 'the', 1)}."
        for name, text in labels.items()
        if name not in given
    ]
    if history.ssb_sd is not None and "btrigger" not in given:
        steps.append(f"Bpa rests on the fit's own error of log SSB, {settings.ssb_sd:.3g}.")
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
    keys: Keys,
) -> tuple[dict[str, Point], str]:
    """The points, and why there is no Fmsy among them if there is none."""
    settings = settings.replace(blim=given.get("blim"), btrigger=given.get("btrigger"))
    try:
        with collect_notes():  # They advise on `mse refpts`; here the stand-in is named instead.
            found = ices_set(history, settings, curves=curves and curves(), points_only=True)
    except UnreachableBlimError as error:
        warn(
            "blim_unreachable",
            f"Blim ({error.blim:,.0f} t) is above the median SSB that the stock settles at with no "
            f"fishing ({error.most:,.0f} t), so no rule can be precautionary. Check {keys.blim}.",
        )
        if settings.blim is None:
            doubt_blim(history, keys)
        return {"blim": find_blim(history, settings.blim)}, "Blim cannot be reached"
    if settings.blim is None:
        doubt_blim(history, keys, found)
    if "fmsy" not in given:
        doubt_fmsy(history, settings, keys, found)
    unfished = found.runs["error"].pools["ssb"].quantiles(np.array([0.5]))[0, 0]
    points = found.points | {"b0": Point(float(unfished), "Median SSB with no fishing")}
    if np.isnan(points["fmsy_uncapped"].value):
        return points, "yield has no peak"
    if np.isnan(points["fmsy"].value):
        return points, "no F has a risk under 5%"
    rule = found.runs["rule"]
    medians = rule.pools["recruits"].quantiles(np.array([0.5]))[:, 0]
    recruits = float(np.interp(points["fmsy"].value, rule.fbar, medians))
    return points | {"recruits_at_fmsy": Point(recruits, "Median recruits under the rule")}, ""
