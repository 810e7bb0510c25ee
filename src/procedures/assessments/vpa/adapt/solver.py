"""Fitting ADAPT to each replicate of a block."""

import math

import numpy as np

from mse.numerics.arrays import Array
from mse.numerics.compiled import kernel
from mse.numerics.least_squares import SEARCHING, Search, advance, begin, correct_curvature
from mse.population.back_calculation import numbers_at_end
from mse.population.schedule import row
from mse.status import Status
from procedures.assessments.vpa.adapt.fit import (
    HELD,
    POWER,
    PROPORTIONAL,
    TIED,
    UNUSED,
    AdaptControl,
    AdaptTables,
)
from procedures.assessments.vpa.adapt.model import (
    evaluate,
    log_survival,
    step_back,
    youngest_tied_to,
)
from procedures.assessments.vpa.cohorts.passes import RUNAWAY, add_plus_group, last_cell

_START_F = 0.3
_SETTLED = 1e-5
_INFORMATIVE_F = 0.05  # Under a lower F, a catch says less of a cohort than its predecessors do.


@kernel
def solve(
    control: AdaptControl,
    tables: AdaptTables,
    search: Search,
    catch_n: Array,
    m: Array,
    index: Array,
    log_survivors: Array,
) -> tuple[Array, Array, Array, Array, Array]:
    """N and F (replicate, year, age), the next year's recruits or NaN, status and iterations.

    `log_survivors` (replicate, cohort) comes in as a warm start, or NaN, and goes out solved.
    """
    size, cohorts = log_survivors.shape
    years, ages = tables.catch.shape
    stock_n = np.empty((size, years, catch_n.shape[2]))
    f, recruits = np.empty_like(stock_n), np.empty(size)
    status, iterations = np.zeros(size, np.int8), np.zeros(size, np.int64)
    for r in range(size):
        catch, own_m = catch_n[row(catch_n, r)], m[row(m, r)]
        count, largest = _load(control, tables, catch, own_m, index[r])
        for attempt in range(0 if math.isfinite(log_survivors[r, cohorts - 1]) else 1, 2):
            for c in range(cohorts):
                y, a = last_cell(c, years, ages)
                # Half a fish in a million of the largest catch stands in for a catch of nothing.
                cold = numbers_at_end(max(catch[y, a], 5e-7 * largest), _START_F, own_m[y, a])
                warm = attempt == 0 and tables.slot[c] >= 0
                tables.log_survivors[c] = max(
                    log_survivors[r, c] if warm else math.log(cold), tables.lowest[c]
                )
                tables.log_effect[c] = 0.0
            status[r], steps = _fit(control, tables, search, count, math.log(largest * RUNAWAY))
            iterations[r] += steps
            if status[r] == Status.OK.value:
                break
        step_back(control, tables, years, count)
        for y in range(years):
            for a in range(ages):
                stock_n[r, y, a], f[r, y, a] = tables.n[y, a], tables.f[y, a]
                if status[r] == Status.OK.value and not math.isfinite(
                    stock_n[r, y, a] + f[r, y, a]
                ):
                    status[r] = Status.NO_SOLUTION.value
        if catch_n.shape[2] > ages:
            add_plus_group(stock_n[r], f[r], catch, own_m)
        recruits[r] = _next_recruits(control, tables, index[r])
        for c in range(cohorts):
            log_survivors[r, c] = (
                tables.log_survivors[c] if status[r] == Status.OK.value else np.nan
            )
    return stock_n, f, recruits, status, iterations


@kernel
def _load(
    control: AdaptControl, tables: AdaptTables, catch_n: Array, m: Array, index: Array
) -> tuple[int, float]:
    """Copy in one replicate's data. Returns the number of parameters and the largest catch."""
    years, ages = tables.catch.shape
    oldest, largest = ages - 1, 0.0
    for y in range(years):
        for a in range(ages):
            tables.catch[y, a], tables.m[y, a] = catch_n[y, a], m[y, a]
            tables.exp_half_m[y, a], largest = math.exp(m[y, a] / 2), max(largest, catch_n[y, a])
    seen = np.zeros(tables.slot.size, np.int64)
    for s in range(control.age.size):
        a, points = control.age[s], 0
        for y in range(years + 1):
            there = y >= control.first and index[s, y] > 0 and (y < years or a > 0)
            tables.log_index[s, y] = math.log(index[s, y]) if there else np.nan
            tables.observed[s, y], tables.residual[s, y], points = there, np.nan, points + there
        tables.points[s], tables.model[s] = points, UNUSED
        if points >= 3:
            tables.model[s] = POWER if a <= control.power_to and points >= 5 else PROPORTIONAL
            for y in range(years + 1):
                if not math.isnan(tables.log_index[s, y]):
                    seen[y + oldest - a] += 1

    count = 0
    for c in range(seen.size):
        y, a = last_cell(c, years, ages)
        younger = 0.0
        for age in range(youngest_tied_to(control, a), a):
            younger += catch_n[y, age]
        tables.slot[c] = tables.effect_slot[c] = HELD
        if a > control.fitted_to and younger > 0 and catch_n[y, a] > 0:
            tables.slot[c] = TIED
        elif seen[c]:
            tables.slot[c], count = count, count + 1
        least = catch_n[y, a] / (tables.exp_half_m[y, a] * math.expm1(control.max_f))
        if control.exact:
            least = numbers_at_end(catch_n[y, a], control.max_f, m[y, a])
        tables.lowest[c] = math.log(max(least, 1e-9 * largest))
    for c in control.effect_cohorts:
        if seen[c]:
            tables.effect_slot[c], count = count, count + 1
    return count, largest


