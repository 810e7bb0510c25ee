"""A fleet that turns to younger or older fish."""

from typing import ClassVar

import numpy as np

from mse.notes import note
from mse.numerics.arrays import Array, ratio
from mse.parts.registry import register
from mse.parts.settings import Count
from operating_models.scenarios.base import Effects, Moment, Scenario, StockSizes


@register("selection_change")
class SelectionChange(Scenario):
    """The selection pattern slides along the ages. An age with no F at all stays unfished."""

    needs_ages: ClassVar[bool] = True

    shift: float = -1.0
    """The slide (years of age). Negative is toward younger fish."""
    years: Count = 1
    """The years that the change takes: 1 is a step."""

    def effects(self, now: Moment) -> Effects:
        _, usual = now.aged()
        shifted = _shifted(usual, self.shift * min(now.elapsed / self.years, 1))
        return Effects(selectivity=ratio(shifted, usual, 1.0))

    def note_levels(self, sizes: StockSizes) -> None:
        if (usual := sizes.selectivity) is None:
            return
        if count := ((usual == 0) & (_shifted(usual, self.shift) > 0)).any(axis=0).sum():
            note(
                f"selection_change scales the usual F, so it leaves unfished {count} age(s) that "
                "have none and that its shift would reach. The change is thus milder than it says."
            )


def _shifted(selectivity: Array, shift: float) -> Array:
    """A selection (replicate, age), moved by some years of age. Its two ends are held."""
    last = selectivity.shape[1] - 1
    source = np.clip(np.arange(last + 1) - shift, 0, last)
    below = source.astype(int)
    above, part = np.minimum(below + 1, last), source - below
    return selectivity[:, below] * (1 - part) + selectivity[:, above] * part
