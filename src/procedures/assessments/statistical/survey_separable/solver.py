"""Fitting the separable model to each replicate of a block.

The parameters are, in order: each cohort's log numbers when it enters the table; the year effects;
the age effects, of which the oldest age shares the one before; and for each survey the log
catchability of the older ages, and the steps by which it rises to that.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mse.numerics.arrays import Array
from mse.numerics.compiled import kernel
from mse.numerics.least_squares import SEARCHING, Search, add_residual, advance, begin, new_search
from mse.population.schedule import row
from mse.status import Status

_START_F = 0.4
_CONSTRAINT_WEIGHT = 1e6  # The weight that holds the mean year effect at 1.
_MAX_REWEIGHTINGS = 200


class SurveyModelForm(NamedTuple):
    """The size and form of the model."""

    multiple: bool
    """Whether it is the form for several surveys."""
    years: int
    """The number of years."""
    ages: int
    """The number of ages."""
    steps: int
    """The number of ages below the plateau of catchability."""
    time: Array
    """When each survey is made, as a fraction of the year: (survey,)."""
    smoothing: float
    """The weight of the penalty on year effects."""
    q_smoothing: float
    """The weight of squared steps in log catchability."""
    min_se: float
    """The floor on a survey's log standard deviation."""


class SurveyWorkspace(NamedTuple):
    """One replicate's estimates."""

    residuals: Array
    """Log observed less log fitted, NaN if missing: (survey, year, age)."""
    sd: Array
    """The log standard deviation: (survey,)."""
    log_q: Array
    """Log catchability: (survey, age)."""
    log_n: Array
    """Log relative numbers on 1 January: (year, age)."""
    f: Array
    """F: (year, age)."""


@dataclass(frozen=True)
class SurveySeparableFit:
    """A block's estimates."""

    surveys: list[str]
    """The names of the surveys that were fitted."""
    years: Array
    """Every year of the tables."""
    ages: Array
    """Every age of the tables."""
    numbers: Array
    """Relative numbers on 1 January: (replicate, year, age)."""
    f: Array
    """F: (replicate, year, age)."""
    work: SurveyWorkspace
    """The residuals and catchabilities of the last replicate."""


def new_work(form: SurveyModelForm) -> tuple[Search, SurveyWorkspace]:
    """Working space. Only the multiple form keeps effects and steps from going below zero."""
    surveys, shape = form.time.size, (form.years, form.ages)
    f_at, _, q_at = layout(form)
    search = new_search(q_at + surveys * (form.steps + 1))
    if form.multiple:
        search.lower[f_at:] = 0.0
        search.lower[q_at :: form.steps + 1] = -np.inf
    work = SurveyWorkspace(
        np.zeros((surveys, *shape)),
        np.ones(surveys),
        np.zeros((surveys, form.ages)),
        np.zeros(shape),
        np.zeros(shape),
    )
    return search, work


@kernel
def layout(form: SurveyModelForm) -> tuple[int, int, int]:
    """Where the year effects, the age effects and the catchabilities start."""
    cohorts = form.years + form.ages - 1
    return cohorts, cohorts + form.years, cohorts + form.years + form.ages - 1


@kernel
def solve(
    form: SurveyModelForm, search: Search, work: SurveyWorkspace, log_index: Array, m: Array
) -> tuple[Array, Array, Array]:
    """Relative numbers and F (replicate, year, age), and status.

    `log_index` is (replicate, survey, year, age), with NaN where it is missing.
    """
    size, shape = len(log_index), (len(log_index), form.years, form.ages)
    numbers, f, status = np.empty(shape), np.empty(shape), np.zeros(size, np.int8)
    seen = np.zeros(form.years + form.ages - 1, np.bool_)
    for r in range(size):
        logs, own_m = log_index[r], m[row(m, r)]
        _start(form, search, work, logs)
        # The model is linear in the cohorts, so one step puts each at the level of its data.
        _squares(form, search, work, logs, own_m)
        for c in range(seen.size):
            seen[c] = search.normal[c, c] > 0
            if seen[c]:
                search.x[c] += search.normal[search.x.size, c] / search.normal[c, c]
        status[r] = Status.NOT_CONVERGED.value
        for _ in range(_MAX_REWEIGHTINGS):
            begin(search)
            outcome = SEARCHING
            while outcome == SEARCHING:
                outcome = advance(search, _squares(form, search, work, logs, own_m))
            if outcome != Status.OK.value or not form.multiple or _reweight(form, work) < 1e-5:
                status[r] = outcome
                break
        _assume_unseen(form, search.x, work.log_n, seen)
        _squares(form, search, work, logs, own_m)
        for y in range(form.years):
            for a in range(form.ages):
                numbers[r, y, a], f[r, y, a] = math.exp(work.log_n[y, a]), work.f[y, a]
    return numbers, f, status


