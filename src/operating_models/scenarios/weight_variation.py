"""Good and poor years for growth, as in StochSim (ICES 2013, Annex 9)."""

from typing import ClassVar

import numpy as np

from mse.parts.registry import register
from mse.parts.settings import Correlation, Relative
from mse.randomness import autoregress
from operating_models.scenarios.base import Effects, Moment, Scenario


@register("weight_variation")
class WeightVariation(Scenario):
    """One AR(1) factor a year multiplies the weights at all ages. It is unbiased in the mean."""

    aliases: ClassVar = {"rho": "autocorrelation"}

    sd: Relative = 0.1
    """The standard deviation of the log factor."""
    autocorrelation: Correlation = 0.5
    """The correlation of one year's log factor with the next."""

    def effects(self, now: Moment) -> Effects:
        shock = self.sd * now.draws.normal("weight factor", now.year, 1)
        now.memory["last"] = autoregress(now.memory.get("last"), shock, self.autocorrelation)
        return Effects(weight=np.exp(now.memory["last"] - self.sd**2 / 2))
