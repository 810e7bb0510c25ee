"""Finding the last year's F at age, for each replicate of a block.

An age takes the weighted geometric mean of the fleets' raised Fs and the shrinkage mean (Darby and
Flatman 1994, appendix 7). With neither it takes its given F, or else its mean F of recent years.
"""

import math
from typing import NamedTuple

import numpy as np

from mse.numerics.anderson import Trail, advance
from mse.numerics.arrays import Array
from mse.numerics.compiled import kernel
from mse.population.schedule import row
from mse.status import Status
from procedures.assessments.vpa.cohorts.passes import (
    HIGHEST_F,
    RUNAWAY,
    back_from_f,
    complete,
    last_fished,
)

_STARTING_F = 0.5
_LEAST_VARIANCE = 1e-8  # Data without error would otherwise get an infinite weight.
_ACCELERATED_ITERATIONS = 100


class Plan(NamedTuple):
    """The settings. `age` and `trend` are by row of `TuningSeries`; the other arrays by year.

    Surveys start in year `first`. A shrinkage weight of zero turns shrinkage off.
    """

    age: Array
    trend: Array
    taper: Array
    oldest_f: Array
    first: int
    min_points: int
    f_weight: float
    f_years: int
    f_ages: int
    f_ratio: float
    exact: bool
    tolerance: float
    max_iterations: int


class Work(NamedTuple):
    """One replicate's tables. After a fit they hold its last iteration, for the diagnostics.

    By row and year: `offset` = ln(index / catch), the point weights `t` and the log catchability
    `x`. By row: its `mean` and `slope`, the `squares` about the fitted line, the `predicted` value
    for the last year with its `variance`, and the log `raised` F, NaN if the row is not used. By
    true age: the rest, and `past_log_f` by year as well.
    """

    offset: Array
    t: Array
    x: Array
    mean: Array
    slope: Array
    squares: Array
    predicted: Array
    variance: Array
    raised: Array
    last_f: Array
    recent_f: Array
    log_f: Array
    change: Array
    weight: Array
    past_log_f: Array


def new_work(ages: int, years: int, rows: int) -> Work:
    """Room for one replicate. The oldest true age is not among the unknowns."""
    shapes = [(rows, years)] * 3 + [(rows,)] * 6 + [(ages,)] + [(ages - 1,)] * 4
    shapes.append((ages - 1, years))
    return Work(*(np.zeros(shape) for shape in shapes))


@kernel
def solve(
    plan: Plan, work: Work, trail: Trail, catch_n: Array, m: Array, index: Array, given: Array
) -> tuple[Array, Array, Array, Array]:
    """N and F (replicate, year, age), status and iterations. `given` is (replicate, true age)."""
    size, ages = index.shape[0], work.last_f.size
    stock_n = np.zeros((size, catch_n.shape[1], catch_n.shape[2]))
    f = np.zeros_like(stock_n)
    status, iterations = np.zeros(size, np.int8), np.zeros(size, np.int64)
    for r in range(size):
        catch, dying, own = catch_n[row(catch_n, r)], m[row(m, r)], given[row(given, r)]
        last = last_fished(catch, ages)
        if last < 1:
            status[r] = Status.TOO_FEW_DATA.value
            continue
        _load(plan, work, catch, index[r], last)
        # Collapsed stocks can defeat the acceleration, so plain iteration gets a turn after it.
        for attempt in range(2):
            limit = plan.max_iterations - iterations[r]
            limit = limit if attempt else min(limit, _ACCELERATED_ITERATIONS)
            status[r], count = _converge(
                plan, work, trail, catch, dying, own, last, stock_n[r], f[r], attempt == 0, limit
            )
            iterations[r] += count
            if status[r] == Status.OK.value or iterations[r] == plan.max_iterations:
                break
        _run(plan, work, catch, dying, np.int64(0), last, stock_n[r], f[r])  # type: ignore[arg-type]
        outcome = complete(catch, dying, ages, last, stock_n[r], f[r])
        status[r] = outcome if status[r] == Status.OK.value else status[r]
    return stock_n, f, status, iterations


@kernel
def _load(plan: Plan, work: Work, catch: Array, index: Array, last: int) -> None:
    for s in range(plan.age.size):
        for y in range(plan.first, catch.shape[0]):
            caught = catch[y, plan.age[s]]
            there = y <= last and index[s, y] > 0 and caught > 0
            work.t[s, y] = plan.taper[y] if there else 0.0
            work.offset[s, y] = math.log(index[s, y] / caught) if there else 0.0


@kernel
def _run(
    plan: Plan, work: Work, catch: Array, m: Array, first: int, last: int, n: Array, f: Array
) -> None:
    back_from_f(
        catch,
        m,
        work.last_f,
        plan.oldest_f,
        plan.f_ages,
        plan.f_ratio,
        plan.exact,
        first,
        last,
        n,
        f,
    )


