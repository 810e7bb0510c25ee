"""The likelihood with the states integrated out, by Laplace's approximation."""

import math
from typing import NamedTuple

import numpy as np

from mse.numerics.arrays import Array
from mse.numerics.banded import Band, factorise, invert, solve
from mse.numerics.compiled import kernel
from procedures.assessments.statistical.fitting.predictions import (
    HALF_LOG_2PI,
    ReplicateTables,
    SeriesLayout,
)
from procedures.assessments.statistical.state_space.derivatives import (
    differentiate_f_steps,
    differentiate_residuals,
)
from procedures.assessments.statistical.state_space.joint import (
    INDEPENDENT,
    Precisions,
    StateLayout,
    copy_states,
    joint,
    set_precisions,
)

_LONGEST_STEP = 2.0
_RUNAWAY = -30.0  # A plus group can explain its catch by ever more fish at an ever lower F.
_NEWTON_STEPS, _HALVINGS = 100, 30


class LaplaceWorkspace(NamedTuple):
    """The last mode of the states, and room to find the next. Vectors are as long as the band."""

    states: Array
    """The last mode that was found."""
    mode_theta: Array
    """The parameters of that mode, or NaN if `states` is only a guess."""
    mixed: Array
    """The joint density's second derivatives at that mode: (parameter, state)."""
    counts: Array
    """The number of residuals: (series,)."""
    trial: Array
    """The states being tried."""
    gradient: Array
    """The gradient of the joint density in the states."""
    step: Array
    """Newton's step."""
    log_det_slope: Array
    """The gradient of ln det H / 2 in the states."""


@kernel
def marginal(
    series: SeriesLayout,
    process: StateLayout,
    tables: ReplicateTables,
    precisions: Precisions,
    band: Band,
    work: LaplaceWorkspace,
    theta: Array,
    gradient: Array,
    precision: float,
) -> float:
    """The negative log likelihood and its gradient; infinite if the mode cannot be found.

    Newton's method stops at a step below `precision`. The results are corrected for that last
    step to first order, which saves about one factorisation in three.
    """
    states, trial, step = work.states, work.trial, work.step
    log_det_slope, mixed = work.log_det_slope, work.mixed
    constant, by_rho = set_precisions(series, process, work.counts, theta, precisions)
    _guess(band, work, theta)
    work.mode_theta[0] = np.nan
    value, exact, halvings, found = np.inf, 1.0, 0, False
    for _ in range(_NEWTON_STEPS):
        new = joint(series, process, tables, precisions, theta, trial, exact, work.gradient, band)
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
        log_det_slope[i] = 0.0
    if process.correlation != INDEPENDENT:
        gradient[-1] = by_rho
    differentiate_residuals(
        series, process, tables, precisions, band, gradient, log_det_slope, mixed
    )
    differentiate_f_steps(process, precisions, len(tables.f), trial, band, gradient, mixed)
    for i in range(step.size):
        value += (work.gradient[i] / 2 + log_det_slope[i]) * step[i]
        states[i] = trial[i] + step[i]
    solve(band, log_det_slope)
    for i in range(step.size):
        step[i] -= log_det_slope[i]
    _add_products(mixed, step, gradient)
    for p in range(theta.size):
        work.mode_theta[p] = theta[p]
    copy_states(process, tables, states)
    return value + constant + log_det / 2 - band.used * HALF_LOG_2PI


@kernel
def _guess(band: Band, work: LaplaceWorkspace, theta: Array) -> None:
    """Start `trial` from the last mode, moved by `step` along its derivative in the parameters."""
    step = work.step
    for i in range(step.size):
        step[i] = 0.0
    if not math.isnan(work.mode_theta[0]):
        for p in range(theta.size):
            change = work.mode_theta[p] - theta[p]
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
