"""One iteration of XSA: from the survivors of every cohort to better ones.

Tables are (age, year) over true ages, so that a survey's years lie side by side. `n` and `log_n`
have one more age and year, which hold the survivors. The cohort of a cell is y + oldest - a.
"""

import math
from typing import NamedTuple

from mse.numerics.arrays import Array
from mse.numerics.compiled import kernel
from mse.population.back_calculation import exact_step, numbers_at_end

UNUSED, MEAN, POWER = 0, 1, 2
ABSURD_SE = 99.99


class Plan(NamedTuple):
    """The settings, with ages as positions. Arrays are by row of `TuningSeries`, or by year.

    `plateau_row` is the row whose catchability a row takes, or -1. Years before `first` are left
    out of the iteration. A shrinkage weight of zero turns F shrinkage off.
    """

    age: Array
    plateau_row: Array
    start: Array
    length: Array
    fleet_weight: Array
    taper: Array
    first: int
    power_to: int
    predictive: bool
    min_se: float
    p_shrinkage: bool
    f_weight: float
    f_years: int
    f_ages: int
    exact: bool
    accelerate: bool
    tolerance: float
    max_iterations: int


class Work(NamedTuple):
    """One replicate's tables. After a fit they hold its last iteration, for the diagnostics.

    By cell: `catch`, `m`, `half_growth` = exp(M/2), `natural` = exp of M summed to the cohort's
    end, and `kept` = exp(-cumulative F). By row and year: `log_u`, the point weights `t`, the index
    on 1 January `x`, and each point's `residual`, `variance` and `weight`. By row: `model`,
    `points`, `total_t`, `log_q`, `slope`, `intercept`. By cohort: the rest; `f_shrunk` and
    `p_shrunk` hold an estimate of log survivors and its weight.
    """

    catch: Array
    m: Array
    half_growth: Array
    natural: Array
    n: Array
    log_n: Array
    z: Array
    kept: Array
    log_u: Array
    t: Array
    x: Array
    residual: Array
    variance: Array
    weight: Array
    model: Array
    points: Array
    total_t: Array
    log_q: Array
    slope: Array
    intercept: Array
    log_p: Array
    p: Array
    change: Array
    total_weight: Array
    f_shrunk: Array
    p_shrunk: Array


@kernel
def iterate(plan: Plan, work: Work, regress: bool) -> None:
    """Fill `change` with the move from `log_p` to the weighted mean of each cohort's estimates."""
    _step_back(plan, work)
    _estimate_from_surveys(plan, work, regress)
    _shrink(plan, work)
    ages, years = work.catch.shape
    for c in range(plan.first, years + ages - 1):
        for estimate in (work.f_shrunk, work.p_shrunk):
            work.change[c] += estimate[c, 1] * (estimate[c, 0] - work.log_p[c])
            work.total_weight[c] += estimate[c, 1]
        if work.total_weight[c] > 0:
            work.change[c] /= work.total_weight[c]
        else:
            work.change[c] = cold_start(work.catch, c) - work.log_p[c]


@kernel
def cold_start(catch: Array, cohort: int) -> float:
    """The log survivors that a cohort starts from, and keeps if nothing estimates them."""
    ages, years = catch.shape
    y = min(cohort, years - 1)
    return math.log(max(catch[y + ages - 1 - cohort, y], 1.0))


@kernel
def _step_back(plan: Plan, work: Work) -> None:
    catch, m, n, log_n, z, p = work.catch, work.m, work.n, work.log_n, work.z, work.p
    half, natural, kept = work.half_growth, work.natural, work.kept
    ages, years = catch.shape
    first = plan.first
    for c in range(first, years + ages - 1):
        y = min(c, years - 1)
        a = y + ages - 1 - c
        p[c] = n[a + 1, y + 1] = math.exp(work.log_p[c])
        log_n[a + 1, y + 1] = work.log_p[c]
        work.change[c] = work.total_weight[c] = 0.0
    for a in range(ages - 1, -1, -1):
        # Slices let the compiler see that no index is negative, and use vector instructions.
        here, older, caught, grow = (
            n[a, first:],
            n[a + 1, first + 1 :],
            catch[a, first:],
            half[a, first:],
        )
        if plan.exact:
            for y in range(years - first):
                here[y] = exact_step(older[y], caught[y], m[a, first + y])[0]
        else:
            for y in range(years - first):
                here[y] = (older[y] * grow[y] + caught[y]) * grow[y]
        logs, older_logs, deaths = log_n[a, first:], log_n[a + 1, first + 1 :], z[a, first:]
        for y in range(years - first):
            logs[y] = math.log(here[y])
        ends, decay, left = p[first + ages - 1 - a :], natural[a, first:], kept[a, first:]
        for y in range(years - first):
            deaths[y] = logs[y] - older_logs[y]
            left[y] = decay[y] * ends[y] / here[y]


