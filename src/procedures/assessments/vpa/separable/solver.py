"""Fitting F[y, a] = Fo[y] S[a] to the log catch ratios of each replicate of a block.

At the solution the weighted residuals add up to zero in every year and at every age. The
Lowestoft program creeps there by fixed steps. Here each iteration takes Newton steps, back through
the years and then the ages, which reach the same point much sooner.
"""

import math

import numpy as np

from mse.numerics.anderson import (
    ITERATING,
    Iteration,
    advance,
    begin,
    iterations_done,
    largest_change,
    retry,
)
from mse.numerics.arrays import Array
from mse.numerics.compiled import kernel
from mse.population.back_calculation import back_from_survivors
from mse.population.schedule import row
from mse.status import Status
from procedures.assessments.vpa.cohorts.passes import HIGHEST_F, RUNAWAY, complete, last_fished
from procedures.assessments.vpa.cohorts.recent_f import (
    MOST_SCALED_F,
    is_token,
    scaled_f,
    starting_f,
    unlike,
)
from procedures.assessments.vpa.separable.fit import SeparableControl, SeparableTables

EARLY_WEIGHT = 0.001
_LEAST_SD = 0.02  # With less, one age of near-exact data can take all the weight.


@kernel
def solve(
    control: SeparableControl,
    tables: SeparableTables,
    iteration: Iteration,
    catch_n: Array,
    yields: Array,
    m: Array,
    size: int,
) -> tuple[Array, Array, Array, Array]:
    """N and F (replicate, year, age), status and iterations."""
    ages = tables.f.shape[1]
    stock_n = np.zeros((size, catch_n.shape[1], catch_n.shape[2]))
    f = np.zeros_like(stock_n)
    status, iterations = np.zeros(size, np.int8), np.zeros(size, np.int64)
    for r in range(size):
        catch, own_m = catch_n[row(catch_n, r)], m[row(m, r)]
        last = last_fished(catch, ages)
        if last < 2:
            status[r] = Status.TOO_FEW_DATA.value
            continue
        largest = _load(control, tables, catch, last)
        for y in range(yields.shape[1]):
            tables.yields[y] = yields[row(yields, r), y]
        begin(iteration)
        while True:
            outcome = _converge(control, tables, iteration, own_m, last)
            if not retry(iteration, outcome):
                break
        _numbers(tables, own_m, last)
        completed = _finish(control, tables, catch, own_m, last, largest, stock_n[r], f[r])
        status[r] = completed if outcome == Status.OK.value else outcome
        iterations[r] = iterations_done(iteration)
    return stock_n, f, status, iterations


@kernel
def _load(control: SeparableControl, tables: SeparableTables, catch: Array, last: int) -> float:
    """Take logs, with a tenth of the smallest catch for a zero. Returns the largest catch."""
    ages, smallest, largest = tables.f.shape[1], np.inf, 0.0
    for y in range(last + 1):
        for a in range(ages):
            smallest = min(smallest, catch[y, a]) if catch[y, a] > 0 else smallest
            largest = max(largest, catch[y, a])
    for y in range(last + 1):
        for a in range(ages):
            tables.log_catch[y, a] = math.log(max(catch[y, a], smallest / 10))
    for y in range(last):
        at = control.year_weights.size - last + y
        tables.year_weight[y] = control.year_weights[at] if at >= 0 else EARLY_WEIGHT
    return largest


@kernel
def _converge(
    control: SeparableControl, tables: SeparableTables, iteration: Iteration, m: Array, last: int
) -> int:
    """One attempt. It leaves the effects that the last iteration started from."""
    years, logs = tables.f.shape[0], tables.log_effects
    start = math.log(
        control.terminal_f if control.terminal_f > 0 else starting_f(tables.yields, last)
    )
    for i in range(logs.size):
        logs[i], tables.change[i] = start if i < years else 0.0, 0.0
    logs[-1] = math.log(control.terminal_s)
    tables.squares[0] = tables.squares[1] = _residuals(control, tables, m, last)
    while True:
        _sweep(control, tables, last)
        sound = 1 / RUNAWAY**2 < math.exp(logs[last]) <= HIGHEST_F
        size = largest_change(tables.change) if sound else np.inf
        outcome = advance(iteration, logs, tables.change, size)
        if outcome != ITERATING:
            return outcome
        tables.squares[1] = _residuals(control, tables, m, last)


