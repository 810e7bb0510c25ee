"""Symmetric positive definite band matrices: Cholesky's factor, solving, and the inverse."""

import math
from typing import NamedTuple

import numpy as np

from mse.numerics.arrays import Array
from mse.numerics.compiled import kernel
from mse.numerics.tiles import TILE, set_product, subtract_product
from mse.numerics.vectors import four_of, load_four, store, summed, times, times_plus


class Band(NamedTuple):
    """A symmetric matrix H whose cells are zero far from the diagonal.

    Factorising H = U'U leaves U in `upper`, except that each diagonal tile holds the inverse of
    its transpose.
    """

    used: int
    """The rows of H."""
    size: int
    """The rows once it is padded with the identity to whole tiles. Vectors are as long."""
    width: int
    """The furthest that a cell other than zero lies from the diagonal."""
    step: int
    """The stride of a row of `upper`."""
    inverse_step: int
    """The stride of a row of `inverse`."""
    upper: Array
    """H[i, j] is `upper[i * step + j]`, for j >= i."""
    inverse: Array
    """Its inverse is `inverse[i * inverse_step + j]`, on both sides of the diagonal."""


def new_band(rows: int, width: int, memory: Array | None = None) -> Band:
    """Room for a matrix: new, or the `band_room` at the start of some `aligned` memory."""
    size, step, inverse_step = band_strides(rows, width)
    upper, inverse = band_room(rows, width)
    memory = aligned(upper + inverse) if memory is None else memory
    return Band(rows, size, width, step, inverse_step, memory[:upper], memory[upper:][:inverse])


