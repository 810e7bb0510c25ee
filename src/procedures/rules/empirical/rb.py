"""The ICES rb rule, for stocks with an index but no lengths."""

import numpy as np

from mse.data.advice import Advice
from mse.parts.registry import register
from mse.parts.settings import Positive
from mse.roles.rule import Situation
from procedures.rules.empirical.category3 import Category3Rule
from procedures.rules.empirical.index_rule import index_ratio


@register("rb")
class Rb(Category3Rule):
    """The last advice times the index ratio r, the safeguard b and a multiplier m."""

    multiplier: Positive = 0.5
    """m."""

    @property
    def usual_interval(self) -> int:
        return 2

    def decide(self, situation: Situation) -> Advice:
        base = self.base_of(situation)
        factors = {"base": base, **index_ratio(situation), **self.safeguard(situation)}
        factors["m"] = np.full(base.shape, self.multiplier)
        return self.capped(situation, base * factors["r"] * factors["b"] * factors["m"], factors)
