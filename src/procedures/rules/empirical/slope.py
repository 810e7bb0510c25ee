"""A slope rule on an index or on mean length (Geromont and Butterworth 2014)."""

from typing import Annotated

import numpy as np
from pydantic import Field

from mse.data.advice import Advice
from mse.parts.registry import register
from mse.parts.settings import NonNegative, Positive
from mse.roles.rule import Situation
from procedures.rules.empirical.indicator_rule import IndicatorRule
from procedures.rules.empirical.multiplier_rule import MultiplierRule
from procedures.rules.recent_catch import recent_catch
from procedures.rules.windows import log_slope


@register("slope")
class Slope(IndicatorRule, MultiplierRule):
    """Scale the advice by 1 + gain times the slope of the log indicator.

    With `first_share=0.8` it is Islope1 of DLMtool.
    """

    years: Annotated[int, Field(ge=2)] = 5
    """The last years that give the slope."""
    gain: NonNegative = 0.4
    """The relative change in advice for a slope of 1 a year."""
    first_share: Positive | None = None
    """If set, the first decision scales this share of the mean catch of those years."""

    def decide(self, situation: Situation) -> Advice:
        slope = log_slope(self.series(situation), self.years)
        base = self.base_of(situation)
        if self.first_share is not None:
            begun = situation.memory.get("begun", False)
            if not np.all(begun):
                base = np.where(
                    begun, base, self.first_share * recent_catch(situation.data, self.years)
                )
                situation.memory["begun"] = begun | (np.isfinite(slope) & situation.belief.ok)
        multiplier = np.maximum(1 + self.gain * slope, 0.0)
        factors = {"base": base, "slope": slope, "multiplier": multiplier}
        return Advice(base * multiplier, "catch", factors)
