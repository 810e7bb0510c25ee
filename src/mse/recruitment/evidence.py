"""Tests of what stock-recruit pairs show (ICES 1999, section 3).

Pairs are (pair,), in year order; one that is NaN is left out.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, ndtr

from mse.numerics.arrays import Array, ratio
from mse.recruitment.curves import Curves
from mse.recruitment.fitting import fit_curve, usable_pairs


class Evidence(NamedTuple):
    """An `estimate`, and the test's `statistic` and `p_value`."""

    estimate: float
    statistic: float
    p_value: float


def overcompensation(ssb: Array, recruits: Array) -> Evidence:
    """The Shepherd curve's power c, and the likelihood ratio against c = 1.

    Recruitment falls at high SSB only if c is above 1.
    """
    (shepherd, free), (_, fixed) = (
        fit_curve(ssb[None], recruits[None], name) for name in ("shepherd", "beverton_holt")
    )
    statistic = max(float(fixed[0] - free[0]) + 2, 0.0)  # AIC charges 2 for the extra parameter.
    return Evidence(float(shepherd.parameters[0, 2]), statistic, float(chdtrc(1, statistic)))


def association(ssb: Array, recruits: Array) -> Evidence:
    """The median-split test. The estimate is positive if high recruitment goes with high SSB."""
    usable = (ssb > 0) & (recruits > 0)
    many, good = (each[usable] > np.median(each[usable]) for each in (ssb, recruits))
    return yates(*(int(np.sum(r & s)) for r in (good, ~good) for s in (~many, many)))


def yates(a: int, b: int, c: int, d: int) -> Evidence:
    """The phi coefficient and chi-square of high (a, b) and low (c, d) recruits at low, high SSB.

    As in the source, Yates's correction may overshoot zero.
    """
    n, margins = a + b + c + d, (a + b) * (c + d) * (a + c) * (b + d)
    statistic = float(ratio(n * (abs(a * d - b * c) - n / 2) ** 2, margins))
    phi = float(ratio(b * c - a * d, margins**0.5))
    return Evidence(phi, statistic, float(chdtrc(1, statistic)))


def autocorrelation(ssb: Array, recruits: Array, curve: Curves) -> Evidence:
    """The lag-1 correlation of a curve's log residuals, and its two-sided normal test."""
    rho = float(curve.with_deviations(curve.residuals(ssb[None], recruits[None])).rho[0])
    statistic = rho * float(usable_pairs(ssb, recruits)) ** 0.5
    return Evidence(rho, statistic, float(2 * ndtr(-abs(statistic))))
