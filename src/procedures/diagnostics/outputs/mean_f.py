"""Weighted means of F over a range of ages (Shepherd 1983). Tables are (year, age)."""

import numpy as np

from mse.numerics.arrays import Array, ratio


def mean_fs(f: Array, m: Array, selection: Array, span: slice) -> dict[str, Array]:
    """Each year's plain mean, and those weighted by catch, numbers and a selection pattern.

    Catch and mean numbers are per recruit, in equilibrium with that year's mortality.
    """
    z = f + m
    numbers = np.exp(z - z.cumsum(axis=1)) * ratio(-np.expm1(-z), z, 1.0)
    f, numbers, selection = f[:, span], numbers[:, span], selection[span]
    return {
        "fbar": f.mean(axis=1),
        "fbarc": ratio((f * f * numbers).sum(axis=1), (f * numbers).sum(axis=1), 0.0),
        "fbarp": ratio((f * numbers).sum(axis=1), numbers.sum(axis=1)),
        "fbars": ratio(f @ selection, selection @ selection),
    }
