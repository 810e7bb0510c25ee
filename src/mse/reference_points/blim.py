"""Blim from stock-recruit pairs, and the precautionary margins about it."""

import math

import numpy as np

from mse.numerics.arrays import Array, total
from mse.recruitment.curves import Curves

USUAL_SD = 0.2
"""The log error of SSB and of F in an assessment's last year, when none is known."""
FEWEST_ABOVE = 3


def margin(sd: float = USUAL_SD) -> float:
    """Bpa over Blim, and Flim over Fpa: the 95th percentile of a lognormal error."""
    return math.exp(1.645 * sd)


def limit_biomass(ssb: Array, recruits: Array, hockey_stick: Curves) -> tuple[Array, Array]:
    """Blim of each row of (replicate, pair) tables, and whether it is the breakpoint.

    A plateau that rests on fewer than three pairs is not shown by the data, and would put nearly
    the whole history below Blim. The lowest SSB that gave at least median recruitment then
    stands in.
    """
    usable = (ssb > 0) & (recruits > 0)
    breakpoint = hockey_stick.parameters[:, 1]
    shown = total(usable & (ssb > breakpoint[:, None])) >= FEWEST_ABOVE
    median = np.nanmedian(np.where(usable, recruits, np.nan), axis=1, keepdims=True)
    lowest_good = np.min(ssb, axis=1, where=usable & (recruits >= median), initial=np.inf)
    return np.where(shown, breakpoint, lowest_good), shown
