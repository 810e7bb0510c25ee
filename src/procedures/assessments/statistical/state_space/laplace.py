"""The likelihood with the states integrated out, by Laplace's approximation."""

import math
from typing import NamedTuple

import numpy as np

from mse.numerics.arrays import Array
from mse.numerics.banded import Band, factorise, invert, solve
from mse.numerics.compiled import kernel
from procedures.assessments.statistical.fitting.predictions import HALF_LOG_2PI, Series, Tables
from procedures.assessments.statistical.state_space.derivatives import (
    differentiate_f_steps,
    differentiate_residuals,
)
from procedures.assessments.statistical.state_space.joint import (
    INDEPENDENT,
    Process,
    Weights,
    joint,
    spread,
    weigh,
)

_LONGEST_STEP = 2.0
_RUNAWAY = -30.0  # A plus group can explain its catch by ever more fish at an ever lower F.
_NEWTON_STEPS, _HALVINGS = 100, 30


class Work(NamedTuple):
    """`states` is the last mode that was found, and `mixed` (parameter, state) belongs to it.

    `anchor` holds the parameters of that mode, or NaN if `states` is only a guess. `counts` is the
    number of residuals of each series, and the rest is scratch.
    """

    states: Array
    anchor: Array
    mixed: Array
    counts: Array
    trial: Array
    gradient: Array
    step: Array
    tilt: Array


@kernel
def marginal(
    series: Series,
    process: Process,
    tables: Tables,
    weights: Weights,
    band: Band,
    work: Work,
    theta: Array,
    gradient: Array,
    precision: float,
) -> float:
    """The negative log likelihood and its gradient; infinite if the mode cannot be found.

    Newton's method stops at a step below `precision`. The results are corrected for that last
    step to first order, which saves about one factorisation in three.
    """
    states, trial, step, tilt, mixed = work.states, work.trial, work.step, work.tilt, work.mixed
    constant, by_rho = weigh(series, process, work.counts, theta, weights)
    _guess(band, work, theta)
    work.anchor[0] = np.nan
    value, exact, halvings, found = np.inf, 1.0, 0, False
    for _ in range(_NEWTON_STEPS):
        new = joint(series, process, tables, weights, theta, trial, exact, work.gradient, band)
        if not new <= value + 1e-9 or new == np.inf:
            halvings += 1
            if halvings > _HALVINGS:
                break
            for i in range(step.size):
                step[i] /= 2
                trial[i] -= step[i]
            continue
        value, log_det = new, factorise(band)
        if not math.isfinite(log_det):
            if not exact:
                break
            exact = 0.0
            continue
        for i in range(step.size):
            step[i] = -work.gradient[i]
        solve(band, step)
        longest = lowest = 0.0
        for i in range(step.size):
            longest, lowest = max(longest, abs(step[i])), min(lowest, trial[i])
        if lowest < _RUNAWAY:
            break
        if longest < precision:
            found = exact == 1
            break
        exact, halvings, shrink = 1.0, 0, min(_LONGEST_STEP / longest, 1.0)
        for i in range(step.size):
            step[i] *= shrink
            trial[i] += step[i]
    if not found:
        return np.inf

    invert(band)
    for p in range(theta.size):
        gradient[p] = 0.0
        for i in range(step.size):
            mixed[p, i] = 0.0
    for i in range(step.size):
        tilt[i] = 0.0
    if process.correlation != INDEPENDENT:
        gradient[-1] = by_rho
    differentiate_residuals(series, process, tables, weights, band, gradient, tilt, mixed)
    differentiate_f_steps(process, weights, len(tables.f), trial, band, gradient, mixed)
    for i in range(step.size):
        value += (work.gradient[i] / 2 + tilt[i]) * step[i]
        states[i] = trial[i] + step[i]
    solve(band, tilt)
    for i in range(step.size):
        step[i] -= tilt[i]
    _add_products(mixed, step, gradient)
    for p in range(theta.size):
        work.anchor[p] = theta[p]
    spread(process, tables, states)
    return value + constant + log_det / 2 - band.used * HALF_LOG_2PI


@kernel
def _guess(band: Band, work: Work, theta: Array) -> None:
    """Start `trial` from the last mode, moved by `step` along its derivative in the parameters."""
    step = work.step
    for i in range(step.size):
        step[i] = 0.0
    if not math.isnan(work.anchor[0]):
        for p in range(theta.size):
            change = work.anchor[p] - theta[p]
            for i in range(step.size if change else 0):
                step[i] += work.mixed[p, i] * change
        solve(band, step)
    for i in range(step.size):
        work.trial[i] = work.states[i] + step[i]


@kernel
def _add_products(matrix: Array, vector: Array, out: Array) -> None:
    """Add matrix times vector, whose length is a multiple of four, in four running sums."""
    for p in range(out.size):
        s0 = s1 = s2 = s3 = 0.0
        for quarter in range(vector.size // 4):
            i = 4 * quarter
            s0 += matrix[p, i] * vector[i]
            s1 += matrix[p, i + 1] * vector[i + 1]
            s2 += matrix[p, i + 2] * vector[i + 2]
            s3 += matrix[p, i + 3] * vector[i + 3]
        out[p] += s0 + s1 + s2 + s3
