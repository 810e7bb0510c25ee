"""HCR3 of ICES (2013): a fixed step when the index leaves the interval about its mean."""

from typing import Annotated

import numpy as np
from pydantic import Field

from mse.data.advice import Advice
from mse.parts.registry import register
from mse.parts.settings import NonNegative, Share
from mse.roles.rule import Situation
from procedures.rules.empirical.multiplier_rule import Base, MultiplierRule
from procedures.rules.windows import recent_level, recent_moments


@register("hcr3")
class Hcr3(MultiplierRule):
    """The advice for y-1 steps down or up if the last index is outside mean +- z sd / sqrt(n)."""

    base: Base = "advice_before_last"
    """What is scaled: the advice in force, that of the year before, or the recent mean catch."""
    step: Share = 0.15
    """The fall or rise, as a share of the base."""
    z: NonNegative = 2.326
    """The half-width of the interval, in standard errors of the mean."""
    window: Annotated[int, Field(ge=2)] | None = None
    """The last years that give the mean and sd. Left out, the whole series."""

    def decide(self, situation: Situation) -> Advice:
        index, base = situation.belief.series["index"], self.base_of(situation)
        count, mean, sd = recent_moments(index, self.window or index.shape[1])
        last, margin = recent_level(index, 1), self.z * sd / np.sqrt(count)
        side = np.sign(last - np.clip(last, mean - margin, mean + margin))
        delta = 1 + self.step * side
        bounds = {"index_low": mean - margin, "index_high": mean + margin}
        return Advice(
            base * delta, "catch", {"base": base, "index": last, **bounds, "delta": delta}
        )
