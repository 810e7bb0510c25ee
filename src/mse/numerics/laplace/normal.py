"""Normal densities of vectors with missing values, for terms to build on.

Each function turns errors into independent `Deviates`, through the lower Cholesky factor of their
covariance. `seen` is 1 for an error that is there and 0 for one that is not, whose row and column
are then deleted.
"""

import math
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from mse.numerics.laplace.expressions import Value, added, exp, log
from mse.numerics.laplace.terms import Residual, Row

HALF_LOG_2PI = math.log(2 * math.pi) / 2
_T3_PEAK = 2 / (math.pi * math.sqrt(3))


class Deviate(NamedTuple):
    """An error less what the earlier ones predict of it, over the sd that is left."""

    value: Value
    log_sd: Value
    seen: Value


def independent(
    errors: Sequence[Value], log_sds: Sequence[Value], seen: Sequence[Value]
) -> list[Deviate]:
    """For errors without correlation."""
    return [
        Deviate(there * exp(-log_sd) * error, log_sd, there)
        for error, log_sd, there in zip(errors, log_sds, seen, strict=True)
    ]


def chained(
    errors: Sequence[Value],
    log_sds: Sequence[Value],
    seen: Sequence[Value],
    neighbours: Sequence[Value],
    gaps: Sequence[bool],
) -> list[Deviate]:
    """For errors whose correlation is the product of those of the `neighbours` between them.

    `gaps` marks each that can be missing while a later one is there. Only these cost anything.
    """
    deviates: list[Deviate] = []
    mean: Value = 0.0
    variance: Value = 1.0
    for i, (error, log_sd, there) in enumerate(zip(errors, log_sds, seen, strict=True)):
        scaled, log_left = exp(-log_sd) * error, log(variance) / 2
        deviates.append(Deviate(there * exp(-log_left) * (scaled - mean), log_sd + log_left, there))
        if i < len(neighbours):
            known, rho = there if gaps[i] else 1.0, neighbours[i]
            mean = rho * known * scaled + rho * (1 - known) * mean
            variance = 1 - rho * rho * (1 - (1 - known) * variance)
    return deviates


def correlated(
    errors: Sequence[Value],
    log_sds: Sequence[Value],
    seen: Sequence[Value],
    matrix: Sequence[Sequence[Value]],
) -> list[Deviate]:
    """For errors that have any covariance `matrix` once they are divided by their sds."""
    deviates: list[Deviate] = []
    # The matrix as L D L', by rows of L, in which a missing error has a column of zeros.
    lower: list[list[Value]] = []
    precisions: list[Value] = []
    surprises: list[Value] = []
    for i, (error, log_sd, there) in enumerate(zip(errors, log_sds, seen, strict=True)):
        left: list[Value] = []
        for j in range(i):
            left.append(matrix[i][j] - added(a * b for a, b in zip(left, lower[j], strict=True)))
        lower.append([a * b for a, b in zip(left, precisions, strict=True)])
        variance = matrix[i][i] - added(a * b for a, b in zip(left, lower[i], strict=True))
        predicted = added(a * b for a, b in zip(lower[i], surprises, strict=True))
        surprises.append(exp(-log_sd) * error - predicted)
        precisions.append(there / variance)
        log_left = log(variance) / 2
        deviates.append(Deviate(there * exp(-log_left) * surprises[i], log_sd + log_left, there))
    return deviates


def add_deviate(row: Row, label: Hashable, deviate: Deviate, heavy_tails: Value = 0.0) -> None:
    """Add the density of one. A share `heavy_tails` of it is Student's t with 3 df."""
    z, log_sd, seen = deviate
    weight: Value = 1.0
    if heavy_tails:
        falling = 1 / (1 + z * z / 3)
        normal = (1 - heavy_tails) * math.exp(-HALF_LOG_2PI) * exp(-z * z / 2)
        student = heavy_tails * _T3_PEAK * falling * falling
        row.density += seen * (log_sd - log(normal + student))
        # The square with the same slope, as in iteratively reweighted least squares.
        weight = (normal + 4 / 3 * falling * student) / (normal + student)
    else:
        row.density += z * z / 2 + seen * (log_sd + HALF_LOG_2PI)
    row.squares.append((z, weight))
    row.residuals.append(Residual(label, z, seen))
