"""The ICES rb rule, for stocks with an index but no lengths."""

from typing import Self

import numpy as np

from mse.data.advice import Advice
from mse.parts.registry import register
from mse.parts.settings import NonNegative
from mse.roles.rule import Background, Situation
from procedures.rules.empirical.category3 import TrendRule


@register("rb")
class Rb(TrendRule):
    """The last advice times the index ratio r, the safeguard b and a multiplier m."""

    multiplier: NonNegative = 0.5
    """m."""

    def prepare(self, background: Background) -> Self:
        self.check_years(background)
        return self

    def decide(self, situation: Situation) -> Advice:
        base = self.base_of(situation)
        factors = {"base": base, **self.trend(situation), **self.safeguard(situation)}
        factors["m"] = np.full(base.shape, self.multiplier)
        return self.capped(situation, base * factors["r"] * factors["b"] * factors["m"], factors)
