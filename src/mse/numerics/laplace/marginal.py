"""The likelihood with the states integrated out, its exact gradient, and its minimum."""

import math
from typing import NamedTuple

import numpy as np

from mse.numerics.arrays import Array
from mse.numerics.banded import Band, clear, factorise, invert, log_det_from, solve
from mse.numerics.compiled import kernel
from mse.numerics.laplace.machine import Machine, run
from mse.numerics.laplace.normal import HALF_LOG_2PI
from mse.numerics.laplace.stages import ADJUST, JOINT, RESCUE, SETUP, SLOPES, TANGENT
from mse.numerics.parameters import natural
from mse.numerics.quasi_newton import GOING, TRIAL, TRIAL_GRADIENT, advance, expected_fall

_LONGEST_STEP = 2.0
_ROUNDING = 1e-6  # A step this short that does not shrink is rounding error.
_ROUGHNESS, _ROUGHEST = 0.05, 0.1
_LAST_STEP = 2
_NEWTON_STEPS, _HALVINGS = 100, 30


class Workspace(NamedTuple):
    """The last mode of the states, and room to find the next. Vectors are as long as the band."""

    states: Array
    """The last mode that was found."""
    trial: Array
    """The states being tried."""
    gradient: Array
    """That of the joint density in the states."""
    step: Array
    """Newton's step."""
    slope: Array
    """The gradient of the joint density + ln det H / 2 in the states."""
    theta: Array
    """The parameters of the mode, and then a zero. The first is NaN if `states` is a guess."""
    theta_change: Array
    theta_gradient: Array
    sums: Array
    """The joint density, what is added at the mode, and the length of Newton's last step."""
    integrated: int
    """The number of states before those of the terms that normalise."""
    lowest: float
    """A state below this has run away."""


@kernel
def marginal(
    machine: Machine, band: Band, work: Workspace, theta: Array, gradient: Array, precision: float
) -> float:
    """The negative log likelihood and its gradient; infinite if the mode cannot be found.

    Newton's method stops at a step below `precision`. The results are corrected for that last
    step to first order, which saves about one factorisation in three.
    """
    trial, step, slope = work.trial, work.step, work.slope
    for p in range(theta.size):
        work.theta_change[p] = work.theta[p] - theta[p]
    # Start from the last mode, moved along its derivative in the parameters.
    _zero(step)
    if not math.isnan(work.theta[0]):
        run(machine, TANGENT)
        solve(band, step)
    for i in range(step.size):
        trial[i] = work.states[i] + step[i]
    for p in range(theta.size):
        work.theta[p] = theta[p]
    run(machine, SETUP)
    log_det = _find_mode(machine, band, work, precision)
    if math.isnan(log_det):
        work.theta[0] = np.nan
        return np.inf

    invert(band)
    _zero(slope)
    _zero(work.theta_gradient)
    run(machine, SLOPES)
    value = work.sums[0] + work.sums[1] + log_det / 2 - log_det_from(band, work.integrated)
    for i in range(step.size):
        value += (slope[i] - work.gradient[i] / 2) * step[i]
        work.states[i], step[i] = trial[i] + step[i], -slope[i]
    solve(band, step)
    run(machine, ADJUST)
    for p in range(theta.size):
        gradient[p] = work.theta_gradient[p]
    value -= (2 * work.integrated - band.used) * HALF_LOG_2PI
    return value if math.isfinite(value) else np.inf


@kernel
def descend(
    machine: Machine,
    band: Band,
    work: Workspace,
    scales: Array,
    search: tuple[Array, Array, Array, Array],
    precision: float,
) -> int:
    """Take a `search` that has begun to its end, and return its status.

    While the likelihood has far to fall, a rough mode gives a good enough gradient.
    """
    x, inverse, vectors, progress = search
    theta, slopes, gradient = np.empty(x.size), np.empty(x.size), vectors[TRIAL_GRADIENT]
    status = GOING
    while status == GOING:
        natural(vectors[TRIAL], scales, theta, slopes)
        rough = min(_ROUGHNESS * math.sqrt(expected_fall(progress)), _ROUGHEST)
        value = marginal(machine, band, work, theta, gradient, max(rough, precision))
        error = 10 * work.sums[_LAST_STEP] ** 2 if rough > precision else 0.0
        for p in range(x.size):
            gradient[p] *= slopes[p]
        status = advance(x, inverse, vectors, progress, value, error)
    return status


@kernel
def _find_mode(machine: Machine, band: Band, work: Workspace, precision: float) -> float:
    """Move `trial` to within `step` of the mode. Returns ln det H there, or NaN for a failure."""
    trial, step = work.trial, work.step
    value, halvings, before = np.inf, 0, np.inf
    for _ in range(_NEWTON_STEPS):
        _zero(work.gradient)
        _zero(work.sums)
        _assemble(machine, band, JOINT)
        if not work.sums[0] <= value + 1e-9 or work.sums[0] == np.inf:
            halvings += 1
            if halvings > _HALVINGS:
                break
            for i in range(step.size):
                step[i] /= 2
                trial[i] -= step[i]
            continue
        value, log_det = work.sums[0], factorise(band)
        if not math.isfinite(log_det):
            log_det = np.nan
            _assemble(machine, band, RESCUE)
            if not math.isfinite(factorise(band)):
                break
        for i in range(step.size):
            step[i] = -work.gradient[i]
        solve(band, step)
        longest, lowest = 0.0, np.inf
        for i in range(band.used):
            longest, lowest = max(longest, abs(step[i])), min(lowest, trial[i])
        if lowest < work.lowest:
            break
        if longest < precision or before / 2 < longest < _ROUNDING:
            work.sums[_LAST_STEP] = longest
            return log_det
        halvings, before, shrink = 0, longest, min(_LONGEST_STEP / longest, 1.0)
        for i in range(step.size):
            step[i] *= shrink
            trial[i] += step[i]
    return np.nan


@kernel
def _assemble(machine: Machine, band: Band, stage: np.intp) -> None:
    clear(band)
    run(machine, stage)
    for i in range(band.used):
        band.upper[np.uintp(i * band.step + i)] *= 2


@kernel
def _zero(vector: Array) -> None:
    for i in range(vector.size):
        vector[i] = 0.0
