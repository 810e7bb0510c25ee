"""Schnute's regression for Schaefer's model out of equilibrium (Rivard 1988)."""

import numpy as np

from mse.data.belief import Belief
from mse.data.observations import Observations
from mse.numerics.arrays import dense, log_positive, ratio, total
from mse.parts.registry import register
from mse.randomness import Draws
from mse.status import Status
from procedures.assessments.biomass.effort.continuous import EffortOutlook
from procedures.assessments.biomass.effort.effort_model import EffortModel, centred


@register("schnute")
class Schnute(EffortModel):
    """Regress the yearly change in log catch rate on the two years' mean effort and catch rate."""

    def assess(self, data: Observations, previous: Belief | None, draws: Draws) -> Belief:
        series = self.series(data)
        change = np.diff(log_positive(series.rate), axis=1)
        effort, rate = ((x[:, 1:] + x[:, :-1]) / 2 for x in (series.effort, series.rate))
        used = np.isfinite(change + effort)
        (mean_y, y), (mean_f, f), (mean_u, u) = (centred(x, used) for x in (change, effort, rate))
        ff, fu, uu, fy, uy = map(total, (f * f, f * u, u * u, f * y, u * y))
        determinant = ff * uu - fu * fu
        q, crowding = ratio(uy * fu - fy * uu, determinant), ratio(fy * fu - uy * ff, determinant)
        r = mean_y + q * mean_f + crowding * mean_u
        k = ratio(r, q * crowding)
        values = {
            "msy": r * k / 4,
            "fmsy": ratio(r, 2 * q),
            "r": r,
            "k": k,
            "q": q,
            "correlation": np.sqrt(np.abs(ratio(-q * fy - crowding * uy, total(y * y)))),
            "points": total(used).astype(float),
        }
        expected = mean_y[:, None] - q[:, None] * f - crowding[:, None] * u
        fitted = np.full(series.rate.shape, np.nan)
        fitted[:, 1:] = np.where(used, series.rate[:, :-1] * np.exp(expected.clip(-50, 50)), np.nan)

        # A year's catch rate is that of its middle, so half a year remains to 1 January.
        dynamics = dense(np.stack([r, np.full(r.shape, 2.0), q, q * k], axis=1))
        last_effort = series.catch[:, -1] / series.last_rate
        outlook = EffortOutlook(series.last_rate, dynamics).later(last_effort, time=0.5)
        status = np.where((r > 0) & (q > 0), Status.OK, Status.IMPLAUSIBLE)
        return self.conclude(data, series, values, fitted, outlook, status)
