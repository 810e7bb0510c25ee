"""Minimising by BFGS with backtracking, and Powell's (1978) damping of the update."""

import math
from collections.abc import Callable

import numpy as np

from mse.numerics.arrays import Array
from mse.numerics.compiled import kernel
from mse.status import Status

Objective = Callable[[Array, Array], float]
"""The value at its first argument. It writes the gradient into its second."""

GOING = -1
"""What `advance` returns until there is a status."""
TRIAL, TRIAL_GRADIENT, _GRADIENT, _DIRECTION = range(4)
"""The rows of a search's vectors."""
VALUE, _TOLERANCE, _STEPS_LEFT, _NOISE, _SLOPE, _LENGTH, _TRIES, _ERROR = range(8)
"""The places of a search's progress."""
_OK, _NO_SOLUTION = int(Status.OK), int(Status.NO_SOLUTION)
_NOT_CONVERGED = int(Status.NOT_CONVERGED)
_LONGEST_STEP = 1.0
_BACKTRACKS = 20


def minimise(
    objective: Objective, x: Array, inverse: Array, tolerance: float, max_iterations: int
) -> tuple[Status, float]:
    """Move `x` to a minimum and return its value, updating the `inverse` Hessian on the way.

    It has converged when the fall still expected is below `tolerance`, and the last call of the
    objective was then at `x`. A parameter whose row of `inverse` is zero is held.
    """
    vectors, progress = begin(x, tolerance, max_iterations)
    trial, gradient, status = vectors[TRIAL], vectors[TRIAL_GRADIENT], GOING
    while status == GOING:
        status = advance(x, inverse, vectors, progress, objective(trial, gradient), 0.0)
    return Status(status), float(progress[VALUE])


def begin(x: Array, tolerance: float, max_iterations: int) -> tuple[Array, Array]:
    """The vectors and progress of a search from `x`, for a caller that is itself a kernel."""
    vectors = np.zeros((4, x.size))
    vectors[TRIAL] = x
    return vectors, np.array([np.inf, tolerance, max_iterations, 0, 0, 0, 0, 0])


@kernel
def advance(
    x: Array, inverse: Array, vectors: Array, progress: Array, value: float, error: float
) -> int:
    """Take the `value` at the vector `TRIAL`, and its gradient. Sets the next trial, or ends.

    A value may be rough, by up to `error`. A search does not end on one that is rougher than its
    tolerance, but asks for the same point again.
    """
    trial, gradient, direction = vectors[TRIAL], vectors[_GRADIENT], vectors[_DIRECTION]
    last, slope, length = progress[VALUE], progress[_SLOPE], progress[_LENGTH]
    if last == np.inf:
        if not math.isfinite(value):
            return _NO_SOLUTION
        progress[_NOISE] = 0.1 * progress[_TOLERANCE] + 1e-11 * max(abs(value), 100.0)
    if value <= last + 1e-4 * length * slope + progress[_NOISE] + progress[_ERROR] + error:
        _accept(inverse, x, gradient, trial, vectors[TRIAL_GRADIENT], length)
        progress[VALUE], progress[_TRIES], progress[_ERROR] = value, 0, error
        progress[_STEPS_LEFT] -= 1
        if progress[_STEPS_LEFT] < 0:
            return _NOT_CONVERGED
        slope, length = _descend(inverse, gradient, direction)
        if 0 <= -slope / 2 < progress[_TOLERANCE]:
            if error <= progress[_TOLERANCE]:
                return _OK
            progress[_SLOPE] = progress[_LENGTH] = 0.0
            progress[VALUE] = np.inf
            return GOING
    else:
        excess = value - last - length * slope
        length *= max(-length * slope / (2 * excess), 0.1) if math.isfinite(excess) else 0.25
        progress[_TRIES] += 1
    if not slope < 0 or progress[_TRIES] == _BACKTRACKS:
        return _NOT_CONVERGED
    progress[_SLOPE], progress[_LENGTH] = slope, length
    for i in range(x.size):
        trial[i] = x[i] + length * direction[i]
    return GOING


@kernel
def expected_fall(progress: Array) -> float:
    """That of the step to the vector `TRIAL`: infinite at the start, and 0 for a repeat."""
    return -progress[_SLOPE] * progress[_LENGTH] / 2 if progress[_NOISE] else np.inf


def hessian(objective: Objective, x: Array, step: float = 1e-4) -> Array:
    """The Hessian by central differences of the gradient; NaN if the objective fails."""
    matrix, up, down = np.zeros((x.size, x.size)), np.zeros(x.size), np.zeros(x.size)
    for i, move in enumerate(step * np.eye(x.size)):
        worked = math.isfinite(objective(x + move, up) + objective(x - move, down))
        matrix[i] = (up - down) / (2 * step) if worked else np.nan
    return (matrix + matrix.T) / 2


@kernel
def _descend(inverse: Array, gradient: Array, direction: Array) -> tuple[float, float]:
    """Fill in Newton's direction. Returns the slope along it, and the length to try first."""
    for i in range(gradient.size):
        direction[i] = 0.0
    for i in range(gradient.size):
        weight = gradient[i]
        for j in range(gradient.size):
            direction[j] -= inverse[i, j] * weight
    slope, longest = 0.0, _LONGEST_STEP
    for i in range(gradient.size):
        slope, longest = slope + gradient[i] * direction[i], max(longest, abs(direction[i]))
    return slope, _LONGEST_STEP / longest


@kernel
def _accept(
    inverse: Array, x: Array, gradient: Array, trial: Array, trial_gradient: Array, length: float
) -> None:
    size = x.size
    step, change, image = np.empty(size), np.empty(size), np.zeros(size)
    expected = found = 0.0
    for i in range(size):
        step[i] = trial[i] - x[i]
        expected -= length * gradient[i] * step[i]
        found += (trial_gradient[i] - gradient[i]) * step[i]
    damping = 1.0 if found >= 0.2 * expected else 0.8 * expected / (expected - found)
    curvature = damping * found + (1 - damping) * expected
    for i in range(size):
        change[i] = (
            damping * (trial_gradient[i] - gradient[i]) - (1 - damping) * length * gradient[i]
        )
        x[i], gradient[i] = trial[i], trial_gradient[i]
    if not curvature > 0:
        return
    for i in range(size):
        weight = change[i] / curvature
        for j in range(size):
            image[j] += inverse[i, j] * weight
    stretch = 1.0
    for i in range(size):
        stretch += change[i] * image[i]
    for i in range(size):
        image[i] = step[i] * stretch / (2 * curvature) - image[i]
    for i in range(size):
        moved, mapped = step[i], image[i]
        for j in range(size):
            inverse[i, j] += moved * image[j] + mapped * step[j]
