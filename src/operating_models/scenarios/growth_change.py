"""A step or trend in growth."""

from mse.parts.registry import register
from mse.parts.settings import Count, Positive
from operating_models.scenarios.base import Effects, Moment, Scenario


@register("growth_change")
class GrowthChange(Scenario):
    """Weights at age, or a biomass model's production, change. Lengths do not."""

    multiplier: Positive = 0.75
    """The new weights over the old."""
    years: Count = 10
    """The years that the change takes: 1 is a step."""

    def effects(self, now: Moment) -> Effects:
        return Effects(weight=now.ramp(self.multiplier, self.years))
