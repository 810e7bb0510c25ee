"""Recruitment that fails at low stock size."""

import numpy as np

from mse.notes import note
from mse.numerics.arrays import Array
from mse.parts.registry import register
from mse.parts.settings import Share
from operating_models.scenarios.base import Effects, Moment, Scenario, StockSizes

_MOST_OF_UNFISHED = 0.1


@register("depensation")
class Depensation(Scenario):
    """Recruitment is multiplied by S^2 / (S^2 + H^2), with S the SSB and H a threshold."""

    threshold: Share | None = None
    """H, where recruitment is halved, as a share of unfished SSB. Left out, H is the lowest SSB
    of the history, but no more than 0.1 of the unfished SSB."""

    def effects(self, now: Moment) -> Effects:
        if self.threshold is not None:
            return Effects(depensation=self.threshold)
        if now.sizes is None:
            raise TypeError("Depensation with no threshold needs the stock's sizes.")
        return Effects(depensation_ssb=self._halving_ssb(now.sizes))

    def note_levels(self, sizes: StockSizes) -> None:
        half, seen = np.median(self._halving_ssb(sizes)), np.median(sizes.history, axis=0)
        note(
            f"Depensation halves recruitment at an SSB of about {half:,.0f} t, in a replicate "
            f"whose past SSB runs from {seen.min():,.0f} to {seen.max():,.0f} t."
        )

    def _halving_ssb(self, sizes: StockSizes) -> Array:
        """Unfished SSB is often an extrapolation, far above anything that was seen."""
        if self.threshold is not None:
            return self.threshold * np.nan_to_num(sizes.unfished())
        return np.fmin(sizes.history.min(axis=1), _MOST_OF_UNFISHED * sizes.unfished())
