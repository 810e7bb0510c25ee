"""A lasting change in recruitment."""

from mse.parts.registry import register
from mse.parts.settings import Positive
from operating_models.scenarios.base import Effects, Moment, Scenario


@register("regime_shift")
class RegimeShift(Scenario):
    """Recruitment, or a biomass model's production, steps to a new level."""

    multiplier: Positive = 0.5
    """The new level over the old."""

    def effects(self, now: Moment) -> Effects:
        return Effects(recruitment=self.multiplier)
