"""The three steps of an iteration of XSA, from the survivors of every cohort to better ones."""

import math

from mse.numerics.arrays import Array
from mse.numerics.compiled import inlined_kernel, kernel
from mse.numerics.line_fit import moments
from mse.population.back_calculation import exact_step, numbers_at_end
from procedures.assessments.vpa.cohorts.passes import last_cell
from procedures.assessments.vpa.cohorts.recent_f import MOST_SCALED_F, scaled_f, unlike
from procedures.assessments.vpa.xsa.fit import ABSURD_SE, MEAN, POWER, UNUSED, XsaControl, XsaTables


@kernel
def cold_start(catch: Array, cohort: int) -> float:
    """The log survivors that a cohort starts from, and keeps if nothing estimates them."""
    ages, years = catch.shape
    y, a = last_cell(cohort, years, ages)
    return math.log(max(catch[a, y], 1.0))


@kernel
def rebuild_cohorts(control: XsaControl, tables: XsaTables) -> None:
    """N and Z of the tuned years. It runs in every iteration, so it takes a whole age at once."""
    catch, m, n, log_n, z = tables.catch, tables.m, tables.n, tables.log_n, tables.z
    survivors = tables.survivors
    ages, years = catch.shape
    first = control.first
    for c in range(first, years + ages - 1):
        y, a = last_cell(c, years, ages)
        survivors[c] = n[a + 1, y + 1] = math.exp(tables.log_survivors[c])
        log_n[a + 1, y + 1] = tables.log_survivors[c]
        tables.change[c] = tables.total_weight[c] = 0.0
    for a in range(ages - 1, -1, -1):
        # Slices let the compiler see that no index is negative, and use vector instructions.
        here, older = n[a, first:], n[a + 1, first + 1 :]
        caught, exp_half_m = catch[a, first:], tables.exp_half_m[a, first:]
        if control.exact:
            for y in range(years - first):
                here[y] = exact_step(older[y], caught[y], m[a, first + y])[0]
        else:
            for y in range(years - first):
                here[y] = (older[y] * exp_half_m[y] + caught[y]) * exp_half_m[y]
        logs, older_logs, deaths = log_n[a, first:], log_n[a + 1, first + 1 :], z[a, first:]
        for y in range(years - first):
            logs[y] = math.log(here[y])
        ends, exp_m = survivors[first + ages - 1 - a :], tables.exp_cumulative_m[a, first:]
        f_survival = tables.f_survival[a, first:]
        for y in range(years - first):
            deaths[y] = logs[y] - older_logs[y]
            f_survival[y] = exp_m[y] * ends[y] / here[y]


@kernel
def estimate_from_surveys(control: XsaControl, tables: XsaTables, regress: bool) -> None:
    """Add each point's weighted residual to its cohort. The power model waits for `regress`."""
    ages, years = tables.catch.shape
    first, span = control.first, years - control.first
    for s in range(control.age.size):
        a, begin, duration = control.age[s], control.start[s], control.duration[s]
        x, log_index = tables.log_january_index[s, first:], tables.log_index[s, first:]
        t = tables.time_weight[s, first:]
        z, log_n = tables.z[a, first:], tables.log_n[a, first:]
        # ln((1 - exp(-u)) / u) by its series, which is exact to rounding for u up to 0.5.
        for y in range(span):
            u = duration * z[y]
            v = u * u
            tail = 1 / 181440 - v * (1 / 9676800 - v * (1 / 479001600))
            x[y] = log_index[y] + begin * z[y] + u / 2 - v * (1 / 24 - v * (1 / 2880 - v * tail))
        for y in range(span if duration > 0.02 else 0):
            u = duration * z[y]
            if u > 0.5:
                x[y] = log_index[y] + begin * z[y] - math.log(-math.expm1(-u) / u)
        summed = 0.0
        for y in range(span):
            summed += t[y] * (x[y] - log_n[y])
        tables.log_q[s] = summed / tables.total_time_weight[s]

        source, total_t = control.plateau_row[s], tables.total_time_weight[s]
        residual, variance = tables.residual[s, first:], tables.variance[s, first:]
        if regress and a <= control.power_to and tables.points[s] >= 5 and total_t > 2:
            tables.model[s] = POWER
            tables.slope[s], tables.intercept[s] = _calibrate(
                x, log_n, t, total_t, control.predictive, residual, variance
            )
        elif source >= 0 and tables.points[source] >= 2 and total_t > 1:
            tables.model[s] = MEAN
            log_q = tables.log_q[s] = tables.log_q[source]
            squares = 0.0
            for y in range(span):
                residual[y] = x[y] - log_q - log_n[y]
                squares += t[y] * residual[y] ** 2
            spread = squares / (total_t - 1) * (1 + 1 / total_t)
            for y in range(span):
                variance[y] = spread
        else:
            tables.model[s] = UNUSED
            continue

        floor, fleet_weight = max(control.min_se**2, 1e-12), control.fleet_weight[s]
        weight, f_survival = tables.weight[s, first:], tables.f_survival[a, first:]
        change = tables.change[first + ages - 1 - a :]
        total = tables.total_weight[first + ages - 1 - a :]
        for y in range(span):
            weight[y] = fleet_weight * t[y] * f_survival[y] / max(variance[y], floor)
        for y in range(span):
            change[y] += weight[y] * residual[y]
            total[y] += weight[y]