@kernel
def _estimate_from_surveys(plan: Plan, work: Work, regress: bool) -> None:
    ages, years = work.catch.shape
    first, span = plan.first, years - plan.first
    for s in range(plan.age.size):
        a, begin, length = plan.age[s], plan.start[s], plan.length[s]
        x, log_u, t = work.x[s, first:], work.log_u[s, first:], work.t[s, first:]
        z, log_n = work.z[a, first:], work.log_n[a, first:]
        # ln((1 - exp(-u)) / u) by its series, which is exact to rounding for u up to 0.5.
        for y in range(span):
            u = length * z[y]
            v = u * u
            tail = 1 / 181440 - v * (1 / 9676800 - v * (1 / 479001600))
            x[y] = log_u[y] + begin * z[y] + u / 2 - v * (1 / 24 - v * (1 / 2880 - v * tail))
        for y in range(span if length > 0.02 else 0):
            u = length * z[y]
            if u > 0.5:
                x[y] = log_u[y] + begin * z[y] - math.log(-math.expm1(-u) / u)
        summed = 0.0
        for y in range(span):
            summed += t[y] * (x[y] - log_n[y])
        work.log_q[s] = summed / work.total_t[s]

        source, total_t = plan.plateau_row[s], work.total_t[s]
        residual, variance = work.residual[s, first:], work.variance[s, first:]
        if regress and a <= plan.power_to and work.points[s] >= 5 and total_t > 2:
            work.model[s] = POWER
            work.slope[s], work.intercept[s] = _calibrate(
                x, log_n, t, total_t, plan.predictive, residual, variance
            )
        elif source >= 0 and work.points[source] >= 2 and total_t > 1:
            work.model[s] = MEAN
            log_q = work.log_q[s] = work.log_q[source]
            squares = 0.0
            for y in range(span):
                residual[y] = x[y] - log_q - log_n[y]
                squares += t[y] * residual[y] ** 2
            spread = squares / (total_t - 1) * (1 + 1 / total_t)
            for y in range(span):
                variance[y] = spread
        else:
            work.model[s] = UNUSED
            continue

        floor, fleet_weight = max(plan.min_se**2, 1e-12), plan.fleet_weight[s]
        weight, kept = work.weight[s, first:], work.kept[a, first:]
        change, total = (
            work.change[first + ages - 1 - a :],
            work.total_weight[first + ages - 1 - a :],
        )
        for y in range(span):
            weight[y] = fleet_weight * t[y] * kept[y] / max(variance[y], floor)
        for y in range(span):
            change[y] += weight[y] * residual[y]
            total[y] += weight[y]


@kernel
def _calibrate(
    x: Array,
    log_n: Array,
    t: Array,
    total: float,
    predictive: bool,
    residual: Array,
    variance: Array,
) -> tuple[float, float]:
    """The power model's regression. Returns the slope and intercept of ln N on the log index."""
    x_mean = n_mean = sxx = snn = sxn = squares = 0.0
    for y in range(x.size):
        x_mean += t[y] * x[y] / total
        n_mean += t[y] * log_n[y] / total
    for y in range(x.size):
        sxx += t[y] * (x[y] - x_mean) ** 2
        snn += t[y] * (log_n[y] - n_mean) ** 2
        sxn += t[y] * (x[y] - x_mean) * (log_n[y] - n_mean)
    slope = sxn / sxx if predictive else snn / sxn
    intercept = n_mean - slope * x_mean
    for y in range(x.size):
        residual[y] = intercept + slope * x[y] - log_n[y]
        squares += t[y] * residual[y] ** 2
    for y in range(x.size):
        variance[y] = squares / (total - 2) * (1 + 1 / total + (x[y] - x_mean) ** 2 / sxx)
        if residual[y] + log_n[y] > 30:  # A slope near infinity; the point gets no real weight.
            residual[y], variance[y] = 30 - log_n[y], ABSURD_SE**2
    return slope, intercept


@kernel
def _shrink(plan: Plan, work: Work) -> None:
    catch, m, z = work.catch, work.m, work.z
    ages, years = catch.shape
    for c in range(plan.first, years + ages - 1):
        y = min(c, years - 1)
        a = y + ages - 1 - c
        summed, count = 0.0, 0
        for back in range(1, min(plan.f_ages, a) + 1 if c < years else min(plan.f_years, y) + 1):
            age, year = (a - back, y) if c < years else (a, y - back)
            if catch[age, year] > 0:
                summed, count = summed + z[age, year] - m[age, year], count + 1
        work.f_shrunk[c, 0] = work.f_shrunk[c, 1] = work.p_shrunk[c, 1] = 0.0
        if plan.f_weight > 0 and summed > 0 and catch[a, y] > 0:
            work.f_shrunk[c, 0] = math.log(numbers_at_end(catch[a, y], summed / count, m[a, y]))
            work.f_shrunk[c, 1] = plan.f_weight
        if plan.p_shrinkage and y == years - 1 and a <= plan.power_to:
            total = mean = squares = 0.0
            for year in range(plan.first, years):
                total += plan.taper[year]
                mean += plan.taper[year] * work.log_n[a + 1, year]
            mean /= total
            for year in range(plan.first, years):
                squares += plan.taper[year] * (work.log_n[a + 1, year] - mean) ** 2
            work.p_shrunk[c, 0], work.p_shrunk[c, 1] = mean, (total - 1) / max(squares, 1e-12)
