"""Iterating XSA to its fixed point, for each replicate of a block."""

import math

import numpy as np

from mse.numerics.anderson import Trail, extrapolate
from mse.numerics.arrays import Array
from mse.numerics.compiled import kernel
from mse.population.back_calculation import exact_step, numbers_at_end
from mse.population.schedule import row
from mse.status import Status
from procedures.assessments.vpa.cohorts.passes import HIGHEST_F, RUNAWAY
from procedures.assessments.vpa.cohorts.tuning_data import add_plus_group
from procedures.assessments.vpa.xsa.iteration import UNUSED, Plan, Work, cold_start, iterate

_ACCELERATED_ITERATIONS = 200
_CONSTANT_Q_ITERATIONS = 5


def new_work(ages: int, years: int, rows: int) -> Work:
    """Room for one replicate."""
    cohorts = ages + years - 1
    shapes: dict[str, tuple[int, ...]] = {
        "n": (ages + 1, years + 1),
        "log_n": (ages + 1, years + 1),
    }
    for names, shape in (
        ("catch m half_growth natural z kept", (ages, years)),
        ("log_u t x residual variance weight", (rows, years)),
        ("model points total_t log_q slope intercept", (rows,)),
        ("log_p p change total_weight", (cohorts,)),
        ("f_shrunk p_shrunk", (cohorts, 2)),
    ):
        shapes |= dict.fromkeys(names.split(), shape)
    return Work(**{name: np.zeros(shape) for name, shape in shapes.items()})


@kernel
def solve(
    plan: Plan, work: Work, trail: Trail, catch_n: Array, m: Array, index: Array, log_p: Array
) -> tuple[Array, Array, Array, Array]:
    """N and F (replicate, year, age), status and iterations.

    `log_p` (replicate, cohort) comes in as a warm start, or NaN, and goes out as the solution.
    """
    size = index.shape[0]
    stock_n = np.empty((size, catch_n.shape[1], catch_n.shape[2]))
    f = np.empty_like(stock_n)
    status, iterations = np.zeros(size, np.int8), np.zeros(size, np.int64)
    for r in range(size):
        caught, dying = catch_n[row(catch_n, r)], m[row(m, r)]
        largest = _load(plan, work, caught, dying, index[r], r == 0 or m.shape[0] > 1)
        # Collapsed stocks can defeat the acceleration, so plain iteration gets a turn after it.
        for attempt in range(0 if plan.accelerate else 1, 2):
            warm = attempt == 0 and np.isfinite(log_p[r, -1])
            for c in range(log_p.shape[1]):
                work.log_p[c] = (
                    log_p[r, c] if warm and c >= plan.first else cold_start(work.catch, c)
                )
            outcome, count = _converge(plan, work, trail, attempt == 0, warm, largest * RUNAWAY)
            if _finish(plan, work, stock_n[r], f[r]) > HIGHEST_F:
                outcome = Status.NO_SOLUTION.value
            status[r], iterations[r] = outcome, iterations[r] + count
            if outcome == Status.OK.value or iterations[r] >= plan.max_iterations:
                break
        if catch_n.shape[2] > work.catch.shape[0]:
            add_plus_group(stock_n[r], f[r], caught, dying)
        for c in range(log_p.shape[1]):
            log_p[r, c] = work.log_p[c] if status[r] == Status.OK.value else np.nan
    return stock_n, f, status, iterations


@kernel
def _load(plan: Plan, work: Work, catch_n: Array, m: Array, index: Array, new_m: bool) -> float:
    """Copy in one replicate's data. Returns its largest catch."""
    ages, years = work.catch.shape
    largest = 0.0
    for a in range(ages - 1, -1, -1):
        for y in range(years):
            work.catch[a, y] = catch_n[y, a]
            largest = max(largest, catch_n[y, a])
        for y in range(years if new_m else 0):
            same = y > 0 and m[y, a] == m[y - 1, a]
            half = work.half_growth[a, y - 1] if same else math.exp(m[y, a] / 2)
            later = work.natural[a + 1, y + 1] if a + 1 < ages and y + 1 < years else 1.0
            work.m[a, y], work.half_growth[a, y] = m[y, a], half
            work.natural[a, y] = half * half * later
    for s in range(index.shape[0]):
        points = total = 0.0
        for y in range(plan.first, years):
            there = index[s, y] > 0 and plan.taper[y] > 0
            work.t[s, y] = plan.taper[y] if there else 0.0
            work.log_u[s, y] = math.log(index[s, y]) if there else 0.0
            points, total = points + there, total + work.t[s, y]
        work.points[s], work.total_t[s] = points, total
    return largest


@kernel
def _converge(
    plan: Plan, work: Work, trail: Trail, accelerate: bool, warm: bool, most: float
) -> tuple[int, int]:
    """Leaves in `log_p` the survivors that the last iteration started from."""
    log_p, change = work.log_p, work.change
    limit = min(plan.max_iterations, _ACCELERATED_ITERATIONS) if accelerate else plan.max_iterations
    settling = 0 if warm or plan.power_to < 0 else _CONSTANT_Q_ITERATIONS
    seen, last_size = 0, np.inf
    for count in range(1, limit + 1):
        iterate(plan, work, count > settling)
        size, runaway, tuned = 0.0, False, False
        for c in range(plan.first, log_p.size):
            size = max(size, abs(change[c])) if np.isfinite(change[c]) else np.inf
            runaway = runaway or work.p[c] > most
        for model in work.model:
            tuned = tuned or model != UNUSED
        if not tuned:
            return Status.TOO_FEW_DATA.value, count
        if seen > 1 and size > 2 * last_size and count < limit:
            for c in range(plan.first, log_p.size):
                log_p[c] = trail.g[c]
            seen = 0
            continue
        if runaway or size == np.inf:
            return Status.NO_SOLUTION.value, count
        if size <= plan.tolerance and count > settling:
            return Status.OK.value, count
        if count < limit:
            extrapolate(trail, log_p, change, plan.first, seen)
            seen, last_size = seen + 1 if accelerate and count > settling else 0, size
    return Status.NOT_CONVERGED.value, limit


@kernel
def _finish(plan: Plan, work: Work, stock_n: Array, f: Array) -> float:
    """Step back through every year, and return the highest F.

    A cohort that ends before `first` has only its F shrinkage, which follows from the younger
    ages of the same year.
    """
    catch, m = work.catch, work.m
    ages, years = catch.shape
    oldest, highest = ages - 1, 0.0
    for y in range(years - 1, -1, -1):
        for a in range(ages):
            if a == oldest and y < plan.first and plan.f_weight > 0 and catch[a, y] > 0:
                summed, count = 0.0, 0
                for younger in range(max(oldest - plan.f_ages, 0), oldest):
                    summed, count = summed + f[y, younger], count + (f[y, younger] > 0)
                if count:
                    work.log_p[y] = math.log(numbers_at_end(catch[a, y], summed / count, m[a, y]))
            ends = a == oldest or y == years - 1
            left = math.exp(work.log_p[y + oldest - a]) if ends else stock_n[y + 1, a + 1]
            if plan.exact:
                stock_n[y, a], f[y, a] = exact_step(left, catch[a, y], m[a, y])
            else:
                half = work.half_growth[a, y]
                stock_n[y, a] = (left * half + catch[a, y]) * half
                f[y, a] = math.log1p(catch[a, y] / (left * half))
            highest = max(highest, f[y, a]) if np.isfinite(f[y, a]) else np.inf
    return highest
