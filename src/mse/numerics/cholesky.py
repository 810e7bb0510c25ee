"""Cholesky's method for small symmetric systems, inside kernels.

Only lower triangles are read, and the leading zeros of each row are skipped. `first` has one place
for each equation, so a slice of it solves a leading block of a larger matrix. For a long band with
its inverse, see `banded`.
"""

import math

from mse.numerics.arrays import Array
from mse.numerics.compiled import inlined_kernel


@inlined_kernel
def factorise(matrix: Array, diagonal: Array, ridge: float, factor: Array, first: Array) -> int:
    """The factor of `matrix` with `diagonal` and `ridge` added to its diagonal.

    `factor` may be `matrix` itself, and its row p starts at `first[p]`. No squared pivot is let
    below the ridge. Returns the rank: the number of them that are over 10,000 times the ridge.
    """
    rank = 0
    for p in range(first.size):
        start = 0
        while start < p and matrix[p, start] == 0:
            start += 1
        first[p] = start
        for q in range(start, p + 1):
            value = matrix[p, q] + (diagonal[p] + ridge if p == q else 0.0)
            for i in range(max(start, first[q]), q):
                value -= factor[p, i] * factor[q, i]
            factor[p, q] = math.sqrt(max(value, ridge)) if p == q else value / factor[q, q]
        rank += factor[p, p] ** 2 > 1e4 * ridge
    return rank


@inlined_kernel
def substitute_forward(factor: Array, first: Array, values: Array) -> None:
    """Replace a right-hand side by the inverse of the factor times it."""
    for p in range(first.size):
        value = values[p]
        for q in range(first[p], p):
            value -= factor[p, q] * values[q]
        values[p] = value / factor[p, p]


@inlined_kernel
def substitute(factor: Array, first: Array, values: Array) -> None:
    """Replace a right-hand side by the solution of the factorised equations."""
    substitute_forward(factor, first, values)
    for p in range(first.size - 1, -1, -1):
        values[p] /= factor[p, p]
        for q in range(first[p], p):
            values[q] -= factor[p, q] * values[p]
