"""Per-recruit and equilibrium quantities (Thompson and Bell 1934; ICES 2013, Annex 7).

Yield means landings: discards die, but do not count.
"""

import math
from functools import cache

import numpy as np

from mse.numerics.arrays import Array, dense
from mse.numerics.compiled import kernel
from mse.numerics.golden_section import advance, begin
from mse.population.schedule import Schedule, row
from mse.recruitment.curves import Curves, equilibrium_recruits

HIGHEST_F = 10.0
"""Searches end at this Fbar. A point that they do not find below it does not exist."""

QUANTITIES = ("recruits", "ssb", "landings", "discards", "biomass")

# The columns of one replicate's rates. Landed and discarded weights are for each fish caught.
_SELECTIVITY, _M, _F_SPAWN, _M_SPAWN, _MATURE_WT, _STOCK_WT, _LANDED_WT, _DISCARDED_WT = range(8)


def equilibrium(
    fbar: Array, schedule: Schedule, plus_group: bool, curves: Curves
) -> dict[str, Array]:
    """`QUANTITIES` at each Fbar (replicate or 1, n). Biomass, like SSB, is at spawning time."""
    fbar = dense(fbar, (curves.model.size, np.shape(fbar)[-1]))
    table = _tabulate(fbar, schedule, plus_group, curves.model, curves.parameters)
    return dict(zip(QUANTITIES, table, strict=True))


def one_recruit(schedule: Schedule) -> Curves:
    """The constant curves that turn equilibrium quantities into per-recruit ones."""
    return Curves.given("constant", max(len(table) for table in schedule), a=1.0)


def per_recruit(fbar: Array | float, schedule: Schedule, plus_group: bool) -> dict[str, Array]:
    """`QUANTITIES` for one recruit at one Fbar a replicate: each (replicate,)."""
    table = equilibrium(np.reshape(fbar, (-1, 1)), schedule, plus_group, one_recruit(schedule))
    return {name: values[:, 0] for name, values in table.items()}


def msy_points(schedule: Schedule, plus_group: bool, curves: Curves) -> dict[str, Array]:
    """`fmsy`, `bmsy`, `msy` and `b0` of each replicate; NaN if yield has no peak."""
    fmsy = _peaks(_fbar_grid(), schedule, plus_group, curves.model, curves.parameters)
    at = equilibrium(np.stack([fmsy, np.zeros(fmsy.size)], axis=1), schedule, plus_group, curves)
    b0 = np.where(np.isfinite(at["ssb"][:, 1]), at["ssb"][:, 1], np.nan)
    return {"fmsy": fmsy, "bmsy": at["ssb"][:, 0], "msy": at["landings"][:, 0], "b0": b0}


def f_at_spr(spr: Array | float, schedule: Schedule, plus_group: bool) -> Array:
    """The Fbar that leaves an SSB per recruit, (replicate,); NaN if none does."""
    rows = max(np.size(spr), *(len(table) for table in schedule))
    return _roots(dense(spr, (rows,)), False, schedule, plus_group)


def f_at_spr_share(share: float, schedule: Schedule, plus_group: bool) -> Array:
    """The Fbar that leaves a share of the unfished SSB per recruit, such as 0.4 for F40%."""
    return f_at_spr(share * per_recruit(0.0, schedule, plus_group)["ssb"], schedule, plus_group)


def fcrash(schedule: Schedule, plus_group: bool, curves: Curves) -> Array:
    """The Fbar whose replacement line is as steep as the curve's origin; NaN if none is."""
    tiny = np.full(curves.model.size, 1e-30)
    return f_at_spr(tiny / curves.recruits(tiny), schedule, plus_group)


def fmax(schedule: Schedule, plus_group: bool) -> Array:
    """The Fbar of the highest yield per recruit; NaN if it has no peak."""
    return msy_points(schedule, plus_group, one_recruit(schedule))["fmsy"]


def f01(schedule: Schedule, plus_group: bool) -> Array:
    """The Fbar at which yield per recruit rises a tenth as fast as at the origin."""
    return _roots(np.full(one_recruit(schedule).model.size, 0.1), True, schedule, plus_group)


@cache
def _fbar_grid() -> Array:
    """Geometric, with each point bracketed by its neighbours. The last is no peak."""
    points = [0.0, 1e-3]
    while (last := points[-1]) < HIGHEST_F:
        points.append(min(last * (4 if last < 0.015 else 1.4), HIGHEST_F))
    return np.column_stack([points[:-1], points[1:], [*points[2:], np.nan]])


