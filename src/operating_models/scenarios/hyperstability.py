"""Indices that stay up while the stock goes down."""

from mse.parts.registry import register
from mse.parts.settings import Positive
from operating_models.scenarios.base import Effects, Moment, Scenario


@register("hyperstability")
class Hyperstability(Scenario):
    """Every index follows abundance to a power, about its level in the last historical year."""

    power: Positive = 0.5
    """Below 1 the index is hyperstable; above 1 it exaggerates."""

    def effects(self, now: Moment) -> Effects:
        return Effects(index_power=self.power)
