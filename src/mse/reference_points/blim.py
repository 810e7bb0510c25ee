"""Blim from stock-recruit pairs, and the precautionary margins about it."""

import math
from typing import NamedTuple

import numpy as np

from mse.histories.productivity import Productivity
from mse.numerics.arrays import Array, total
from mse.recruitment.curves import Curves
from mse.recruitment.fitting import fit_curve
from mse.reference_points.point import Point

USUAL_SD = 0.2
"""The log error of SSB and of F in an assessment's last year, when none is known."""
FEWEST_ABOVE = 3
_NARROW = 2.0  # The highest SSB over the lowest.
_VERY_LARGE, _RARE = 5.0, 0.15  # A year class over the median, and the share of them.
_CLEAR_SLOPE = 3.0  # In standard errors, which autocorrelation makes too small.


def margin(sd: float = USUAL_SD) -> float:
    """Bpa over Blim: the 95th percentile of a lognormal error."""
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


class Pattern(NamedTuple):
    """What a stock-recruit plot is taken to show."""

    type: int
    """Its stock type, from 2 to 6, as ICES numbers them."""
    blim: Point


def read_pattern(stock: Productivity) -> Pattern:
    """The type of a stock with enough pairs for a fit, and the Blim that follows."""
    ssb, recruits = (each[np.isfinite(each)] for each in stock.pairs()[1:])
    hockey_stick = fit_curve(ssb[None], recruits[None], "hockey_stick")[0]
    (blim,), (shown,) = limit_biomass(ssb[None], recruits[None], hockey_stick)
    if not shown:
        kind = 3
        basis = (
            "The lowest SSB that gave at least median recruitment, because the hockey stick's "
            f"breakpoint ({hockey_stick.parameters[0, 1]:,.0f}) is at the top edge of the data"
        )
    elif not np.isclose(blim, ssb.min()):
        kind, basis = 2, "The breakpoint of a hockey stick fitted to the stock-recruit pairs"
        if (share := np.mean(stock.ssb < blim)) > 0.5:
            basis += f"; SSB was below it in {share:.0%} of years"
    else:
        kind = 6 if ssb.max() < _NARROW * ssb.min() else 4 if _falls(ssb, recruits) else 5
        basis = "The lowest SSB seen, because recruitment shows no fall at low SSB"
    basis += f" (stock type {kind}"
    large = recruits > _VERY_LARGE * np.median(recruits)
    if 0 < large.mean() <= _RARE:
        basis += f"; as type 1, for its rare large year classes, {ssb[large].min():,.0f}"
    return Pattern(kind, Point(float(blim), basis + ")"))


def find_blim(stock: Productivity, given: float | None = None) -> Point:
    """The user's Blim, or the one that the stock-recruit pairs show."""
    return read_pattern(stock).blim if given is None else Point(given, "Given")


def _falls(ssb: Array, recruits: Array) -> bool:
    """Whether log recruitment clearly falls as log SSB rises."""
    x, y = (np.log(each) - np.log(each).mean() for each in (ssb, recruits))
    across, spread = x @ y, (x @ x) * (y @ y)
    return bool(across < 0 and across**2 * (x.size - 2) > _CLEAR_SLOPE**2 * (spread - across**2))
