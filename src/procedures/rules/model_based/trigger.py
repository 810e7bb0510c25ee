"""Cutting the rate of fishing in proportion to stock size below a trigger."""

import numpy as np

from mse.data.belief import Outlook
from mse.numerics.arrays import Array, ratio


def cut_below_trigger(target: Array, size: Array, trigger: Array | float) -> Array:
    """The F or harvest rate at a stock size. A trigger of zero cuts nothing."""
    return target * np.minimum(ratio(size, trigger, otherwise=1.0), 1.0)


def ssb_under_rule(outlook: Outlook, ftarget: Array, btrigger: Array) -> Array:
    """SSB in the advice year, (replicate,), if it is fished at the F that this SSB gives.

    They depend on each other if fishing comes before spawning, so it iterates. Stopping only when
    nothing changes at all keeps a replicate independent of its block.
    """
    fbar = ftarget
    for _ in range(30):
        ssb = outlook.ssb(fbar)
        fbar, before = cut_below_trigger(ftarget, ssb, btrigger), fbar
        if np.array_equal(fbar, before, equal_nan=True):
            break
    return ssb
