"""Recruitment that fails at low stock size."""

from mse.parts.registry import register
from mse.parts.settings import Share
from operating_models.scenarios.base import Effects, Moment, Scenario


@register("depensation")
class Depensation(Scenario):
    """Recruitment is multiplied by S^2 / (S^2 + H^2), with S the SSB and H a threshold."""

    threshold: Share = 0.1
    """H, where recruitment is halved, as a share of unfished SSB."""

    def effects(self, now: Moment) -> Effects:
        return Effects(depensation=self.threshold)
