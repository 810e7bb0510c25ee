"""Runs of poor year classes."""

import numpy as np

from mse.parts.registry import register
from mse.parts.settings import Count, Share
from operating_models.scenarios.base import Effects, Moment, Scenario


@register("recruitment_failure")
class RecruitmentFailure(Scenario):
    """Recruitment fails for some years on end, at random times."""

    years: Count = 3
    """The length of a run."""
    probability: Share = 0.1
    """The chance that a run begins in a year that is not in one."""
    multiplier: Share = 0.1
    """Recruitment in a run, over the usual."""

    def effects(self, now: Moment) -> Effects:
        left = now.memory.get("years left", 0)
        begins = (left == 0) & (now.draws.uniform("failure", now.year, 1) < self.probability)
        left = np.where(begins, self.years, left)
        now.memory["years left"] = np.maximum(left - 1, 0)
        return Effects(recruitment=np.where(left > 0, self.multiplier, 1.0))
