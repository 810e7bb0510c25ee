"""The ICES 2-over-3 rule, method 3.2 for data-limited stocks (ICES 2013)."""

from typing import ClassVar, Self

import numpy as np
from pydantic import model_validator

from mse.data.advice import Advice
from mse.parts.registry import register
from mse.parts.settings import Count, Positive, Relative, Share
from mse.roles.rule import Situation
from procedures.rules.capped_change import cap_change
from procedures.rules.empirical.index_rule import index_ratio
from procedures.rules.empirical.multiplier_rule import MultiplierRule


@register("two_over_three")
class TwoOverThree(MultiplierRule):
    """Scale the advice by the last two index values over the three before, cap it, then buffer."""

    safeguards: ClassVar = frozenset({"max_up", "max_down"})

    aliases: ClassVar = {"cap": "max_up max_down"}

    recent_years: Count = 2
    """The last years of the index, whose mean is the numerator."""
    earlier_years: Count = 3
    """The years before those, whose mean is the denominator."""
    max_up: Relative | None = 0.2
    """How far the ratio may rise above 1; null for no cap."""
    max_down: Share | None = 0.2
    """How far the ratio may fall below 1; null for no cap."""
    buffer: Share = 0.0
    """The precautionary cut that follows the cap. ICES uses 0.2."""
    buffer_interval: Count = 3
    """The fewest years between two buffers. The first decision has one."""
    buffer_waived_above: Positive | None = None
    """The ratio above which a buffer is put off. ICES uses 1.5."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.buffer and (self.buffer_waived_above or self.buffer_interval != 3):
            raise ValueError("there is no buffer to time or waive; set buffer, such as 0.2")
        return self

    def decide(self, situation: Situation) -> Advice:
        base = self.base_of(situation)
        factors = index_ratio(situation, self.recent_years, self.earlier_years)
        multiplier = ratio = factors["r"]
        if self.max_up is not None or self.max_down is not None:
            multiplier = factors["r_capped"] = cap_change(ratio, 1.0, self.max_up, self.max_down)
        if self.buffer:
            year, last = situation.step.year, situation.memory.get("last buffer", -np.inf)
            due = (year - last >= self.buffer_interval) & situation.belief.ok
            due &= ratio <= (self.buffer_waived_above or np.inf)
            situation.memory["last buffer"] = np.where(due, year, last)
            factors["buffer"] = np.where(due, 1 - self.buffer, 1.0)
            multiplier = multiplier * factors["buffer"]
        return Advice(base * multiplier, "catch", {"base": base, **factors})
