"""Iterating XSA to its fixed point, for each replicate of a block."""

import math

import numpy as np

from mse.numerics.anderson import (
    ITERATING,
    Iteration,
    accelerating,
    advance,
    begin,
    iterations_done,
    largest_change,
    overshot,
    retry,
    warm_up,
    warming_up,
)
from mse.numerics.arrays import Array
from mse.numerics.compiled import kernel
from mse.population.back_calculation import (
    back_from_survivors,
    back_one_year,
    numbers_at_end,
    step_back,
)
from mse.population.schedule import row
from mse.status import Status
from procedures.assessments.vpa.cohorts.passes import HIGHEST_F, RUNAWAY, add_plus_group, last_cell
from procedures.assessments.vpa.xsa.fit import UNUSED, XsaControl, XsaTables
from procedures.assessments.vpa.xsa.iteration import (
    cold_start,
    combine_estimates,
    estimate_from_surveys,
    rebuild_cohorts,
)

_CONSTANT_Q_ITERATIONS = 5


@kernel
def solve(
    control: XsaControl,
    tables: XsaTables,
    iteration: Iteration,
    catch_n: Array,
    yields: Array,
    m: Array,
    index: Array,
    log_survivors: Array,
) -> tuple[Array, Array, Array, Array]:
    """N and F (replicate, year, age), status and iterations.

    `log_survivors` (replicate, cohort) comes in as a warm start, or NaN, and goes out solved.
    """
    size = index.shape[0]
    stock_n = np.empty((size, catch_n.shape[1], catch_n.shape[2]))
    f = np.zeros_like(stock_n)
    status, iterations = np.zeros(size, np.int8), np.zeros(size, np.int64)
    for r in range(size):
        catch, own_m = catch_n[row(catch_n, r)], m[row(m, r)]
        largest = _load(control, tables, catch, own_m, index[r], r == 0 or m.shape[0] > 1)
        for y in range(yields.shape[1]):
            tables.yields[y] = yields[row(yields, r), y]
        begin(iteration)
        while True:
            warm = accelerating(iteration) and np.isfinite(log_survivors[r, -1])
            for c in range(log_survivors.shape[1]):
                tables.log_survivors[c] = (
                    log_survivors[r, c]
                    if warm and c >= control.first
                    else cold_start(tables.catch, c)
                )
            warm_up(iteration, 0 if warm or control.power_to < 0 else _CONSTANT_Q_ITERATIONS)
            outcome = _converge(control, tables, iteration, largest * RUNAWAY)
            if not _finish(control, tables, catch, own_m, stock_n[r], f[r]):
                outcome = Status.NO_SOLUTION.value
            if not retry(iteration, outcome):
                break
        status[r], iterations[r] = outcome, iterations_done(iteration)
        if catch_n.shape[2] > tables.catch.shape[0]:
            add_plus_group(stock_n[r], f[r], catch, own_m)
        for c in range(log_survivors.shape[1]):
            log_survivors[r, c] = tables.log_survivors[c] if outcome == Status.OK.value else np.nan
    return stock_n, f, status, iterations


@kernel
def _load(
    control: XsaControl, tables: XsaTables, catch_n: Array, m: Array, index: Array, new_m: bool
) -> float:
    """Copy in one replicate's data. Returns its largest catch."""
    ages, years = tables.catch.shape
    largest = 0.0
    for a in range(ages - 1, -1, -1):
        for y in range(years):
            tables.catch[a, y] = catch_n[y, a]
            largest = max(largest, catch_n[y, a])
        for y in range(years if new_m else 0):
            same = y > 0 and m[y, a] == m[y - 1, a]
            half = tables.exp_half_m[a, y - 1] if same else math.exp(m[y, a] / 2)
            later = tables.exp_cumulative_m[a + 1, y + 1] if a + 1 < ages and y + 1 < years else 1.0
            tables.m[a, y], tables.exp_half_m[a, y] = m[y, a], half
            tables.exp_cumulative_m[a, y] = half * half * later
    for s in range(index.shape[0]):
        points = total = 0.0
        for y in range(control.first, years):
            there = index[s, y] > 0 and control.taper[y] > 0
            tables.time_weight[s, y] = control.taper[y] if there else 0.0
            tables.log_index[s, y] = math.log(index[s, y]) if there else 0.0
            points, total = points + there, total + tables.time_weight[s, y]
        tables.points[s], tables.total_time_weight[s] = points, total
    return largest


@kernel
def _converge(control: XsaControl, tables: XsaTables, iteration: Iteration, most: float) -> int:
    """One attempt. It leaves the survivors that the last iteration started from."""
    log_survivors, change = tables.log_survivors[control.first :], tables.change[control.first :]
    outcome = ITERATING
    while outcome == ITERATING:
        rebuild_cohorts(control, tables)
        estimate_from_surveys(control, tables, not warming_up(iteration))
        combine_estimates(control, tables)
        size, runaway, tuned = largest_change(change), False, False
        for c in range(control.first, tables.survivors.size):
            runaway = runaway or tables.survivors[c] > most
        for model in tables.model:
            tuned = tuned or model != UNUSED
        if not tuned:
            return Status.TOO_FEW_DATA.value
        if runaway and not overshot(iteration, size):
            return Status.NO_SOLUTION.value
        outcome = advance(iteration, log_survivors, change, size)
    return outcome


@kernel
def _finish(
    control: XsaControl, tables: XsaTables, catch: Array, m: Array, n: Array, f: Array
) -> bool:
    """Step back through every year of tables that are (year, age). False if F has run away.

    A cohort that ends before `first` has only its F shrinkage, which follows from the younger
    ages of the same year.
    """
    (ages, years), log_survivors, exact = tables.catch.shape, tables.log_survivors, control.exact
    for c in range(control.first, log_survivors.size):
        y, a = last_cell(c, years, ages)
        n[y, a] = math.exp(log_survivors[c])
    back_from_survivors(catch, m, n, ages, exact, control.first, years - 1, n, f)
    a = ages - 1
    for y in range(control.first - 1, -1, -1):
        back_one_year(catch, m, ages, exact, y, n, f)
        summed, count = 0.0, 0
        for younger in range(max(a - control.f_ages, 0), a):
            summed, count = summed + f[y, younger], count + (f[y, younger] > 0)
        if count and control.f_weight > 0 and catch[y, a] > 0:
            log_survivors[y] = math.log(numbers_at_end(catch[y, a], summed / count, m[y, a]))
        n[y, a], f[y, a] = step_back(math.exp(log_survivors[y]), catch[y, a], m[y, a], exact)
    for y in range(years):
        for a in range(ages):
            if not (n[y, a] > 0 and f[y, a] <= HIGHEST_F):
                return False
    return True
