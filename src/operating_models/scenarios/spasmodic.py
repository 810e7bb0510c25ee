"""Rare, very large year classes."""

from typing import ClassVar

import numpy as np

from mse.parts.registry import register
from mse.parts.settings import Positive, Share
from operating_models.scenarios.base import Effects, Moment, Scenario


@register("spasmodic")
class Spasmodic(Scenario):
    """A few year classes dwarf the rest, while mean recruitment stays as it was."""

    aliases: ClassVar = {"strength": "multiplier"}

    probability: Share = 0.1
    """The chance that a year class is a large one."""
    multiplier: Positive = 10.0
    """A large year class over an ordinary one."""

    def effects(self, now: Moment) -> Effects:
        large = now.draws.uniform("spasm", now.year, 1) < self.probability
        mean = 1 + self.probability * (self.multiplier - 1)
        return Effects(recruitment=np.where(large, self.multiplier, 1.0) / mean)