@kernel
def _fit(
    control: AdaptControl, tables: AdaptTables, search: Search, size: int, highest: float
) -> tuple[int, int]:
    """Fit with equal weights, then once more with each series weighted by its residuals."""
    if size == 0 or not math.isfinite(highest):
        return Status.TOO_FEW_DATA.value, 0
    steps = 0
    for stage in range(2 if control.weighting > 0 else 1):
        for s in range(control.age.size):
            tables.weight[s] = 1.0
            if stage and tables.model[s] != UNUSED:
                sd = math.sqrt(tables.squares[s] / (tables.points[s] - tables.model[s]))
                tables.weight[s] = max(sd, control.min_se) ** -control.weighting
        moved = np.inf
        while moved > _SETTLED:
            outcome, more = _minimise(
                control, tables, search, size, highest, control.max_iterations - steps
            )
            steps += more
            if outcome != Status.OK.value:
                return outcome, steps
            moved = _assume_unseen(control, tables, size)
    return Status.OK.value, steps


@kernel
def _minimise(
    control: AdaptControl,
    tables: AdaptTables,
    search: Search,
    size: int,
    highest: float,
    limit: int,
) -> tuple[int, int]:
    """Leaves `tables` evaluated at the best parameters. Those of `search` past `size` lie idle."""
    log_survivors, log_effect, slot = tables.log_survivors, tables.log_effect, tables.slot
    effect_slot, x = tables.effect_slot, search.x
    for p in range(x.size):
        x[p], search.lower[p] = 0.0, -np.inf
    for c in range(slot.size):
        if slot[c] >= 0:
            x[slot[c]], search.lower[slot[c]] = log_survivors[c], tables.lowest[c]
        if effect_slot[c] >= 0:
            x[effect_slot[c]] = log_effect[c]
    begin(search)
    for count in range(1, limit + 1):
        for c in range(slot.size):
            if slot[c] >= 0:
                log_survivors[c] = x[slot[c]]
                if log_survivors[c] > highest:
                    return Status.NO_SOLUTION.value, count
            if effect_slot[c] >= 0:
                log_effect[c] = x[effect_slot[c]]
        value = evaluate(control, tables, search.normal, size)
        if count > 1:
            correct_curvature(search, size)
        outcome = advance(search, value)
        if outcome != SEARCHING:
            return outcome, count
    return Status.NOT_CONVERGED.value, max(limit, 0)


@kernel
def _assume_unseen(control: AdaptControl, tables: AdaptTables, size: int) -> float:
    """Set the last year's cohorts that no survey has seen. Returns the largest change.

    Such a cohort gets the mean F at its age in the three years before; or, where that is light or
    nothing was caught, the geometric mean survivors of that age in the ten years before.
    """
    years, ages = tables.catch.shape
    last, moved = years - 1, 0.0
    for a in range(ages - 1, -1, -1):
        c = last + ages - 1 - a
        if tables.slot[c] != HELD:
            continue
        step_back(control, tables, max(years - control.first, min(years, 11)), size)
        f = logs = 0.0
        for y in range(max(last - 10, 0), last):
            f += tables.f[y, a] / 3 if y >= last - 3 else 0.0
            logs += (math.log(tables.n[y, a]) - tables.f[y, a] - tables.m[y, a]) / min(last, 10)
        if f >= _INFORMATIVE_F and tables.catch[last, a] > 0:
            logs = math.log(numbers_at_end(tables.catch[last, a], f, tables.m[last, a]))
        logs = max(logs, tables.lowest[c])
        moved, tables.log_survivors[c] = max(moved, abs(logs - tables.log_survivors[c])), logs
    return moved


@kernel
def _next_recruits(control: AdaptControl, tables: AdaptTables, index: Array) -> float:
    """The least-squares recruits of the year after the catches, if a survey has seen them."""
    years = tables.catch.shape[0]
    z, summed, total = tables.f[years - 1, 0] + tables.m[years - 1, 0], 0.0, 0.0
    for s in range(control.age.size):
        if control.age[s] == 0 and tables.model[s] != UNUSED and index[s, years] > 0:
            weight, power = tables.weight[s], tables.power[s]
            alive = log_survival(control.start[s], control.duration[s], z)[0]
            summed += weight * power * (math.log(index[s, years]) - tables.log_q[s] - power * alive)
            total += weight * power * power
    return math.exp(summed / total) if total > 0 else np.nan
