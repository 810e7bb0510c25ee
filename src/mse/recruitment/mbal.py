"""Candidates for the minimum biologically acceptable level of SSB (ICES 1999, section 3)."""

from typing import NamedTuple

import numpy as np

from mse.numerics.arrays import Array
from mse.recruitment.curves import equilibrium_recruits
from mse.recruitment.fitting import FEWEST_PAIRS, fit_curve

_RICKER_HALF = 0.23196095298653444  # The lower root of x exp(1 - x) = 1/2.


class ThresholdCheck(NamedTuple):
    """How the pairs look on each side of a threshold. Slopes are of ln R on ln S."""

    recruits_ratio: float
    slope_below: float
    slope_above: float
    verdict: str


def candidates(ssb: Array, recruits: Array, spr0: float) -> dict[str, float]:
    """Each threshold, NaN if it does not exist, from pairs and the unfished SSB per recruit."""
    half, fifth = {}, {}
    for name in ("beverton_holt", "ricker", "shepherd"):
        curve = fit_curve(ssb[None], recruits[None], name)[0]
        _, b, c = curve.parameters[0]
        if name == "shepherd":
            half[name] = b * _shepherd_half(c)
        else:
            half[name] = _RICKER_HALF / b if name == "ricker" else b
        fifth[name] = 0.2 * spr0 * equilibrium_recruits(curve.model[0], curve.parameters[0], spr0)
    good_survival = np.nanquantile(recruits / ssb, 0.9)
    return {
        **{f"half_of_most_recruits_{name}": float(value) for name, value in half.items()},
        "serebryakov": float(np.nanquantile(recruits, 0.9) / good_survival),
        "serebryakov_mean": float(np.nanmean(recruits) / good_survival),
        **{f"fifth_of_b0_{name}": value or np.nan for name, value in fifth.items()},
        "fifth_of_b0_mean_recruits": float(0.2 * np.nanmean(recruits) * spr0),
    }


def check(ssb: Array, recruits: Array, threshold: float) -> ThresholdCheck:
    """Mean recruits above over below, and the slope on each side that has five pairs."""
    usable = (ssb > 0) & (recruits > 0)
    sides = usable & (ssb < threshold), usable & (ssb >= threshold)
    low, high = (recruits[side].mean() if side.any() else np.nan for side in sides)
    below, above = (_slope(ssb[side], recruits[side]) for side in sides)
    if np.isnan(below + above):
        verdict = "too few pairs on one side"
    elif below > 0:
        verdict = "sensible" if above < below else "risky"
    else:
        verdict = "over-conservative" if above <= 0 else "pathological"
    return ThresholdCheck(float(high / low), below, above, verdict)


def _slope(ssb: Array, recruits: Array) -> float:
    if ssb.size < FEWEST_PAIRS or np.ptp(ssb) == 0:
        return np.nan
    return float(np.polyfit(np.log(ssb), np.log(recruits), 1)[0])


def _shepherd_half(c: float) -> float:
    """S/b at half of the highest recruitment. With a power under 1 there is no highest."""
    from scipy.optimize import brentq

    if c <= 1:
        return 1.0 if c == 1 else np.nan
    peak = (c - 1) ** (-1 / c)
    return float(brentq(lambda x: x / (1 + x**c) - peak * (c - 1) / c / 2, 0, min(peak, 1.0)))
