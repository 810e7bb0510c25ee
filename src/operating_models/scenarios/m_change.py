"""A step or trend in natural mortality."""

from typing import ClassVar

from mse.parts.registry import register
from mse.parts.settings import Count, Positive
from operating_models.scenarios.base import Effects, Moment, Scenario


@register("m_change")
class MChange(Scenario):
    """Natural mortality changes, and managers do not know."""

    needs_ages: ClassVar[bool] = True

    multiplier: Positive = 1.5
    """The new M over the old."""
    years: Count = 1
    """The years that the change takes: 1 is a step."""

    def effects(self, now: Moment) -> Effects:
        return Effects(m=now.ramp(self.multiplier, self.years))
