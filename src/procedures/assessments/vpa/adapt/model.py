"""ADAPT's sum of squares and its derivatives, for one replicate.

Every N and F of a cohort follows from its log survivors, so its derivative with respect to the
parameters is one number a cell times one vector a cohort. Given the numbers, each series'
catchability and power are a regression, which is projected out of the derivatives.
"""

import math

from mse.numerics.arrays import Array
from mse.numerics.compiled import kernel
from mse.numerics.line_fit import moments
from mse.population.back_calculation import exact_step, numbers_at_end, pope_step_with
from procedures.assessments.vpa.adapt.fit import POWER, TIED, UNUSED, AdaptControl, AdaptTables


@kernel
def youngest_tied_to(control: AdaptControl, a: int) -> int:
    """The first of the ages below `a` whose mean F it may be given."""
    return max(a - control.f_ages, min(control.f_from, a - 1), 0)


@kernel
def step_back(control: AdaptControl, tables: AdaptTables, span: int, size: int) -> None:
    """The VPA of the last `span` years, with derivatives for `size` parameters."""
    catch, m, n, f = tables.catch, tables.m, tables.n, tables.f
    survivors_slopes = tables.survivors_slopes
    n_slope, f_slope, log_survivors = tables.n_slope, tables.f_slope, tables.log_survivors
    slot = tables.slot
    years, ages = catch.shape
    oldest = ages - 1
    for y in range(years - 1, years - 1 - span, -1):
        for a in range(ages):
            c = y + oldest - a
            ends = a == oldest or y == years - 1
            tied = ends and slot[c] == TIED
            youngest, share = youngest_tied_to(control, a), 0.0
            for p in range(size if ends else 0):
                survivors_slopes[c, p] = 1.0 if p == slot[c] else 0.0
            if tied:
                share, f[y, a] = (control.f_ratio if a == oldest else 1.0) / (a - youngest), 0.0
                for younger in range(youngest, a):
                    f[y, a] += share * f[y, younger]
                left = numbers_at_end(catch[y, a], f[y, a], m[y, a])
                n[y, a], log_survivors[c] = left * math.exp(f[y, a] + m[y, a]), math.log(left)
            else:
                left = math.exp(log_survivors[c]) if ends else n[y + 1, a + 1]
                if control.exact:
                    n[y, a], f[y, a] = exact_step(left, catch[y, a], m[y, a])
                else:
                    n[y, a], f[y, a] = pope_step_with(left, catch[y, a], tables.exp_half_m[y, a])
            if not f[y, a] > 0:
                slope = 0.0
            elif tied or control.exact:
                z = f[y, a] + m[y, a]
                slope = -1 / (1 / f[y, a] - 1 / z + 1 + 1 / math.expm1(z))
            else:
                slope = -catch[y, a] * tables.exp_half_m[y, a] / n[y, a]
            later = 1.0 if ends else n_slope[y + 1, a + 1]
            n_slope[y, a], f_slope[y, a] = later * (1 + slope), later * slope
            for younger in range(youngest, a if tied else 0):
                scale = share * f_slope[y, younger] / slope
                for p in range(size):
                    survivors_slopes[c, p] += scale * survivors_slopes[y + oldest - younger, p]


@kernel
def evaluate(control: AdaptControl, tables: AdaptTables, normal: Array, size: int) -> float:
    """The weighted sum of squares. Adds to the `normal` equations of the least squares."""
    step_back(control, tables, tables.catch.shape[0] - control.first, size)
    jacobian, gradient = tables.jacobian, normal[normal.shape[1]]
    years, ages = tables.catch.shape
    objective = 0.0
    for s in range(control.age.size):
        if tables.model[s] == UNUSED:
            continue
        _predict(control, tables, s, size)
        log_index, x, residual = tables.log_index[s], tables.log_survey_n[s], tables.residual[s]
        points = tables.points[s]
        to_cohort = ages - 1 - control.age[s]
        for y in range(control.first, years + 1):
            if not math.isnan(log_index[y]):
                residual[y] = log_index[y] - tables.log_effect[y + to_cohort]
        x_mean, u_mean, sxx, _, sxu = moments(x, residual, tables.observed[s], points)
        free = tables.model[s] == POWER
        power = sxu / sxx if free else 1.0
        tables.power[s], tables.log_q[s], tables.squares[s] = power, u_mean - power * x_mean, 0.0

        level, trend = jacobian[years + 1], jacobian[years + 2]
        for p in range(size):
            level[p] = trend[p] = 0.0
        for y in range(control.first, years + 1):
            if not math.isnan(log_index[y]):
                residual[y] -= tables.log_q[s] + power * x[y]
                tables.squares[s] += residual[y] ** 2
                leverage = (x[y] - x_mean) / sxx if free else 0.0
                effect = tables.effect_slot[y + to_cohort]
                for p in range(size):
                    jacobian[y, p] = 1.0 if p == effect else power * jacobian[y, p]
                    level[p] += jacobian[y, p] / points
                    trend[p] += jacobian[y, p] * leverage
        # Every row is full, so `add_residual`, which is for sparse ones, would only be slower.
        for y in range(control.first, years + 1):
            if not math.isnan(log_index[y]):
                for p in range(size):
                    jacobian[y, p] -= level[p] + trend[p] * (x[y] - x_mean)
                    weighted = tables.weight[s] * jacobian[y, p]
                    gradient[p] += weighted * residual[y]
                    for q in range(p + 1):
                        normal[p, q] += weighted * jacobian[y, q]
        objective += tables.weight[s] * tables.squares[s]
    return objective


@kernel
def _predict(control: AdaptControl, tables: AdaptTables, s: int, size: int) -> None:
    """Log numbers at the time of a series, and their derivatives.

    In the year after the catches, the fish die at the last year's rate for their age.
    """
    years, ages = tables.catch.shape
    a, jacobian, survivors_slopes = control.age[s], tables.jacobian, tables.survivors_slopes
    for y in range(control.first, years + 1):
        if math.isnan(tables.log_index[s, y]):
            continue
        fished, c = min(y, years - 1), y + ages - 1 - a
        z = tables.f[fished, a] + tables.m[fished, a]
        alive, by_z = log_survival(control.start[s], control.duration[s], z)
        by_z *= tables.f_slope[fished, a]
        if y < years:
            tables.log_survey_n[s, y] = math.log(tables.n[y, a]) + alive
            for p in range(size):
                jacobian[y, p] = (tables.n_slope[y, a] + by_z) * survivors_slopes[c, p]
        else:
            tables.log_survey_n[s, y] = tables.log_survivors[c] + alive
            for p in range(size):
                jacobian[y, p] = survivors_slopes[c, p] + by_z * survivors_slopes[c - 1, p]


@kernel
def log_survival(start: float, duration: float, z: float) -> tuple[float, float]:
    """The log of the mean share alive during a survey, and its derivative with respect to Z."""
    u = duration * z
    if u < 1e-4:
        return -start * z - u / 2 + u * u / 24, -start - duration * (0.5 - u / 12)
    dead = -math.expm1(-u)
    return -start * z + math.log(dead / u), -start + duration * (1 / dead - 1 - 1 / u)
