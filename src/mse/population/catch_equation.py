"""Baranov's catch equation, survival, and the F that takes a given catch."""

import math
from typing import Any

import numpy as np

from mse.numerics.arrays import Array, dense, total
from mse.numerics.compiled import inlined_kernel, kernel
from mse.numerics.vectors import LANES, filled, largest, load, store, where
from mse.population.schedule import Schedule, row

_MOST_STEPS = 200
_LAST_STEP = 1e-8  # Convergence is quadratic, so the error that it leaves is below rounding.
_NOTHING = math.ulp(0.0)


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


def survival_to_spawning(f: Array, schedule: Schedule) -> Array:
    """The share of the fish on 1 January that live to spawn under F at age: (replicate, age)."""
    return np.exp(-schedule.f_spawn * f - schedule.m_spawn * schedule.m)


def yield_weights(schedule: Schedule, landings_only: bool) -> Array:
    """What one fish caught adds to the catch, or to the landings, in kg: (replicate, age)."""
    return schedule.landed_fraction * schedule.landings_wt if landings_only else schedule.catch_wt


def yield_at(fbar: Array, stock_n: Array, schedule: Schedule, landings_only: bool = False) -> Array:
    """The weight that an Fbar (replicate,) takes from numbers on 1 January (replicate, age)."""
    catch_n = baranov(stock_n, fbar[:, None] * schedule.selectivity, schedule.m)
    return total(catch_n * yield_weights(schedule, landings_only))


def ssb_at(fbar: Array, stock_n: Array, schedule: Schedule) -> Array:
    """Biomass at spawning time in a year fished at Fbar: (replicate,)."""
    alive = survival_to_spawning(fbar[:, None] * schedule.selectivity, schedule)
    return total(stock_n * alive * (schedule.maturity * schedule.stock_wt))


def fbar_for(
    target: Array, stock_n: Array, schedule: Schedule, max_fbar: float, landings_only: bool = False
) -> Array:
    """The Fbar that takes a target weight, or `max_fbar` if that falls short: (replicate,)."""
    biomass = stock_n * yield_weights(schedule, landings_only)
    size, selectivity, m = len(biomass), dense(schedule.selectivity), dense(schedule.m)
    return _solve_block(dense(target, (size,)), dense(biomass), selectivity, m, float(max_fbar))[
        :size
    ]


@inlined_kernel
def _yield_of_age(fbar: Any, biomass: Any, selectivity: Any, m: Any) -> tuple[Any, Any]:
    """One age's yield, and its slope in Fbar: for one replicate, or for eight."""
    f = fbar * selectivity
    z = max(f + m, 1e-300)
    deaths, f_share = 0.0 - math.expm1(0.0 - z), f / z
    slope = f_share * (1 - deaths) + (1 - f_share) * deaths / z
    return biomass * f_share * deaths, biomass * selectivity * slope


@kernel
def solve_fbar(
    target: float, biomass: Array, selectivity: Array, m: Array, max_fbar: float
) -> float:
    """`fbar_for` for kernels: one replicate, whose arrays are (age,).

    It is Newton's method from zero. Yield is concave in F, so it climbs to the root from below.
    """
    fbar = 0.0
    for _ in range(_MOST_STEPS):
        short, slope = target, 0.0
        for a in range(biomass.size):
            caught, rise = _yield_of_age(fbar, biomass[a], selectivity[a], m[a])
            short, slope = short - caught, slope + rise
        step = 0.0 if short < _NOTHING else short / slope
        fbar = max_fbar if fbar + step > max_fbar else fbar + step
        if not (step > _LAST_STEP * fbar and fbar < max_fbar):
            break
    return fbar


@kernel
def _solve_block(
    target: Array, biomass: Array, selectivity: Array, m: Array, max_fbar: float
) -> Array:
    """As `solve_fbar`, for eight replicates at a time. Each stands still once it has converged."""
    size, ages = biomass.shape
    solved, tile = np.empty(size + LANES), np.empty((ages, 3, LANES))
    for first in range(0, size, LANES):
        for lane in range(LANES):
            r = min(first + lane, size - 1)
            solved[first + lane] = target[r]
            for a in range(ages):
                tile[a, 0, lane] = biomass[r, a]
                tile[a, 1, lane] = selectivity[row(selectivity, r), a]
                tile[a, 2, lane] = m[row(m, r), a]
        wanted, fbar, going = load(solved, first), filled(0.0), filled(1.0)
        for _ in range(_MOST_STEPS):
            short, slope = wanted, filled(0.0)
            for a in range(ages):
                caught, rise = _yield_of_age(
                    fbar, load(tile, (a, 0, 0)), load(tile, (a, 1, 0)), load(tile, (a, 2, 0))
                )
                short, slope = short - caught, slope + rise
            step = where(going > 0, where(short < _NOTHING, 0.0, short / slope), 0.0)
            fbar = where(fbar + step > max_fbar, max_fbar, fbar + step)
            going = where((step > _LAST_STEP * fbar) & (fbar < max_fbar), going, 0.0)
            if largest(going) == 0:
                break
        store(solved, first, fbar)
    return solved
