"""Fitting F[y, a] = Fo[y] S[a] to the log catch ratios of each replicate of a block.

At the solution the weighted residuals add up to zero in every year and at every age. The
Lowestoft program creeps there by fixed steps. Here each iteration takes Newton steps, back through
the years and then the ages, which reach the same point much sooner.
"""

import math
from typing import NamedTuple

import numpy as np

from mse.numerics.anderson import Trail, advance
from mse.numerics.arrays import Array
from mse.numerics.compiled import kernel
from mse.population.back_calculation import step_back
from mse.population.schedule import row
from mse.status import Status
from procedures.assessments.vpa.cohorts.passes import HIGHEST_F, RUNAWAY, complete, last_fished

EARLY_WEIGHT = 0.001
_STARTING_F = 0.5
_LEAST_SD = 0.02  # With less, one age of near-exact data can take all the weight.
_ACCELERATED_ITERATIONS = 200


class Plan(NamedTuple):
    """The settings, with the reference age as a position.

    `year_weights` are those of the last ratios. NaN asks for automatic `age_weights`, and for a
    `terminal_f` that is the mean of the `f_years` before.
    """

    reference: int
    terminal_f: float
    terminal_s: float
    f_years: int
    year_weights: Array
    age_weights: Array
    seed_vpa: bool
    exact: bool
    tolerance: float
    max_iterations: int


class Work(NamedTuple):
    """One replicate's tables. After a fit they hold its solution, for the diagnostics.

    By year and true age: `log_c`, the model's own `f` and `n`, `h` = ln(catch / N), and `slope`,
    the derivative of h with respect to ln F. By pair of years and of ages: `residual` (observed
    less fitted) and the two weights. `logs` holds ln Fo and then ln S, and `change` their next
    move. `squares` holds the first and the last sum of squared residuals.
    """

    log_c: Array
    f: Array
    n: Array
    h: Array
    slope: Array
    residual: Array
    year_weight: Array
    age_weight: Array
    logs: Array
    change: Array
    squares: Array


def new_work(years: int, ages: int) -> Work:
    """Room for one replicate."""
    shapes = [(years, ages)] * 5 + [(years - 1, ages - 1), (years - 1,), (ages - 1,)]
    return Work(*(np.zeros(shape) for shape in [*shapes, years + ages, years + ages, 2]))


@kernel
def solve(
    plan: Plan, work: Work, trail: Trail, catch_n: Array, m: Array, size: int
) -> tuple[Array, Array, Array, Array]:
    """N and F (replicate, year, age), status and iterations."""
    ages = work.f.shape[1]
    stock_n = np.zeros((size, catch_n.shape[1], catch_n.shape[2]))
    f = np.zeros_like(stock_n)
    status, iterations = np.zeros(size, np.int8), np.zeros(size, np.int64)
    for r in range(size):
        catch, dying = catch_n[row(catch_n, r)], m[row(m, r)]
        last = last_fished(catch, ages)
        if last < 2:
            status[r] = Status.TOO_FEW_DATA.value
            continue
        largest = _load(plan, work, catch, last)
        for attempt in range(2):
            limit = plan.max_iterations - iterations[r]
            limit = limit if attempt else min(limit, _ACCELERATED_ITERATIONS)
            status[r], count = _converge(plan, work, trail, dying, last, attempt == 0, limit)
            iterations[r] += count
            if status[r] == Status.OK.value or iterations[r] == plan.max_iterations:
                break
        _numbers(work, dying, last)
        runaway = False
        for y in range(last, -1, -1):
            for a in range(ages):
                n, rate = work.n[y, a], work.f[y, a]
                runaway = runaway or n > RUNAWAY * largest
                if plan.seed_vpa:
                    ends = y == last or a == ages - 1
                    left = n * math.exp(-rate - dying[y, a]) if ends else stock_n[r, y + 1, a + 1]
                    n, rate = step_back(left, catch[y, a], dying[y, a], plan.exact)
                stock_n[r, y, a], f[r, y, a] = n, rate
        outcome = complete(catch, dying, ages, last, stock_n[r], f[r])
        if status[r] == Status.OK.value:
            status[r] = Status.NO_SOLUTION.value if runaway else outcome
    return stock_n, f, status, iterations


@kernel
def _load(plan: Plan, work: Work, catch: Array, last: int) -> float:
    """Take logs, with a tenth of the smallest catch for a zero. Returns the largest catch."""
    ages, smallest, largest = work.f.shape[1], np.inf, 0.0
    for y in range(last + 1):
        for a in range(ages):
            smallest = min(smallest, catch[y, a]) if catch[y, a] > 0 else smallest
            largest = max(largest, catch[y, a])
    for y in range(last + 1):
        for a in range(ages):
            work.log_c[y, a] = math.log(max(catch[y, a], smallest / 10))
    for y in range(last):
        at = plan.year_weights.size - last + y
        work.year_weight[y] = plan.year_weights[at] if at >= 0 else EARLY_WEIGHT
    return largest


