"""The nonparametric stock-recruit curve of Cadigan (2013).

ln(R/S) is a decreasing cubic spline of S with a penalty on its second differences, so that heavy
smoothing gives the Ricker curve. The smoothing is chosen by generalised cross-validation.
"""

import numpy as np
from scipy.interpolate import BSpline
from scipy.optimize import nnls

from mse.numerics.arrays import Array

COEFFICIENTS = 20
SMOOTHING = np.logspace(7, -1, 17)


def fit_splines(ssb: Array, recruits: Array, smoothing: Array = SMOOTHING) -> tuple[Array, Array]:
    """Parameters (replicate, 22) and degrees of freedom, from (replicate, pair) tables."""
    usable = (ssb > 0) & (recruits > 0)
    fits = [
        _fit(s[use], r[use], smoothing) for s, r, use in zip(ssb, recruits, usable, strict=True)
    ]
    return np.array([fit[0] for fit in fits]), np.array([fit[1] for fit in fits])


def _fit(ssb: Array, recruits: Array, smoothing: Array) -> tuple[Array, float]:
    low, high = ssb.min(), max(ssb.max(), ssb.min() * 1.001)
    pieces = COEFFICIENTS - 3
    basis = BSpline.design_matrix(
        (ssb - low) / (high - low) * pieces, np.arange(-3.0, pieces + 4), 3
    )
    # The unknowns are the drops between coefficients, which may not be negative.
    drops = -np.tri(COEFFICIENTS, COEFFICIENTS - 1, -1)
    design, logs = basis @ drops, np.log(recruits / ssb)
    centred, differences = design - design.mean(axis=0), np.diff(np.eye(COEFFICIENTS - 1), axis=0)
    target = np.concatenate([logs - logs.mean(), np.zeros(len(differences))])
    candidates = []
    for weight in smoothing:
        stacked = np.vstack([centred, np.sqrt(weight) * differences])
        solution = nnls(stacked, target, maxiter=1000)[0]
        free = solution > 0
        freedom = 1 + float(np.sum(np.linalg.qr(stacked[:, free])[0][: ssb.size] ** 2))
        squares = np.sum((target[: ssb.size] - centred @ solution) ** 2)
        candidates.append((squares / max(ssb.size - freedom, 1e-9) ** 2, freedom, solution))
    _, freedom, solution = min(candidates, key=lambda each: each[0])
    coefficients = np.mean(logs - design @ solution) + drops @ solution
    return np.concatenate([[low, high], coefficients]), freedom
