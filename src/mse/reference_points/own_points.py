"""Reference points that managers work out from their own assessment."""

from typing import Any

import numpy as np

from mse.data.belief import Belief
from mse.data.estimates import StockAtAge
from mse.histories.productivity import USUAL_YEARS
from mse.numerics.arrays import Array, dense
from mse.population.schedule import Schedule, recent_schedule
from mse.recruitment.fitting import FEWEST_PAIRS, fit_broken_at, fit_curve, usable_pairs
from mse.reference_points.blim import limit_biomass, margin
from mse.reference_points.equilibrium import f01, f_at_spr, msy_points


def estimate_points(stock: StockAtAge, usable: Array, blim: float | None = None) -> Array:
    """Fmsy, Btrigger and Blim, (3, replicate), with no simulation.

    The curve is a hockey stick, and Btrigger is Bpa. Fmsy, or F0.1 if yield has no peak, is capped.
    Fp05 would need a simulation, so the cap is `fpa_from_flim`, with Flim from a hockey stick
    broken at Blim. A replicate that is not `usable`, or has too few pairs, gets NaN.
    """
    ssb, recruits = stock.stock_recruit_pairs()
    points = np.full((3, len(ssb)), np.nan)
    rows = usable & (usable_pairs(ssb, recruits) >= FEWEST_PAIRS)
    if not rows.any():
        return points
    ssb, recruits, plus_group = ssb[rows], recruits[rows], stock.ages.plus_group
    recent = recent_schedule(stock, USUAL_YEARS, USUAL_YEARS)
    schedule = Schedule(*(table[rows] if len(table) > 1 else table for table in recent))
    curves = fit_curve(ssb, recruits, "hockey_stick")[0]
    limit = limit_biomass(ssb, recruits, curves)[0] if blim is None else dense(blim, (len(ssb),))
    broken = fit_broken_at(ssb, recruits, limit)
    cap = f_at_spr(limit / broken.recruits(limit), schedule, plus_group) / margin()
    fmsy = msy_points(schedule, plus_group, curves)["fmsy"]
    if np.isnan(fmsy).any():
        fmsy = np.where(np.isnan(fmsy), f01(schedule, plus_group), fmsy)
    points[:, rows] = np.fmin(fmsy, cap), limit * margin(), limit
    return points


def current_points(
    memory: dict[str, Any], belief: Belief, interval: float, blim: float | None
) -> Array:
    """The last estimates, renewed in each replicate whose data are `interval` years newer.

    One whose estimate fails keeps what it had, and tries again at its next assessment.
    """
    size = belief.status.size
    points = memory.setdefault("points", np.full((3, size), np.nan))
    years = memory.setdefault("points_year", np.full(size, -np.inf))
    due = belief.ok & (belief.data_year - years >= interval)
    if due.any():
        fresh = estimate_points(belief.history(), due, blim)
        found = np.isfinite(fresh).all(axis=0)
        points[:, found], years[found] = fresh[:, found], belief.data_year
    return points
