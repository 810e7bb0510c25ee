"""Finney's (1941) function, which takes the bias out of estimates made on the log scale."""

import numpy as np
from numpy.typing import ArrayLike

from mse.numerics.arrays import Array

_TERMS = 150  # Enough for arguments up to 50, a log standard deviation of 10.


def unbiased_exp(x: ArrayLike, df: ArrayLike) -> Array:
    """An unbiased estimate of exp(c sigma^2), from x = c s^2 with s^2 on `df` degrees of freedom.

    It is the series 0F1(; df/2; df x/2), which tends to exp(x) as `df` grows. It is summed here
    because scipy's hyp0f1 goes through Bessel functions that underflow at large `df`.
    """
    x, df = np.asarray(x, float)[..., None], np.asarray(df, float)[..., None]
    j = np.arange(_TERMS)
    return 1 + np.cumprod(x * df / ((df + 2 * j) * (j + 1)), axis=-1).sum(axis=-1)
