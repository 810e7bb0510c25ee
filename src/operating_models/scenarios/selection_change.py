"""A fleet that turns to younger or older fish."""

from typing import ClassVar

import numpy as np

from mse.numerics.arrays import ratio
from mse.parts.registry import register
from mse.parts.settings import Count
from operating_models.scenarios.base import Effects, Moment, Scenario


@register("selection_change")
class SelectionChange(Scenario):
    """The selection pattern slides along the ages."""

    needs_ages: ClassVar[bool] = True

    shift: float = -1.0
    """The slide (years of age). Negative is toward younger fish."""
    years: Count = 1
    """The years that the change takes: 1 is a step."""

    def effects(self, now: Moment) -> Effects:
        _, usual = now.aged()
        last = usual.shape[1] - 1
        source = np.clip(
            np.arange(last + 1) - self.shift * min(now.elapsed / self.years, 1), 0, last
        )
        below = source.astype(int)
        above, part = np.minimum(below + 1, last), source - below
        shifted = usual[:, below] * (1 - part) + usual[:, above] * part
        return Effects(selectivity=ratio(shifted, usual, 1.0))
