"""Schnute's regression for Schaefer's model out of equilibrium (Rivard 1988)."""

import numpy as np

from mse.data.belief import Belief
from mse.data.observations import Observations
from mse.numerics.arrays import Array, dense, log_positive, ratio, total
from mse.parts.registry import register
from mse.randomness import Draws
from mse.status import Status
from procedures.assessments.biomass.effort.continuous import EffortOutlook
from procedures.assessments.biomass.effort.effort_model import EffortModel


@register("schnute")
class Schnute(EffortModel[None]):
    """Regress the yearly change in log catch rate on the two years' mean effort and catch rate."""

    def assess(
        self, data: Observations, previous: Belief[None] | None, draws: Draws
    ) -> Belief[None]:
        series = self.series(data)
        change = np.diff(log_positive(series.rate), axis=1)
        effort, rate = ((x[:, 1:] + x[:, :-1]) / 2 for x in (series.effort, series.rate))
        used = np.isfinite(change + effort)
        (mean_y, y), (mean_f, f), (mean_u, u) = (_centred(x, used) for x in (change, effort, rate))
        q, density_effect = -_slopes(np.stack([f, u], axis=1), y).T
        explained = -q[:, None] * f - density_effect[:, None] * u
        r = mean_y + q * mean_f + density_effect * mean_u
        k = ratio(r, q * density_effect)
        values = {
            "msy": r * k / 4,
            "fmsy": ratio(r, 2 * q),
            "r": r,
            "k": k,
            "q": q,
            "correlation": np.sqrt(ratio(total(explained**2), total(y * y))),
            "points": total(used).astype(float),
        }
        expected = mean_y[:, None] + explained
        fitted = np.full(series.rate.shape, np.nan)
        fitted[:, 1:] = np.where(used, series.rate[:, :-1] * np.exp(expected.clip(-50, 50)), np.nan)

        # A year's catch rate is that of its middle, so half a year remains to 1 January.
        dynamics = dense(np.stack([r, np.full(r.shape, 2.0), q, q * k], axis=1))
        last_effort = series.catch[:, -1] / series.last_rate
        outlook = EffortOutlook(series.last_rate, dynamics).later(last_effort, time=0.5)
        status = np.where((r > 0) & (q > 0), Status.OK, Status.IMPLAUSIBLE)
        return self.conclude(data, series, values, fitted, outlook, None, status)


def _centred(values: Array, used: Array) -> tuple[Array, Array]:
    """The mean of the `used` values (replicate, year), and the deviations, zero where unused."""
    mean = ratio(total(np.where(used, values, 0.0)), total(used))
    return mean, np.where(used, values - mean[:, None], 0.0)


def _slopes(predictors: Array, response: Array) -> Array:
    """Least squares through the origin: (replicate, predictor), NaN where there is no one answer.

    `predictors` is (replicate, predictor, year), and `response` (replicate, year).
    """
    normal = total(predictors[:, :, None] * predictors[:, None])
    # numpy refuses a whole block for one singular matrix.
    normal[np.linalg.det(normal) == 0] = np.nan
    return np.linalg.solve(normal, total(predictors * response[:, None])[..., None])[..., 0]
