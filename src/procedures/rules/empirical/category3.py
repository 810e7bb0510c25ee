"""What the ICES rules rfb, rb and chr share: the biomass safeguard and the cap on change."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from mse.data.advice import Advice
from mse.numerics.arrays import Array, ratio
from mse.parts.settings import Count, NonNegative, Positive, Share
from mse.roles.rule import Situation
from procedures.rules.capped_change import cap_change
from procedures.rules.empirical.index_rule import safeguard
from procedures.rules.empirical.multiplier_rule import MultiplierRule
from procedures.rules.recent_catch import CATCH_YEARS
from procedures.rules.windows import recent_mean


class Category3Rule(MultiplierRule):
    """The change from the base is capped, unless the index is below its trigger."""

    safeguards: ClassVar = frozenset({"max_up", "max_down"})

    aliases: ClassVar = {"cap_up": "max_up", "cap_down": "max_down"}

    trigger: Positive | None = None
    """Itrigger, in index units. Left out, `trigger_multiple` times the lowest index above zero at
    the first meeting."""
    trigger_multiple: Positive = 1.4
    """Itrigger over the lowest index."""
    index_years: Count = 1
    """The last years whose mean is the latest index."""
    max_up: NonNegative | None = 0.2
    """The largest rise from the base, as a share of it; null for none."""
    max_down: Share | None = 0.3
    """The largest fall from the base, as a share of it; null for none."""
    discard_rate: Share | None = None
    """Discards over catch. Left out, the mean of the last three years of data."""

    def safeguard(self, situation: Situation) -> dict[str, Array]:
        """The factor `b`, with the index and trigger behind it."""
        return safeguard(situation, self.index_years, self.trigger, self.trigger_multiple)

    def discard_share(self, situation: Situation) -> Array:
        """The discard rate: (replicate,)."""
        data = situation.data
        if self.discard_rate is not None or data.landings is None:
            return np.full(data.size, self.discard_rate or 0.0)
        landed = ratio(data.landings[:, -CATCH_YEARS:], data.catch[:, -CATCH_YEARS:])
        landed = recent_mean(landed, landed.shape[1])
        return np.where(np.isnan(landed), 0.0, 1 - landed)

    def capped(self, situation: Situation, uncapped: Array, factors: Mapping[str, Array]) -> Advice:
        """The advice after the cap. `factors` must hold `base` and `b`."""
        base = factors["base"]
        capped = cap_change(uncapped, base, self.max_up, self.max_down)
        value = np.where(factors["b"] < 1, uncapped, capped)
        discarded = self.discard_share(situation)
        steps = {"uncapped": uncapped, "discard_rate": discarded}
        return Advice(value, "catch", {**factors, **steps, "landings": value * (1 - discarded)})