@kernel
def _converge(
    plan: Plan, work: Work, trail: Trail, m: Array, last: int, accelerate: bool, limit: int
) -> tuple[int, int]:
    years, logs = work.f.shape[0], work.logs
    start = math.log(plan.terminal_f if plan.terminal_f > 0 else _STARTING_F)
    for i in range(logs.size):
        logs[i], work.change[i] = start if i < years else 0.0, 0.0
    logs[-1] = math.log(plan.terminal_s)
    seen, last_size = 0, np.inf
    for count in range(1, limit + 1):
        work.squares[1] = _residuals(plan, work, m, last)
        if count == 1:
            work.squares[0] = work.squares[1]
        _sweep(plan, work, last)
        size = 0.0 if 1 / RUNAWAY**2 < math.exp(logs[last]) <= HIGHEST_F else np.inf
        for step in work.change:
            size = max(size, abs(step) if abs(step) < np.inf else np.inf)
        if size <= plan.tolerance:
            return Status.OK.value, count
        if size == np.inf and seen < 2:
            return Status.NO_SOLUTION.value, count
        seen = advance(trail, logs, work.change, seen, size > 2 * last_size, accelerate)
        last_size = size
    return Status.NOT_CONVERGED.value, limit


@kernel
def _residuals(plan: Plan, work: Work, m: Array, last: int) -> float:
    """Fill the tables and the age weights from `logs`. Returns the sum of squares."""
    years, ages = work.f.shape
    f, h, residual = work.f, work.h, work.residual
    for a in range(ages):
        f[0, a] = math.exp(work.logs[years + a])
    for y in range(last, -1, -1):
        level = math.exp(work.logs[y])
        for a in range(ages):
            rate = f[y, a] = level * f[0, a]
            z = rate + m[y, a]
            dead = -math.expm1(-z)
            h[y, a] = math.log(rate / z * dead)
            work.slope[y, a] = 1 - rate / z + rate * (1 - dead) / dead
    squares = heaviest = 0.0
    for a in range(ages - 1):
        mean = spread = 0.0
        for y in range(last):
            fitted = h[y + 1, a + 1] - h[y, a] - f[y, a] - m[y, a]
            residual[y, a] = work.log_c[y + 1, a + 1] - work.log_c[y, a] - fitted
            mean += residual[y, a] / last
            squares += residual[y, a] ** 2
        for y in range(last):
            spread += (residual[y, a] - mean) ** 2 / (last - 1)
        given = plan.age_weights[a]
        work.age_weight[a] = given if given > 0 else 1 / max(math.sqrt(spread), _LEAST_SD)
        heaviest = max(heaviest, work.age_weight[a])
    for a in range(ages - 1):
        work.age_weight[a] /= heaviest
    return squares


@kernel
def _sweep(plan: Plan, work: Work, last: int) -> None:
    """Fill `change` with the steps that bring each weighted sum of residuals to zero in turn."""
    years, ages = work.f.shape
    f, slope, residual, change = work.f, work.slope, work.residual, work.change
    change[last] = 0.0
    if not plan.terminal_f > 0:
        span, mean = min(plan.f_years, last), 0.0
        for y in range(last - span, last):
            mean += math.exp(work.logs[y]) / span
        change[last] = math.log(mean) - work.logs[last]
    for y in range(last - 1, -1, -1):
        summed = pull = 0.0
        for a in range(ages - 1):
            summed += work.age_weight[a] * (residual[y, a] - slope[y + 1, a + 1] * change[y + 1])
            pull += work.age_weight[a] * (slope[y, a] + f[y, a])
        change[y] = min(max(-summed / pull, -1.0), 1.0)
    for a in range(ages - 2, -1, -1):
        summed = pull = 0.0
        for y in range(last):
            own, later = slope[y, a] + f[y, a], change[y + 1] + change[years + a + 1]
            moved = residual[y, a] + own * change[y] - slope[y + 1, a + 1] * later
            summed, pull = summed + work.year_weight[y] * moved, pull + work.year_weight[y] * own
        change[years + a] = min(max(-summed / pull, -1.0), 1.0)
    shift = change[years + plan.reference]
    for a in range(ages - 1):
        change[years + a] -= shift


@kernel
def _numbers(work: Work, m: Array, last: int) -> None:
    """Each cohort's numbers, from the weighted mean of what its catches say of its first cell."""
    ages = work.f.shape[1]
    wy, wa = work.year_weight, work.age_weight
    for born in range(1 - ages, last + 1):
        youngest, stop = max(-born, 0), min(ages, last - born + 1)
        summed = total = deaths = 0.0
        for a in range(youngest, stop):
            y = born + a
            weight = wy[max(y - 1, 0)] + wy[min(y, last - 1)]
            weight *= wa[max(a - 1, 0)] + wa[min(a, ages - 2)]
            summed += weight * (work.log_c[y, a] - work.h[y, a] + deaths)
            total += weight
            work.n[y, a] = deaths
            deaths += work.f[y, a] + m[y, a]
        for a in range(youngest, stop):
            work.n[born + a, a] = math.exp(summed / total - work.n[born + a, a])
