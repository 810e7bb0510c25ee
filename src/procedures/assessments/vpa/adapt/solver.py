"""Fitting ADAPT to each replicate of a block."""

import math

import numpy as np

from mse.numerics.arrays import Array
from mse.numerics.compiled import kernel
from mse.numerics.least_squares import SEARCHING, Search, advance, begin, correct_curvature
from mse.population.back_calculation import numbers_at_end
from mse.population.schedule import row
from mse.status import Status
from procedures.assessments.vpa.adapt.model import (
    HELD,
    POWER,
    PROPORTIONAL,
    TIED,
    UNUSED,
    Plan,
    Work,
    evaluate,
    log_survival,
    step_back,
    youngest_tied_to,
)
from procedures.assessments.vpa.cohorts.tuning_data import add_plus_group

RUNAWAY = 1e5
"""Survivors this many times the largest catch are growing without limit."""

_START_F = 0.3
_SETTLED = 1e-5
_TELLING_F = 0.05  # Under a lower F, a catch says less of a cohort than its predecessors do.


@kernel
def solve(
    plan: Plan, work: Work, search: Search, catch_n: Array, m: Array, index: Array, log_p: Array
) -> tuple[Array, Array, Array, Array, Array]:
    """N and F (replicate, year, age), the next year's recruits or NaN, status and iterations.

    `log_p` (replicate, cohort) comes in as a warm start, or NaN, and goes out as the solution.
    """
    size, cohorts = log_p.shape
    years, ages = work.catch.shape
    stock_n = np.empty((size, years, catch_n.shape[2]))
    f, recruits = np.empty_like(stock_n), np.empty(size)
    status, iterations = np.zeros(size, np.int8), np.zeros(size, np.int64)
    for r in range(size):
        caught, dying = catch_n[row(catch_n, r)], m[row(m, r)]
        count, largest = _load(plan, work, caught, dying, index[r])
        for attempt in range(0 if math.isfinite(log_p[r, cohorts - 1]) else 1, 2):
            for c in range(cohorts):
                y = min(c, years - 1)
                a = y + ages - 1 - c
                # Half a fish in a million of the largest catch stands in for a catch of nothing.
                cold = numbers_at_end(max(caught[y, a], 5e-7 * largest), _START_F, dying[y, a])
                warm = attempt == 0 and work.slot[c] >= 0
                work.log_p[c] = max(log_p[r, c] if warm else math.log(cold), work.lowest[c])
                work.log_k[c] = 0.0
            status[r], steps = _fit(plan, work, search, count, math.log(largest * RUNAWAY))
            iterations[r] += steps
            if status[r] == Status.OK.value:
                break
        step_back(plan, work, years, count)
        for y in range(years):
            for a in range(ages):
                stock_n[r, y, a], f[r, y, a] = work.n[y, a], work.f[y, a]
                if status[r] == Status.OK.value and not math.isfinite(work.n[y, a] + work.f[y, a]):
                    status[r] = Status.NO_SOLUTION.value
        if catch_n.shape[2] > ages:
            add_plus_group(stock_n[r], f[r], caught, dying)
        recruits[r] = _next_recruits(plan, work, index[r])
        for c in range(cohorts):
            log_p[r, c] = work.log_p[c] if status[r] == Status.OK.value else np.nan
    return stock_n, f, recruits, status, iterations


@kernel
def _load(plan: Plan, work: Work, catch_n: Array, m: Array, index: Array) -> tuple[int, float]:
    """Copy in one replicate's data. Returns the number of parameters and the largest catch."""
    years, ages = work.catch.shape
    oldest, largest = ages - 1, 0.0
    for y in range(years):
        for a in range(ages):
            work.catch[y, a], work.m[y, a] = catch_n[y, a], m[y, a]
            work.half[y, a], largest = math.exp(m[y, a] / 2), max(largest, catch_n[y, a])
    seen = np.zeros(work.slot.size, np.int64)
    for s in range(plan.age.size):
        a, points = plan.age[s], 0
        for y in range(years + 1):
            there = y >= plan.first and index[s, y] > 0 and (y < years or a > 0)
            work.log_u[s, y] = math.log(index[s, y]) if there else np.nan
            work.residual[s, y], points = np.nan, points + there
        work.points[s], work.model[s] = points, UNUSED
        if points >= 3:
            work.model[s] = POWER if a <= plan.power_to and points >= 5 else PROPORTIONAL
            for y in range(years + 1):
                if not math.isnan(work.log_u[s, y]):
                    seen[y + oldest - a] += 1

    count = 0
    for c in range(seen.size):
        y = min(c, years - 1)
        a, younger = y + oldest - c, 0.0
        for age in range(youngest_tied_to(plan, a), a):
            younger += catch_n[y, age]
        work.slot[c] = work.k_slot[c] = HELD
        if a > plan.fitted_to and younger > 0 and catch_n[y, a] > 0:
            work.slot[c] = TIED
        elif seen[c]:
            work.slot[c], count = count, count + 1
        least = catch_n[y, a] / (work.half[y, a] * math.expm1(plan.max_f))
        if plan.exact:
            least = numbers_at_end(catch_n[y, a], plan.max_f, m[y, a])
        work.lowest[c] = math.log(max(least, 1e-9 * largest))
    for c in plan.marked:
        if seen[c]:
            work.k_slot[c], count = count, count + 1
    return count, largest