@kernel
def _residuals(control: SeparableControl, tables: SeparableTables, m: Array, last: int) -> float:
    """Fill the tables and the age weights from `log_effects`. Returns the sum of squares."""
    years, ages = tables.f.shape
    f, h, residual = tables.f, tables.log_exploitation, tables.residual
    for a in range(ages):
        f[0, a] = math.exp(tables.log_effects[years + a])
    for y in range(last, -1, -1):
        level = math.exp(tables.log_effects[y])
        for a in range(ages):
            rate = f[y, a] = level * f[0, a]
            z = rate + m[y, a]
            dead = -math.expm1(-z)
            h[y, a] = math.log(rate / z * dead)
            tables.slope[y, a] = 1 - rate / z + rate * (1 - dead) / dead
    squares = heaviest = 0.0
    for a in range(ages - 1):
        mean = spread = 0.0
        for y in range(last):
            fitted = h[y + 1, a + 1] - h[y, a] - f[y, a] - m[y, a]
            residual[y, a] = tables.log_catch[y + 1, a + 1] - tables.log_catch[y, a] - fitted
            mean += residual[y, a] / last
            squares += residual[y, a] ** 2
        for y in range(last):
            spread += (residual[y, a] - mean) ** 2 / (last - 1)
        given = control.age_weights[a]
        tables.age_weight[a] = given if given > 0 else 1 / max(math.sqrt(spread), _LEAST_SD)
        heaviest = max(heaviest, tables.age_weight[a])
    for a in range(ages - 1):
        tables.age_weight[a] /= heaviest
    return squares


@kernel
def _sweep(control: SeparableControl, tables: SeparableTables, last: int) -> None:
    """Fill `change` with the steps that bring each weighted sum of residuals to zero in turn."""
    years, ages = tables.f.shape
    f, slope, residual, change = tables.f, tables.slope, tables.residual, tables.change
    change[last] = 0.0
    if not control.terminal_f > 0:
        span, yields, count, mean, scaled = min(control.f_years, last), tables.yields, 0, 0.0, 0.0
        for y in range(last - span, last):
            level = math.exp(tables.log_effects[y])
            if unlike(yields, y, last):
                scaled += scaled_f(level, yields, y, last) / span
            else:
                mean, count = mean + level / span, count + 1
        mean = mean * (span / count) if count else min(scaled, MOST_SCALED_F)
        change[last] = math.log(mean) - tables.log_effects[last]
        if not count and is_token(yields, last):
            # As after a closure, the year before has the mean F.
            span, mean = min(span, last - 1), 0.0
            for y in range(last - 1 - span, last - 1):
                mean += math.exp(tables.log_effects[y]) / span
            change[last] = math.log(mean) - tables.log_effects[last - 1]
    for y in range(last - 1, -1, -1):
        summed = derivative = 0.0
        for a in range(ages - 1):
            summed += tables.age_weight[a] * (residual[y, a] - slope[y + 1, a + 1] * change[y + 1])
            derivative += tables.age_weight[a] * (slope[y, a] + f[y, a])
        change[y] = min(max(-summed / derivative, -1.0), 1.0)
    for a in range(ages - 2, -1, -1):
        summed = derivative = 0.0
        for y in range(last):
            own, later = slope[y, a] + f[y, a], change[y + 1] + change[years + a + 1]
            moved = residual[y, a] + own * change[y] - slope[y + 1, a + 1] * later
            summed += tables.year_weight[y] * moved
            derivative += tables.year_weight[y] * own
        change[years + a] = min(max(-summed / derivative, -1.0), 1.0)
    shift = change[years + control.reference]
    for a in range(ages - 1):
        change[years + a] -= shift


@kernel
def _numbers(tables: SeparableTables, m: Array, last: int) -> None:
    """Each cohort's numbers, from the weighted mean of what its catches say of its first cell."""
    ages = tables.f.shape[1]
    wy, wa = tables.year_weight, tables.age_weight
    for born in range(1 - ages, last + 1):
        youngest, stop = max(-born, 0), min(ages, last - born + 1)
        summed = total = deaths = 0.0
        for a in range(youngest, stop):
            y = born + a
            weight = wy[max(y - 1, 0)] + wy[min(y, last - 1)]
            weight *= wa[max(a - 1, 0)] + wa[min(a, ages - 2)]
            summed += weight * (tables.log_catch[y, a] - tables.log_exploitation[y, a] + deaths)
            total += weight
            tables.n[y, a] = deaths
            deaths += tables.f[y, a] + m[y, a]
        for a in range(youngest, stop):
            tables.n[born + a, a] = math.exp(summed / total - tables.n[born + a, a])


@kernel
def _finish(
    control: SeparableControl,
    tables: SeparableTables,
    catch: Array,
    m: Array,
    last: int,
    largest: float,
    n: Array,
    f: Array,
) -> int:
    """Fill `n` and `f` with the result, and return its status. `largest` is the largest catch."""
    ages, sound = tables.f.shape[1], True
    for y in range(last + 1):
        for a in range(ages):
            n[y, a], f[y, a] = tables.n[y, a], tables.f[y, a]
            if control.seed_vpa and (y == last or a == ages - 1):
                n[y, a] *= math.exp(-f[y, a] - m[y, a])
                sound = sound and n[y, a] > 0
            sound = sound and tables.n[y, a] <= RUNAWAY * largest
    if control.seed_vpa:
        back_from_survivors(catch, m, n, ages, control.exact, np.int64(0), last, n, f)
    completed = complete(catch, m, ages, last, n, f)
    return completed if sound else Status.NO_SOLUTION.value
