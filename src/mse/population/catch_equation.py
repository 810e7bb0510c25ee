"""Baranov's catch equation, survival, and the F that takes a given catch."""

import math

import numpy as np

from mse.numerics.arrays import Array, dense, total
from mse.numerics.compiled import inlined_kernel, kernel
from mse.population.schedule import Schedule, row

_WHOLE_YEAR = np.ones(1)


def mean_survival(z: Array) -> Array:
    """Mean numbers over a year of total mortality `z`, as a share of those at its start."""
    z = -1e-300 - z  # Zero gives the limit, 1, and nothing else changes.
    return np.expm1(z) / z


def baranov(stock_n: Array, f: Array, m: Array) -> Array:
    """Catch in numbers from numbers on 1 January."""
    return stock_n * f * mean_survival(f + m)


def survival_to(timing: tuple[float, float], z: Array) -> Array:
    """Mean numbers between two fractions of the year, as a share of those on 1 January."""
    start, end = timing
    alive = np.exp(-start * z)
    return alive if end == start else alive * mean_survival((end - start) * z)


def yield_weights(schedule: Schedule, landings_only: bool) -> Array:
    """What one fish caught adds to the catch, or to the landings, in kg: (replicate, age)."""
    landed = schedule.landed_fraction * schedule.landings_wt
    if landings_only:
        return landed
    return landed + (1 - schedule.landed_fraction) * schedule.discards_wt


def yield_at(fbar: Array, stock_n: Array, schedule: Schedule, landings_only: bool = False) -> Array:
    """The weight that an Fbar (replicate,) takes from numbers on 1 January (replicate, age)."""
    catch_n = baranov(stock_n, fbar[:, None] * schedule.selectivity, schedule.m)
    return total(catch_n * yield_weights(schedule, landings_only))


def ssb_at(fbar: Array, stock_n: Array, schedule: Schedule) -> Array:
    """Biomass at spawning time in a year fished at Fbar: (replicate,)."""
    before = schedule.f_spawn * fbar[:, None] * schedule.selectivity + schedule.m_spawn * schedule.m
    return total(stock_n * np.exp(-before) * (schedule.maturity * schedule.stock_wt))


def fbar_for(
    target: Array, stock_n: Array, schedule: Schedule, max_fbar: float, landings_only: bool = False
) -> Array:
    """The Fbar that takes a target weight, or `max_fbar` if that falls short: (replicate,)."""
    biomass = stock_n * yield_weights(schedule, landings_only)
    return fbar_over_seasons(
        target, biomass, schedule.selectivity, schedule.m, _WHOLE_YEAR, max_fbar
    )


def fbar_over_seasons(
    target: Array, biomass: Array, selectivity: Array, m: Array, shares: Array, max_fbar: float
) -> Array:
    """The yearly Fbar whose `shares` (season,), fished in turn, take a target weight.

    `biomass` (replicate, age) is at the start of the first of those seasons, in the weights that
    count against the target, and `m` is that of one season. It is at most `max_fbar`.
    """
    return _solve_block(
        dense(target, biomass.shape[:1]),
        dense(biomass),
        dense(selectivity),
        dense(m),
        dense(shares),
        float(max_fbar),
    )


@kernel
def solve_fbar(
    target: float, biomass: Array, selectivity: Array, m: Array, max_fbar: float
) -> float:
    """`fbar_for` for kernels: one replicate, whose arrays are (age,)."""
    return _solve(target, biomass, selectivity, m, (1.0,), max_fbar)


@inlined_kernel
def catch_slope(f_share: float, deaths: float, z: float) -> float:
    """How fast the catch of one fish rises with F, given F/Z, 1 - exp(-Z) and Z."""
    return f_share * (1 - deaths) + (1 - f_share) * deaths / z


@inlined_kernel
def _solve(
    target: float,
    biomass: Array,
    selectivity: Array,
    m: Array,
    shares: Array | tuple[float],
    max_fbar: float,
) -> float:
    """Newton's method from zero. Yield is concave in F, so it climbs to the root from below."""
    fbar = 0.0
    for _ in range(200):
        caught = slope = 0.0
        for a in range(biomass.size):
            alive, earlier = biomass[a], 0.0
            for season in range(len(shares)):
                partial_f = shares[season] * selectivity[a]
                f = fbar * partial_f
                z = max(f + m[a], 1e-300)
                deaths, f_share = -math.expm1(-z), f / z
                catch = alive * f_share * deaths
                caught += catch
                slope += alive * partial_f * catch_slope(f_share, deaths, z)
                if season:  # More F also leaves fewer fish from the earlier seasons.
                    slope -= catch * earlier
                alive, earlier = alive * (1 - deaths), earlier + partial_f
        if caught >= target:
            break
        step = (target - caught) / slope
        fbar += step
        if fbar >= max_fbar:
            return max_fbar
        # Convergence is quadratic, so the error left is below rounding.
        if not step > 1e-8 * fbar:
            break
    return fbar


@kernel
def _solve_block(
    target: Array, biomass: Array, selectivity: Array, m: Array, shares: Array, max_fbar: float
) -> Array:
    fbar = np.empty(target.size)
    for r in range(target.size):
        own_selectivity, own_m = selectivity[row(selectivity, r)], m[row(m, r)]
        fbar[r] = _solve(target[r], biomass[r], own_selectivity, own_m, shares, max_fbar)
    return fbar
