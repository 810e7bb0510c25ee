"""ADAPT's sum of squares and its derivatives, for one replicate.

Tables are (year, age) over true ages, and the cohort of a cell is y + oldest - a. Every N and F of
a cohort follows from its log survivors, so its derivative with respect to the parameters is one
number a cell times one vector a cohort. Given the numbers, each series' catchability and power are
a regression, which is projected out of the derivatives.
"""

import math
from typing import NamedTuple

import numpy as np

from mse.numerics.arrays import Array
from mse.numerics.compiled import kernel
from mse.population.back_calculation import exact_step, numbers_at_end

HELD, TIED = -1, -2
"""In place of a parameter's position: survivors that are assumed, or tied to younger ages' F."""
UNUSED, PROPORTIONAL, POWER = 0, 1, 2


class Plan(NamedTuple):
    """The settings, with ages and years as positions. Arrays are by row of `TuningSeries`.

    `marked` lists the cohorts with a year-class effect. Surveys start in year `first`. A series is
    reweighted by its standard deviation to the power of minus `weighting`.
    """

    age: Array
    start: Array
    length: Array
    marked: Array
    first: int
    power_to: int
    fitted_to: int
    f_ages: int
    f_from: int
    f_ratio: float
    weighting: float
    min_se: float
    max_f: float
    exact: bool
    max_iterations: int


class Work(NamedTuple):
    """One replicate's tables. After a fit they hold its solution, for the diagnostics.

    By cell: `catch`, `m`, `half` = exp(M/2), `n`, `f`, and `f_slope`, the derivative of F with
    respect to the cohort's log survivors, as `n_slope` is of ln N. By row and year, to one year
    past the catches: `log_u`, `x` (ln numbers at survey time) and `residual`. By row: `model`,
    `points`, `weight`, `log_q`, `power`, `squares`. By cohort: `log_p`, `log_k`, `lowest`, the
    positions `slot` and `k_slot` of those two among the parameters, and the vector `chain`.
    """

    catch: Array
    m: Array
    half: Array
    n: Array
    f: Array
    n_slope: Array
    f_slope: Array
    log_u: Array
    x: Array
    residual: Array
    model: Array
    points: Array
    weight: Array
    log_q: Array
    power: Array
    squares: Array
    log_p: Array
    log_k: Array
    lowest: Array
    slot: Array
    k_slot: Array
    chain: Array
    jacobian: Array


def new_work(years: int, ages: int, rows: int, most: int) -> Work:
    """Room for one replicate with up to `most` parameters."""
    cohorts = years + ages - 1
    shapes: dict[str, tuple[int, ...]] = {}
    for names, shape in (
        ("catch m half n f n_slope f_slope", (years, ages)),
        ("log_u x residual", (rows, years + 1)),
        ("model points weight log_q power squares", (rows,)),
        ("log_p log_k lowest slot k_slot", (cohorts,)),
        ("chain", (cohorts, most)),
        ("jacobian", (years + 3, most)),
    ):
        shapes |= dict.fromkeys(names.split(), shape)
    whole = ("model", "points", "slot", "k_slot")
    return Work(**{k: np.zeros(v, np.int64 if k in whole else float) for k, v in shapes.items()})


@kernel
def youngest_tied_to(plan: Plan, a: int) -> int:
    """The first of the ages below `a` whose mean F it may be given."""
    return max(a - plan.f_ages, min(plan.f_from, a - 1), 0)


@kernel
def step_back(plan: Plan, work: Work, span: int, size: int) -> None:
    """The VPA of the last `span` years, with derivatives for `size` parameters."""
    catch, m, n, f, chain = work.catch, work.m, work.n, work.f, work.chain
    n_slope, f_slope, log_p, slot = work.n_slope, work.f_slope, work.log_p, work.slot
    years, ages = catch.shape
    oldest = ages - 1
    for y in range(years - 1, years - 1 - span, -1):
        for a in range(ages):
            c = y + oldest - a
            ends = a == oldest or y == years - 1
            tied = ends and slot[c] == TIED
            youngest, share = youngest_tied_to(plan, a), 0.0
            for p in range(size if ends else 0):
                chain[c, p] = 1.0 if p == slot[c] else 0.0
            if tied:
                share, f[y, a] = (plan.f_ratio if a == oldest else 1.0) / (a - youngest), 0.0
                for younger in range(youngest, a):
                    f[y, a] += share * f[y, younger]
                left = numbers_at_end(catch[y, a], f[y, a], m[y, a])
                n[y, a], log_p[c] = left * math.exp(f[y, a] + m[y, a]), math.log(left)
            else:
                left = math.exp(log_p[c]) if ends else n[y + 1, a + 1]
                if plan.exact:
                    n[y, a], f[y, a] = exact_step(left, catch[y, a], m[y, a])
                else:
                    n[y, a] = (left * work.half[y, a] + catch[y, a]) * work.half[y, a]
                    f[y, a] = math.log1p(catch[y, a] / (left * work.half[y, a]))
            if not f[y, a] > 0:
                slope = 0.0
            elif tied or plan.exact:
                z = f[y, a] + m[y, a]
                slope = -1 / (1 / f[y, a] - 1 / z + 1 + 1 / math.expm1(z))
            else:
                slope = -catch[y, a] * work.half[y, a] / n[y, a]
            later = 1.0 if ends else n_slope[y + 1, a + 1]
            n_slope[y, a], f_slope[y, a] = later * (1 + slope), later * slope
            for younger in range(youngest, a if tied else 0):
                pull = share * f_slope[y, younger] / slope
                for p in range(size):
                    chain[c, p] += pull * chain[y + oldest - younger, p]


