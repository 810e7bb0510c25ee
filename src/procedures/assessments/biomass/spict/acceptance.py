"""The items of SPiCT's checklist that cost nothing once a fit is made."""

import math

import numpy as np

from mse.numerics.arrays import Array
from mse.population.diffusion import LOG_BMSY, LOG_FMSY
from mse.population.production import msy_depletion
from mse.status import Cause
from procedures.assessments.biomass.spict.fitting import Fit

Z = 1.959964
"""Standard errors to either end of a 95% interval."""
PEAKS = (0.1, 0.9)
SDS = (1e-4, 2.0)


def peak(fit: Fit) -> float:
    """The deterministic Bmsy over K."""
    return msy_depletion(math.exp(fit["logn"]))


def absurd_sds(fit: Fit) -> dict[str, float]:
    """Those that are estimated, and lie outside `SDS`."""
    free = (name for at, name in enumerate(fit.names) if fit.covariance[at, at])
    sds = {name[3:]: math.exp(min(fit[name], 700)) for name in free if name.startswith("logsd")}
    return {name: sd for name, sd in sds.items() if not SDS[0] <= sd <= SDS[1]}


def last_status(fit: Fit) -> Array:
    """ln(B/Bmsy) and ln(F/Fmsy) at the last observation."""
    at = fit.points[0]
    return np.array([fit.path.log_b[at], fit.path.log_f[at]]) - fit.log_points[[LOG_BMSY, LOG_FMSY]]


def last_intervals(fit: Fit) -> Array:
    """Their 95% intervals: (2, lower and upper)."""
    return last_status(fit)[:, None] + np.outer(fit.last_errors, [-Z, Z])


def orders_of_magnitude(fit: Fit) -> Array:
    """The powers of ten within each of those intervals, as SPiCT counts them."""
    lower, upper = np.floor(last_intervals(fit) / math.log(10)).T
    return upper - lower


def rejection(fit: Fit, closed: bool) -> Cause:
    """The first item that a fit fails, if any.

    The catch of a `closed` year is no observation, so nothing is known of its F. To reject the fit
    for that would leave a fishery closed for good.
    """
    if not PEAKS[0] <= peak(fit) <= PEAKS[1]:
        return Cause.LOPSIDED_CURVE
    if absurd_sds(fit):
        return Cause.ABSURD_SD
    judged = orders_of_magnitude(fit)[: 1 if closed else 2]
    return Cause.NONE if (judged <= 1).all() else Cause.WIDE_INTERVALS
