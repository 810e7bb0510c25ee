"""Anderson (1965) acceleration of a fixed-point iteration z -> G(z)."""

import math
from typing import NamedTuple

import numpy as np

from mse.numerics.arrays import Array
from mse.numerics.compiled import kernel

DEPTH = 8
_LONGEST_JUMP = 0.5


class Trail(NamedTuple):
    """The last differences of G and of the residual G(z) - z, and scratch for solving with them."""

    g: Array
    residual: Array
    delta_g: Array
    delta_residual: Array
    gram: Array
    factor: Array
    weights: Array
    jump: Array


def new_trail(size: int) -> Trail:
    """Room for an iteration in `size` unknowns."""
    shapes = [size, size, (DEPTH, size), (DEPTH, size), (DEPTH, DEPTH), (DEPTH, DEPTH), DEPTH, size]
    return Trail(*(np.zeros(shape) for shape in shapes))


@kernel
def extrapolate(trail: Trail, z: Array, residual: Array, first: int, seen: int) -> None:
    """Replace z[first:] by the next iterate. `seen` counts the earlier calls that still count."""
    size, newest, depth = z.size, (seen - 1) % DEPTH, min(seen, DEPTH)
    for i in range(first, size):
        z[i] += residual[i]
        if seen:
            trail.delta_g[newest, i] = z[i] - trail.g[i]
            trail.delta_residual[newest, i] = residual[i] - trail.residual[i]
        trail.g[i], trail.residual[i], trail.jump[i] = z[i], residual[i], 0.0

    gram, factor, weights = trail.gram, trail.factor, trail.weights
    for j in range(depth):
        overlap = along = 0.0
        for i in range(first, size):
            overlap += trail.delta_residual[j, i] * trail.delta_residual[newest, i]
            along += trail.delta_residual[j, i] * residual[i]
        gram[j, newest] = gram[newest, j] = overlap
        weights[j] = along
    # Least squares by Cholesky. The slight ridge keeps near-parallel differences harmless.
    for j in range(depth):
        for k in range(j + 1):
            value = gram[j, k] * (1 + 1e-10 * (j == k))
            for i in range(k):
                value -= factor[j, i] * factor[k, i]
            if j == k and not value > 0:
                return
            factor[j, k] = math.sqrt(value) if j == k else value / factor[k, k]
        for k in range(j):
            weights[j] -= factor[j, k] * weights[k]
        weights[j] /= factor[j, j]
    for j in range(depth - 1, -1, -1):
        for k in range(j + 1, depth):
            weights[j] -= factor[k, j] * weights[k]
        weights[j] /= factor[j, j]
        weight = weights[j]
        for i in range(first, size):
            trail.jump[i] += weight * trail.delta_g[j, i]
    longest = _LONGEST_JUMP
    for i in range(first, size):
        longest = max(longest, abs(trail.jump[i]))
    for i in range(first, size):
        z[i] -= trail.jump[i] * (_LONGEST_JUMP / longest)


@kernel
def advance(
    trail: Trail, z: Array, residual: Array, seen: int, worse: bool, accelerate: bool
) -> int:
    """Move z on, or take back a jump that made things `worse`. Returns the new `seen`."""
    if worse and seen > 1:
        for i in range(z.size):
            z[i] = trail.g[i]
        return 0
    # A plain 0 would make numba compile a second copy for that constant.
    extrapolate(trail, z, residual, np.int64(0), seen)  # type: ignore[arg-type]
    return seen + 1 if accelerate else 0