@kernel
def evaluate(plan: Plan, work: Work, normal: Array, size: int) -> float:
    """The weighted sum of squares. Adds to the `normal` equations of the least squares."""
    step_back(plan, work, work.catch.shape[0] - plan.first, size)
    jacobian, gradient = work.jacobian, normal[normal.shape[1]]
    years, ages = work.catch.shape
    objective = 0.0
    for s in range(plan.age.size):
        if work.model[s] == UNUSED:
            continue
        _predict(plan, work, s, size)
        log_u, x, residual, points = work.log_u[s], work.x[s], work.residual[s], work.points[s]
        to_cohort = ages - 1 - plan.age[s]
        x_mean = u_mean = sxx = sxu = 0.0
        for y in range(plan.first, years + 1):
            if not math.isnan(log_u[y]):
                residual[y] = log_u[y] - work.log_k[y + to_cohort]
                x_mean, u_mean = x_mean + x[y] / points, u_mean + residual[y] / points
        for y in range(plan.first, years + 1):
            if not math.isnan(log_u[y]):
                sxx, sxu = sxx + (x[y] - x_mean) ** 2, sxu + (x[y] - x_mean) * residual[y]
        free = work.model[s] == POWER
        power = sxu / sxx if free else 1.0
        work.power[s], work.log_q[s], work.squares[s] = power, u_mean - power * x_mean, 0.0

        level, trend = jacobian[years + 1], jacobian[years + 2]
        for p in range(size):
            level[p] = trend[p] = 0.0
        for y in range(plan.first, years + 1):
            if not math.isnan(log_u[y]):
                residual[y] -= work.log_q[s] + power * x[y]
                work.squares[s] += residual[y] ** 2
                leverage, effect = (
                    (x[y] - x_mean) / sxx if free else 0.0,
                    work.k_slot[y + to_cohort],
                )
                for p in range(size):
                    jacobian[y, p] = 1.0 if p == effect else power * jacobian[y, p]
                    level[p] += jacobian[y, p] / points
                    trend[p] += jacobian[y, p] * leverage
        for y in range(plan.first, years + 1):
            if not math.isnan(log_u[y]):
                row = jacobian[y]
                for p in range(size):
                    row[p] -= level[p] + trend[p] * (x[y] - x_mean)
                    weighted = work.weight[s] * row[p]
                    gradient[p] += weighted * residual[y]
                    for q in range(p + 1):
                        normal[p, q] += weighted * row[q]
        objective += work.weight[s] * work.squares[s]
    return objective


@kernel
def _predict(plan: Plan, work: Work, s: int, size: int) -> None:
    """Log numbers at the time of a series, and their derivatives.

    In the year after the catches, the fish die at the last year's rate for their age.
    """
    years, ages = work.catch.shape
    a, jacobian, chain = plan.age[s], work.jacobian, work.chain
    for y in range(plan.first, years + 1):
        if math.isnan(work.log_u[s, y]):
            continue
        fished, c = min(y, years - 1), y + ages - 1 - a
        z = work.f[fished, a] + work.m[fished, a]
        alive, by_z = log_survival(plan.start[s], plan.length[s], z)
        by_z *= work.f_slope[fished, a]
        if y < years:
            work.x[s, y] = math.log(work.n[y, a]) + alive
            for p in range(size):
                jacobian[y, p] = (work.n_slope[y, a] + by_z) * chain[c, p]
        else:
            work.x[s, y] = work.log_p[c] + alive
            for p in range(size):
                jacobian[y, p] = chain[c, p] + by_z * chain[c - 1, p]


@kernel
def log_survival(start: float, length: float, z: float) -> tuple[float, float]:
    """The log of the mean share alive during a survey, and its derivative with respect to Z."""
    u = length * z
    if u < 1e-4:
        return -start * z - u / 2 + u * u / 24, -start - length * (0.5 - u / 12)
    dead = -math.expm1(-u)
    return -start * z + math.log(dead / u), -start + length * (1 / dead - 1 - 1 / u)