@kernel
def _start(form: SurveyModelForm, search: Search, work: SurveyWorkspace, logs: Array) -> None:
    x, (f_at, s_at, q_at), reference = search.x, layout(form), 0.0
    for p in range(x.size):
        x[p] = 1.0 if f_at <= p < s_at else 0.0
    for p in range(s_at, s_at + 1 if form.multiple else q_at):
        x[p] = _START_F
    for s in range(form.time.size):
        summed, count = 0.0, 0
        for y in range(form.years):
            for a in range(form.ages):
                if not math.isnan(logs[s, y, a]):
                    summed, count = summed + logs[s, y, a] + 2 * _START_F * a, count + 1
        level = summed / max(count, 1)
        reference = reference if s else level
        x[q_at + s * (form.steps + 1)] = level - reference
        work.sd[s] = 0.5 if form.multiple else 1.0
    begin(search)


@kernel
def _squares(
    form: SurveyModelForm, search: Search, work: SurveyWorkspace, logs: Array, m: Array
) -> float:
    """Follow each cohort, gathering the slopes of its log numbers as it goes."""
    x, normal, slots, slopes = search.x, search.normal, search.slots, search.slopes
    (f_at, s_at, q_at), value = layout(form), 0.0
    for c in range(f_at):
        y, a = max(c - form.ages + 1, 0), max(form.ages - 1 - c, 0)
        slots[0], slopes[0], slots[1], first_slope, past, log_n = c, 1.0, s_at, 0.0, 2, x[c]
        while y < form.years and a < form.ages:
            # With several surveys an age effect is an excess over the first age's.
            own, effect = s_at + min(a, form.ages - 2), x[f_at + y]
            of_own, of_first = own > s_at, form.multiple or own == s_at
            selection = of_own * x[own] + of_first * x[s_at]
            by_year = selection if form.multiple or y > 0 else 0.0
            z = selection * effect + m[y, a]
            work.log_n[y, a], work.f[y, a] = log_n, selection * effect
            slots[past], slots[past + 1], now = f_at + y, own, past + 2
            for s in range(form.time.size):
                time, level = form.time[s], q_at + s * (form.steps + 1)
                slopes[1] = first_slope - time * effect * of_first
                slopes[past], slopes[past + 1] = -time * by_year, -time * effect * of_own
                slots[now], slopes[now], count, log_q = level, 1.0 if s else 0.0, now + 1, x[level]
                for step in range(level + 1 + a, level + 1 + form.steps):
                    slots[count], slopes[count] = step, -1.0
                    count, log_q = count + 1, log_q - x[step]
                residual = logs[s, y, a] - log_q - log_n + time * z
                work.log_q[s, a], work.residuals[s, y, a] = log_q, residual
                if not math.isnan(logs[s, y, a]):
                    value += add_residual(normal, slots, slopes, count, residual, work.sd[s] ** -2)
            first_slope -= effect * of_first
            slopes[past], slopes[past + 1] = -by_year, -effect * of_own
            y, a, past, log_n = y + 1, a + 1, now, log_n - z
    return value + _penalties(form, search)


@kernel
def _penalties(form: SurveyModelForm, search: Search) -> float:
    x, normal, slots, slopes = search.x, search.normal, search.slots, search.slopes
    (f_at, s_at, q_at), value, one = layout(form), 0.0, np.int64(1)
    for p in range(f_at + 1, s_at):
        slots[0], slopes[0], slots[1], slopes[1] = p, 1.0, p - 1, -1.0
        residual = (x[p - 1] if form.multiple else 1.0) - x[p]
        value += add_residual(normal, slots, slopes, one + form.multiple, residual, form.smoothing)
    if not form.multiple:
        return value
    for p in range(q_at, x.size):
        if (p - q_at) % (form.steps + 1):
            slots[0], slopes[0] = p, 1.0
            value += add_residual(normal, slots, slopes, one, -x[p], form.q_smoothing)
    residual = 1.0
    for y in range(form.years):
        slots[y], slopes[y] = f_at + y, 1 / form.years
        residual -= x[f_at + y] / form.years
    return value + add_residual(normal, slots, slopes, form.years, residual, _CONSTRAINT_WEIGHT)


@kernel
def _reweight(form: SurveyModelForm, work: SurveyWorkspace) -> float:
    """Give each survey its most likely spread. Returns the largest change."""
    moved = 0.0
    for s in range(form.time.size):
        squares, count = 0.0, 0
        for y in range(form.years):
            for a in range(form.ages):
                if not math.isnan(work.residuals[s, y, a]):
                    squares, count = squares + work.residuals[s, y, a] ** 2, count + 1
        sd = max(math.sqrt(squares / max(count, 1)), form.min_se)
        moved, work.sd[s] = max(moved, abs(sd - work.sd[s])), sd
    return moved


@kernel
def _assume_unseen(form: SurveyModelForm, x: Array, log_n: Array, seen: Array) -> None:
    """A cohort that no survey has seen enters at the geometric mean of the others at its age."""
    for c in range(seen.size):
        if not seen[c]:
            a, summed, count = max(form.ages - 1 - c, 0), 0.0, 0
            for y in range(form.years):
                if seen[y - a + form.ages - 1]:
                    summed, count = summed + log_n[y, a], count + 1
            x[c] = summed / max(count, 1)
