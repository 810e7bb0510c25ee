"""Weights that fall as the stock grows."""

from typing import ClassVar

import numpy as np

from mse.parts.registry import register
from mse.parts.settings import Share
from operating_models.scenarios.base import Effects, Moment, Scenario


@register("density_dependence")
class DensityDependence(Scenario):
    """Weights are multiplied by last year's relative biomass to a negative power, within 0.5-1.5.

    Biomass is relative to the last historical year's.
    """

    needs_ages: ClassVar[bool] = True

    strength: Share = 0.2
    """The power: with 0.2, doubling the biomass takes 13% off the weights."""

    def effects(self, now: Moment) -> Effects:
        crowding = np.maximum(now.relative_biomass, 1e-9)
        return Effects(weight=np.clip(crowding**-self.strength, 0.5, 1.5))