@kernel
def combine_estimates(control: XsaControl, tables: XsaTables) -> None:
    """Add the shrinkage, and leave in `change` the move to each cohort's weighted mean."""
    _shrink(control, tables)
    f_shrunk, p_shrunk, change = tables.f_shrunk, tables.p_shrunk, tables.change
    for c in range(control.first, change.size):
        now = tables.log_survivors[c]
        change[c] += f_shrunk[c, 1] * (f_shrunk[c, 0] - now)
        change[c] += p_shrunk[c, 1] * (p_shrunk[c, 0] - now)
        total = tables.total_weight[c] = tables.total_weight[c] + f_shrunk[c, 1] + p_shrunk[c, 1]
        change[c] = change[c] / total if total > 0 else cold_start(tables.catch, c) - now


@inlined_kernel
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
    x_mean, n_mean, sxx, snn, sxn = moments(x, log_n, t, total)
    slope = sxn / sxx if predictive else snn / sxn
    intercept, squares = n_mean - slope * x_mean, 0.0
    for y in range(x.size):
        residual[y] = intercept + slope * x[y] - log_n[y]
        squares += t[y] * residual[y] ** 2
    for y in range(x.size):
        variance[y] = squares / (total - 2) * (1 + 1 / total + (x[y] - x_mean) ** 2 / sxx)
        if residual[y] + log_n[y] > 30:  # A slope near infinity; the point gets no real weight.
            residual[y], variance[y] = 30 - log_n[y], ABSURD_SE**2
    return slope, intercept


@kernel
def _shrink(control: XsaControl, tables: XsaTables) -> None:
    catch, m, z, yields = tables.catch, tables.m, tables.z, tables.yields
    ages, years = catch.shape
    for c in range(control.first, years + ages - 1):
        y, a = last_cell(c, years, ages)
        summed, count, scaled, others = 0.0, 0, 0.0, 0
        for back in range(
            1, min(control.f_ages, a) + 1 if c < years else min(control.f_years, y) + 1
        ):
            age, year = (a - back, y) if c < years else (a, y - back)
            if catch[age, year] > 0:
                f = z[age, year] - m[age, year]
                if unlike(yields, year, y):
                    scaled, others = scaled + scaled_f(f, yields, year, y), others + 1
                else:
                    summed, count = summed + f, count + 1
        if count == 0 and tables.total_weight[c] == 0:  # No survey has seen it, so F follows catch.
            summed, count = min(scaled, others * MOST_SCALED_F), others
        tables.f_shrunk[c, 0] = tables.f_shrunk[c, 1] = tables.p_shrunk[c, 1] = 0.0
        if control.f_weight > 0 and summed > 0 and catch[a, y] > 0:
            tables.f_shrunk[c, 0] = math.log(numbers_at_end(catch[a, y], summed / count, m[a, y]))
            tables.f_shrunk[c, 1] = control.f_weight
        if control.p_shrinkage and y == years - 1 and a <= control.power_to:
            total = mean = squares = 0.0
            for year in range(control.first, years):
                total += control.taper[year]
                mean += control.taper[year] * tables.log_n[a + 1, year]
            mean /= total
            for year in range(control.first, years):
                squares += control.taper[year] * (tables.log_n[a + 1, year] - mean) ** 2
            tables.p_shrunk[c, 0], tables.p_shrunk[c, 1] = mean, (total - 1) / max(squares, 1e-12)
