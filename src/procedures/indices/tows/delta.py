"""The delta distribution: zeros, and otherwise lognormal (Aitchison 1955; Pennington 1983)."""

import numpy as np

from mse.numerics.arrays import Array, log_positive, ratio
from procedures.indices.finney import unbiased_exp


def delta_mean(catches: Array) -> tuple[Array, Array]:
    """The mean of one stratum's catches (tow, class), and its variance, NaN for a single tow.

    Both are the unbiased estimates of least variance if catches above zero are lognormal.
    """
    n, m, logs = len(catches), (catches > 0).sum(axis=0), log_positive(catches)
    centre, df = ratio(np.nansum(logs, axis=0), m, 0.0), np.maximum(m - 1, 1)
    s2 = np.nansum(np.square(logs - centre), axis=0) / df
    mean = m / n * np.exp(centre) * unbiased_exp(s2 * ratio(m - 1, 2 * m, 0.0), df)
    square = ratio(m * (m - 1), n * (n - 1)) * np.exp(2 * centre)
    square *= unbiased_exp(s2 * ratio(m - 2, m, 0.0), df)
    return mean, np.maximum(mean**2 - square, 0.0)