@kernel
def _rates(schedule: Schedule, r: int, rates: Array) -> None:
    """One replicate's rates side by side, so that the searches read one small table."""
    s = schedule
    for a in range(rates.shape[0]):
        landed = s.landed_fraction[row(s.landed_fraction, r), a]
        weight = s.stock_wt[row(s.stock_wt, r), a]
        rates[a, _SELECTIVITY] = s.selectivity[row(s.selectivity, r), a]
        rates[a, _M] = s.m[row(s.m, r), a]
        rates[a, _F_SPAWN] = s.f_spawn[row(s.f_spawn, r), a]
        rates[a, _M_SPAWN] = s.m_spawn[row(s.m_spawn, r), a]
        rates[a, _MATURE_WT] = weight * s.maturity[row(s.maturity, r), a]
        rates[a, _STOCK_WT] = weight
        rates[a, _LANDED_WT] = landed * s.landings_wt[row(s.landings_wt, r), a]
        rates[a, _DISCARDED_WT] = (1 - landed) * s.discards_wt[row(s.discards_wt, r), a]


@kernel
def _per_recruit(fbar: float, rates: Array, plus_group: bool) -> tuple[float, float, float, float]:
    alive, ssb, landings, discards, biomass = 1.0, 0.0, 0.0, 0.0, 0.0
    for a in range(rates.shape[0]):
        f = fbar * rates[a, _SELECTIVITY]
        z = max(f + rates[a, _M], 1e-300)
        death_rate = -math.expm1(-z)
        if plus_group and a == rates.shape[0] - 1:
            alive /= death_rate
        before = rates[a, _F_SPAWN] * f + rates[a, _M_SPAWN] * rates[a, _M]
        spawners, caught = (
            alive * math.exp(-before) if before else alive,
            alive * death_rate * f / z,
        )
        ssb += spawners * rates[a, _MATURE_WT]
        biomass += spawners * rates[a, _STOCK_WT]
        landings += caught * rates[a, _LANDED_WT]
        discards += caught * rates[a, _DISCARDED_WT]
        alive *= 1 - death_rate
    return ssb, landings, discards, biomass


@kernel
def _tabulate(
    fbar: Array, schedule: Schedule, plus_group: bool, model: Array, parameters: Array
) -> Array:
    table = np.full((5, fbar.shape[0], fbar.shape[1]), np.nan)
    rates = np.empty((schedule.m.shape[1], 8))
    for r in range(fbar.shape[0]):
        _rates(schedule, r, rates)
        for i in range(fbar.shape[1]):
            if fbar[r, i] >= 0:
                each = _per_recruit(fbar[r, i], rates, plus_group)
                table[0, r, i] = equilibrium_recruits(model[r], parameters[r], each[0])
                for k in range(4):
                    table[k + 1, r, i] = table[0, r, i] * each[k]
    return table


@kernel
def _yield(fbar: float, rates: Array, plus_group: bool, model: int, parameters: Array) -> float:
    spr, landings, _, _ = _per_recruit(fbar, rates, plus_group)
    return landings * equilibrium_recruits(model, parameters, spr)


@kernel
def _peaks(
    grid: Array, schedule: Schedule, plus_group: bool, model: Array, parameters: Array
) -> Array:
    """The highest yield on a grid of Fbar, then a golden-section search about it."""
    peaks, rates = np.full(model.size, np.nan), np.empty((schedule.m.shape[1], 8))
    for r in range(model.size):
        _rates(schedule, r, rates)
        own, search = parameters[r], begin(grid, 40, 0.0)
        while not search.done:
            landings = _yield(search.trial, rates, plus_group, model[r], own)
            # No yield is no peak, and a stock that has collapsed has none at any higher F.
            search = advance(search, grid, -landings if landings > 0 else np.inf, landings == 0)
        if math.isfinite(search.least):
            peaks[r] = search.best
    return peaks


@kernel
def _roots(target: Array, of_slope: bool, schedule: Schedule, plus_group: bool) -> Array:
    """Where SSB per recruit, or the relative slope of yield per recruit, falls to a target."""
    roots, rates = np.full(target.size, np.nan), np.empty((schedule.m.shape[1], 8))
    for r in range(target.size):
        _rates(schedule, r, rates)
        origin = _per_recruit(1e-9, rates, plus_group)[1] / 1e-9
        if not (origin > 0 if of_slope else _per_recruit(0.0, rates, plus_group)[0] >= target[r]):
            continue
        low, high, trial = 0.0, np.inf, 0.05
        while high - low > 1e-12 and low < HIGHEST_F:
            if of_slope:
                rise = _per_recruit(trial + 1e-6, rates, plus_group)[1]
                value = (rise - _per_recruit(trial - 1e-6, rates, plus_group)[1]) / 2e-6 / origin
            else:
                value = _per_recruit(trial, rates, plus_group)[0]
            low, high = (trial, high) if value > target[r] else (low, trial)
            trial = (low + high) / 2 if high < np.inf else 2 * trial
        if trial < HIGHEST_F:
            roots[r] = trial
    return roots