@kernel
def _fit(plan: Plan, work: Work, search: Search, size: int, highest: float) -> tuple[int, int]:
    """Fit with equal weights, then once more with each series weighted by its residuals."""
    if size == 0 or not math.isfinite(highest):
        return Status.TOO_FEW_DATA.value, 0
    steps = 0
    for stage in range(2 if plan.weighting > 0 else 1):
        for s in range(plan.age.size):
            work.weight[s] = 1.0
            if stage and work.model[s] != UNUSED:
                sd = math.sqrt(work.squares[s] / (work.points[s] - work.model[s]))
                work.weight[s] = max(sd, plan.min_se) ** -plan.weighting
        moved = np.inf
        while moved > _SETTLED:
            outcome, more = _minimise(
                plan, work, search, size, highest, plan.max_iterations - steps
            )
            steps += more
            if outcome != Status.OK.value:
                return outcome, steps
            moved = _assume_unseen(plan, work, size)
    return Status.OK.value, steps


@kernel
def _minimise(
    plan: Plan, work: Work, search: Search, size: int, highest: float, limit: int
) -> tuple[int, int]:
    """Leaves `work` evaluated at the best parameters. Those of `search` past `size` lie idle."""
    log_p, log_k, slot, k_slot, x = work.log_p, work.log_k, work.slot, work.k_slot, search.x
    for p in range(x.size):
        x[p], search.lower[p] = 0.0, -np.inf
    for c in range(slot.size):
        if slot[c] >= 0:
            x[slot[c]], search.lower[slot[c]] = log_p[c], work.lowest[c]
        if k_slot[c] >= 0:
            x[k_slot[c]] = log_k[c]
    begin(search)
    for count in range(1, limit + 1):
        for c in range(slot.size):
            if slot[c] >= 0:
                log_p[c] = x[slot[c]]
                if log_p[c] > highest:
                    return Status.NO_SOLUTION.value, count
            if k_slot[c] >= 0:
                log_k[c] = x[k_slot[c]]
        value = evaluate(plan, work, search.normal, size)
        if count > 1:
            correct_curvature(search, size)
        outcome = advance(search, value)
        if outcome != SEARCHING:
            return outcome, count
    return Status.NOT_CONVERGED.value, max(limit, 0)


@kernel
def _assume_unseen(plan: Plan, work: Work, size: int) -> float:
    """Set the last year's cohorts that no survey has seen. Returns the largest change.

    Such a cohort gets the mean F at its age in the three years before; or, where that is light or
    nothing was caught, the geometric mean survivors of that age in the ten years before.
    """
    years, ages = work.catch.shape
    last, moved = years - 1, 0.0
    for a in range(ages - 1, -1, -1):
        c = last + ages - 1 - a
        if work.slot[c] != HELD:
            continue
        step_back(plan, work, max(years - plan.first, min(years, 11)), size)
        f = logs = 0.0
        for y in range(max(last - 10, 0), last):
            f += work.f[y, a] / 3 if y >= last - 3 else 0.0
            logs += (math.log(work.n[y, a]) - work.f[y, a] - work.m[y, a]) / min(last, 10)
        if f >= _TELLING_F and work.catch[last, a] > 0:
            logs = math.log(numbers_at_end(work.catch[last, a], f, work.m[last, a]))
        logs = max(logs, work.lowest[c])
        moved, work.log_p[c] = max(moved, abs(logs - work.log_p[c])), logs
    return moved


@kernel
def _next_recruits(plan: Plan, work: Work, index: Array) -> float:
    """The least-squares recruits of the year after the catches, if a survey has seen them."""
    years = work.catch.shape[0]
    z, summed, total = work.f[years - 1, 0] + work.m[years - 1, 0], 0.0, 0.0
    for s in range(plan.age.size):
        if plan.age[s] == 0 and work.model[s] != UNUSED and index[s, years] > 0:
            weight, power = work.weight[s], work.power[s]
            alive = log_survival(plan.start[s], plan.length[s], z)[0]
            summed += weight * power * (math.log(index[s, years]) - work.log_q[s] - power * alive)
            total += weight * power * power
    return math.exp(summed / total) if total > 0 else np.nan