def band_room(rows: int, width: int) -> tuple[int, int]:
    """The lengths of `upper` and `inverse`, in whole cache lines."""
    size, step, inverse_step = band_strides(rows, width)
    return -(-size * (step + 1) // 8) * 8, -(-size * (inverse_step + 1) // 8) * 8


def band_strides(rows: int, width: int) -> tuple[int, int, int]:
    """Its `size`, `step` and `inverse_step`."""
    size, beyond = (-(-count // TILE) * TILE for count in (rows, width))
    return size, min(beyond + TILE, size), min(2 * beyond + TILE, size)


def factor_of(matrix: Array) -> Band | None:
    """A full matrix, factorised; None unless it is positive definite."""
    band = new_band(len(matrix), len(matrix))
    clear(band)
    band.upper[: band.size**2].reshape(band.size, band.size)[: band.used, : band.used] = matrix
    return band if math.isfinite(factorise(band)) else None


def inverse_cells(band: Band, rows: Array, columns: Array) -> Array:
    """Cells of the inverse, within the band, after `invert`."""
    return band.inverse[rows * band.inverse_step + columns]


def full_inverse(band: Band) -> Array:
    """The inverse of a matrix from `factor_of`."""
    invert(band)
    each = np.arange(band.used)
    cells = inverse_cells(band, each[:, None], each)
    return (cells + cells.T) / 2


def correlated(band: Band, normal: Array) -> Array:
    """Turn standard normal deviates into ones whose covariance is the inverse of the matrix."""
    vector = np.zeros(band.size)
    vector[: band.used] = normal
    solve_upper(band, vector)
    return vector[: band.used]


def aligned(size: int) -> Array:
    """Zeros that start on a cache line, so that no row of a tile straddles two."""
    room = np.zeros(size + 8)
    start = -room.ctypes.data % 64 // 8
    return room[start : start + size]


@kernel
def clear(band: Band) -> None:
    """Set the matrix to zero, to add to."""
    upper = band.upper
    for i in range(upper.size):
        upper[i] = 0.0
    for i in range(band.used, band.size):
        upper[i * band.step + i] = 1.0


@kernel
def factorise(band: Band) -> float:
    """Factorise in place. Returns the log determinant; NaN unless it is positive definite."""
    u, step, width = band.upper, band.step, band.width
    log_det, product = 0.0, 1.0
    for i in range(0, band.size, TILE):
        stop = min(i + TILE + width, band.size)
        for j in range(i, stop, TILE):
            top = max(j - width, 0)
            above = top * step
            subtract_product(
                u, i * step + j, step, u, above + i, 1, step, u, above + j, step, i - top
            )
        # The diagonal tile as L D L', which keeps square roots out of the chain of pivots.
        r0 = i * step + i
        r1, r2, r3 = r0 + step, r0 + 2 * step, r0 + 3 * step
        d0, h01, h02, h03 = u[r0], u[r0 + 1], u[r0 + 2], u[r0 + 3]
        v0 = 1 / d0
        l10, l20, l30 = h01 * v0, h02 * v0, h03 * v0
        d1, h12, h13 = u[r1 + 1] - l10 * h01, u[r1 + 2] - l10 * h02, u[r1 + 3] - l10 * h03
        v1 = 1 / d1
        l21, l31 = h12 * v1, h13 * v1
        d2, h23 = u[r2 + 2] - l20 * h02 - l21 * h12, u[r2 + 3] - l20 * h03 - l21 * h13
        l32 = h23 / d2
        d3 = u[r3 + 3] - l30 * h03 - l31 * h13 - l32 * h23
        if not min(min(d0, d1), min(d2, d3)) > 0:
            return np.nan
        s0, s1, s2, s3 = math.sqrt(v0), math.sqrt(v1), math.sqrt(1 / d2), math.sqrt(1 / d3)
        m20, m31 = l21 * l10 - l20, l32 * l21 - l31
        m30 = l31 * l10 - l30 - l32 * m20
        u[r0], u[r0 + 1], u[r0 + 2], u[r0 + 3] = s0, 0.0, 0.0, 0.0
        u[r1], u[r1 + 1], u[r1 + 2], u[r1 + 3] = -l10 * s1, s1, 0.0, 0.0
        u[r2], u[r2 + 1], u[r2 + 2], u[r2 + 3] = m20 * s2, -l21 * s2, s2, 0.0
        u[r3], u[r3 + 1], u[r3 + 2], u[r3 + 3] = m30 * s3, m31 * s3, -l32 * s3, s3
        for j in range(i + TILE, stop, TILE):
            set_product(u, i * step + j, step, u, r0, step, 1, u, i * step + j, step, TILE)
        product *= d0 * d1 * d2 * d3
        if not 1e-100 < product < 1e100:
            log_det, product = log_det + math.log(product), 1.0
    return log_det + math.log(product)


@kernel
def log_det_from(band: Band, first: int) -> float:
    """The part of a factorised matrix's log determinant that the rows from `first` on add."""
    log_det = 0.0
    for i in range(first, band.used):
        log_det -= 2 * math.log(band.upper[i * band.step + i])
    return log_det


@kernel
def solve(band: Band, x: Array) -> None:
    """Replace x by the inverse of the factorised matrix times x."""
    u, step, at = band.upper, band.step, np.uintp
    for i in range(0, band.size, TILE):
        t0, t1, t2, t3 = x[at(i)], x[at(i + 1)], x[at(i + 2)], x[at(i + 3)]
        r0 = i * step + i
        r1, r2, r3 = r0 + step, r0 + 2 * step, r0 + 3 * step
        x0, x1 = u[at(r0)] * t0, u[at(r1)] * t0 + u[at(r1 + 1)] * t1
        x2 = u[at(r2)] * t0 + u[at(r2 + 1)] * t1 + u[at(r2 + 2)] * t2
        x3 = u[at(r3)] * t0 + u[at(r3 + 1)] * t1 + (u[at(r3 + 2)] * t2 + u[at(r3 + 3)] * t3)
        x[at(i)], x[at(i + 1)], x[at(i + 2)], x[at(i + 3)] = x0, x1, x2, x3
        for j in range(TILE, min(TILE + band.width, band.size - i), TILE):
            left = times_plus(load_four(u, r0 + j), four_of(-x0), load_four(x, i + j))
            left = times_plus(load_four(u, r1 + j), four_of(-x1), left)
            left = times_plus(load_four(u, r2 + j), four_of(-x2), left)
            store(x, i + j, times_plus(load_four(u, r3 + j), four_of(-x3), left))
    solve_upper(band, x)


@kernel
def solve_upper(band: Band, x: Array) -> None:
    """Replace x by the inverse of U times x."""
    u, step, at = band.upper, band.step, np.uintp
    for i in range(band.size - TILE, -1, -TILE):
        r0 = i * step + i
        r1, r2, r3 = r0 + step, r0 + 2 * step, r0 + 3 * step
        s0 = s1 = s2 = s3 = four_of(0.0)
        # The newest unknowns come last, so that the processor can start before they are ready.
        for j in range(min(step, band.size - i) - TILE, 0, -TILE):
            known = load_four(x, i + j)
            s0 = times_plus(load_four(u, r0 + j), known, s0)
            s1 = times_plus(load_four(u, r1 + j), known, s1)
            s2 = times_plus(load_four(u, r2 + j), known, s2)
            s3 = times_plus(load_four(u, r3 + j), known, s3)
        found = times(load_four(u, r0), four_of(x[at(i)] - summed(s0)))
        found = times_plus(load_four(u, r1), four_of(x[at(i + 1)] - summed(s1)), found)
        found = times_plus(load_four(u, r2), four_of(x[at(i + 2)] - summed(s2)), found)
        store(x, i, times_plus(load_four(u, r3), four_of(x[at(i + 3)] - summed(s3)), found))


@kernel
def invert(band: Band) -> None:
    """The cells of the inverse within the band, from the factor (Takahashi et al. 1973)."""
    u, s, step, wide = band.upper, band.inverse, band.step, band.inverse_step
    products, negated = np.empty(TILE * TILE), np.empty(TILE * TILE)
    for i in range(band.size - TILE, -1, -TILE):
        diagonal, below, at = i * step + i, (i + TILE) * wide, i * wide + i
        right, count = diagonal + TILE, min(band.width, band.size - i - TILE)
        for a in range(TILE):
            for b in range(TILE):
                cell = u[np.uintp(diagonal + a * step + b)]
                s[np.uintp(at + a * wide + b)], negated[a * TILE + b] = cell, -cell
        for j in range(i + TILE, i + TILE + count, TILE):
            set_product(products, 0, TILE, u, right, step, 1, s, below + j, wide, count)
            # The tile and its mirror image. A second product is quicker than a transposition.
            set_product(s, i * wide + j, wide, negated, 0, 1, TILE, products, 0, TILE, TILE)
            set_product(s, j * wide + i, wide, products, 0, 1, TILE, negated, 0, TILE, TILE)
        subtract_product(s, at, wide, u, right, step, 1, s, below + i, wide, count)
        set_product(s, at, wide, u, diagonal, 1, step, s, at, wide, TILE)
