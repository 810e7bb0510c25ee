"""The ICES rfb rule, for slower-growing stocks with an index and lengths."""

from typing import ClassVar

import numpy as np

from mse.data.advice import Advice
from mse.errors import InputError
from mse.parts.registry import register
from mse.parts.settings import Count, NonNegative, Positive, Prepared, Whole
from mse.roles.rule import Background, Situation
from procedures.rules.empirical.category3 import TrendRule
from procedures.rules.empirical.growth_range import FAST, check_growth
from procedures.rules.empirical.length_factor import LengthFactor, PreparedLengthFactor


@register("rfb")
class Rfb(LengthFactor, TrendRule):
    """The last advice times the index ratio r, the length factor f, the safeguard b and m."""

    untried: ClassVar = frozenset({"k"})  # It is read by the check of its range.

    k: Positive | None = None
    """The von Bertalanffy growth rate (per year), which picks m. Left out, the model's."""
    multiplier: NonNegative | None = None
    """m. Left out, it is 0.95 for k below 0.2, and 0.9 for k below 0.32."""
    length_years: Count = 1
    """The last years of samples whose mean lengths are averaged in f."""
    length_lag: Whole = 0
    """The last years of samples that f leaves out."""
    f_exponent: NonNegative = 1.0
    """The power to which f is raised; 0 takes it out of the product."""

    def prepare(self, background: Background) -> "PreparedRfb":
        self.check_years(background)
        lengths = self.length_settings(background)
        if self.multiplier is not None:
            check_growth("rfb", self.k, background)
            return self._filled(PreparedRfb, **lengths)
        k = self.k or background.reference_point("k")
        if k >= FAST:
            raise InputError(
                f"rule=rfb is for stocks whose growth rate k is below {FAST}, and this one's is "
                f"{k:.3g}. Choose rule=chr, or set rule.multiplier to use it all the same."
            )
        return self._filled(PreparedRfb, **lengths, k=k, multiplier=0.95 if k < 0.2 else 0.9)


class PreparedRfb(Rfb, PreparedLengthFactor, Prepared):
    """The rule with its reference length and multiplier."""

    multiplier: NonNegative

    def decide(self, situation: Situation) -> Advice:
        base = self.base_of(situation)
        factors = {
            "base": base,
            **self.trend(situation),
            **self.length_factor(situation, self.length_years, self.length_lag),
            **self.safeguard(situation),
            "m": np.full(base.shape, self.multiplier),
        }
        factors["f"] = factors["f"] ** self.f_exponent
        uncapped = base * factors["r"] * factors["f"] * factors["b"] * factors["m"]
        return self.capped(situation, uncapped, factors)