@kernel
def _converge(
    plan: Plan,
    work: Work,
    trail: Trail,
    catch: Array,
    m: Array,
    given: Array,
    last: int,
    n: Array,
    f: Array,
    accelerate: bool,
    limit: int,
) -> tuple[int, int]:
    """Leaves in `last_f` the Fs that the last iteration started from."""
    oldest, first = work.log_f.size, max(min(plan.first, last - plan.f_years), 0)
    most = 0.0
    for a in range(oldest):
        work.log_f[a] = math.log(given[a] if given[a] > 0 else _STARTING_F)
        for y in range(last + 1):
            most = max(most, RUNAWAY * catch[y, a])
    work.last_f[oldest] = given[oldest]
    seen, last_size = 0, np.inf
    for count in range(1, limit + 1):
        for a in range(oldest):
            work.last_f[a] = math.exp(work.log_f[a])
        _run(plan, work, catch, m, first, last, n, f)
        if not _estimate(plan, work, catch, given, first, last, f):
            return Status.TOO_FEW_DATA.value, count
        size = 0.0
        for a in range(oldest):
            sound = n[last, a] <= most and f[last, a] <= HIGHEST_F and abs(work.change[a]) < np.inf
            size = max(size, abs(work.change[a]) if sound else np.inf)
        if size <= plan.tolerance:
            return Status.OK.value, count
        if size == np.inf and seen < 2:
            return Status.NO_SOLUTION.value, count
        seen = advance(trail, work.log_f, work.change, seen, size > 2 * last_size, accelerate)
        last_size = size
    return Status.NOT_CONVERGED.value, limit


@kernel
def _estimate(
    plan: Plan, work: Work, catch: Array, given: Array, first: int, last: int, f: Array
) -> bool:
    """Fill `change` with the move to each age's new log F. False if the data give none."""
    oldest, tuned = work.log_f.size, plan.age.size == 0
    for a in range(oldest):
        work.change[a] = work.weight[a] = 0.0
        for y in range(plan.first, last + 1):
            work.past_log_f[a, y] = math.log(f[y, a]) if catch[y, a] > 0 else 0.0
    for s in range(plan.age.size):
        a = plan.age[s]
        if a < oldest and work.t[s, last] > 0 and _raise_fleet(plan, work, s, last):
            tuned = True
            work.change[a] += work.raised[s] / work.variance[s]
            work.weight[a] += 1 / work.variance[s]
        else:
            work.raised[s] = np.nan
    for a in range(oldest):
        summed, count = 0.0, 0
        for y in range(last - 1, first - 1, -1):
            if catch[y, a] > 0 and (y >= last - plan.f_years or count == 0):
                summed, count = summed + f[y, a], count + 1
        work.recent_f[a] = summed / count if count else np.nan
        if count and plan.f_weight > 0:
            work.change[a] += plan.f_weight * math.log(work.recent_f[a])
            work.weight[a] += plan.f_weight
        if work.weight[a] > 0:
            work.change[a] = work.change[a] / work.weight[a] - work.log_f[a]
        elif given[a] > 0 or count:
            work.change[a] = (
                math.log(given[a] if given[a] > 0 else work.recent_f[a]) - work.log_f[a]
            )
        elif catch[last, a] > 0:
            return False
    return tuned


@kernel
def _raise_fleet(plan: Plan, work: Work, s: int, last: int) -> bool:
    """One fleet's estimate of the last year's F at one age. False if it has too few points."""
    t, x, log_f = work.t[s], work.x[s], work.past_log_f[plan.age[s]]
    points, total, x_mean, y_mean = 0, 0.0, 0.0, 0.0
    for y in range(plan.first, last + 1):
        x[y] = log_f[y] + work.offset[s, y]
        points, total = points + (t[y] > 0), total + t[y]
        x_mean, y_mean = x_mean + t[y] * x[y], y_mean + t[y] * y
    if points < plan.min_points:
        return False
    x_mean, y_mean = x_mean / total, y_mean / total
    sxx = sxy = syy = 0.0
    for y in range(plan.first, last + 1):
        sxx += t[y] * (x[y] - x_mean) ** 2
        sxy += t[y] * (x[y] - x_mean) * (y - y_mean)
        syy += t[y] * (y - y_mean) ** 2
    slope = sxy / syy
    squares = max(sxx - slope * sxy, 0.0)
    if plan.trend[s]:
        predicted = x_mean + slope * (last - y_mean)
        variance = squares / (points - 2) * (1 + 1 / total + (last - y_mean) ** 2 / syy)
    else:
        predicted, variance = x_mean, sxx / (points - 1) * (1 + 1 / total)
    work.mean[s], work.slope[s], work.squares[s] = x_mean, slope, squares
    work.predicted[s], work.variance[s] = predicted, max(variance, _LEAST_VARIANCE)
    work.raised[s] = predicted - work.offset[s, last]
    return True
