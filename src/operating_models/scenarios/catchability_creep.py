"""Gear that gets steadily better."""

from typing import ClassVar

from mse.parts.registry import register
from mse.parts.settings import Correlation
from operating_models.scenarios.base import Effects, Moment, Scenario


@register("catchability_creep")
class CatchabilityCreep(Scenario):
    """Every index, and the F that an effort causes, creeps up unnoticed."""

    aliases: ClassVar = {"rate": "drift"}

    drift: Correlation = 0.03
    """The yearly change in catchability: 0.03 is 3% a year."""

    def effects(self, now: Moment) -> Effects:
        return Effects(catchability=(1 + self.drift) ** now.elapsed)
