"""What the ICES rules rfb, rb and chr share: the biomass safeguard and the cap on change."""

from collections.abc import Mapping
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from mse.data.advice import Advice
from mse.errors import InputError
from mse.numerics.arrays import Array, ratio
from mse.parts.settings import Count, NonNegative, Positive, Range, Relative, Share, Whole
from mse.roles.rule import Background, Situation
from procedures.rules.capped_change import cap_change
from procedures.rules.empirical.index_rule import index_ratio, safeguard
from procedures.rules.empirical.multiplier_rule import MultiplierRule
from procedures.rules.recent_catch import CATCH_YEARS
from procedures.rules.windows import recent_mean


class Category3Rule(MultiplierRule):
    """The change in the advice is capped, as a rule unless the index is below its trigger."""

    safeguards: ClassVar = frozenset({"max_up", "max_down", "cap_when", "cap_from"})

    aliases: ClassVar = {"cap_up": "max_up", "cap_down": "max_down"}

    trigger: Positive | None = None
    """Itrigger, in index units. Left out, `trigger_multiple` times the lowest index above zero at
    the first meeting."""
    trigger_multiple: Positive = 1.4
    """Itrigger over the lowest index."""
    trigger_years: Range | None = None
    """The years whose lowest index gives Itrigger. Left out, all at the first meeting."""
    index_years: Count = 1
    """The last years whose mean is the latest index."""
    index_lag: Whole = 0
    """The last years of the index that the advice leaves out. They still count toward a trigger or
    a harvest rate that comes from the data."""
    b_exponent: NonNegative = 1.0
    """The power to which b is raised; 0 takes it out of the product."""
    max_up: Relative | None = 0.2
    """The largest rise from the base, as a share of it; null for none."""
    max_down: Share | None = 0.3
    """The largest fall from the base, as a share of it; null for none."""
    cap_when: Literal["conditional", "always", "never"] = "conditional"
    """When `max_up` and `max_down` hold. `conditional` is while the index is not below Itrigger."""
    cap_from: Literal["base", "last_advice"] = "base"
    """What they are shares of: the base, or the advice in force whatever the base is."""
    discard_rate: Share | None = None
    """Discards over catch. Left out, the mean of the last three years of data."""

    @model_validator(mode="after")
    def _check_trigger(self) -> Self:
        if self.trigger and self.trigger_years:
            raise ValueError("give trigger or trigger_years, not both")
        return self

    def check_years(self, background: Background) -> None:
        """Refuse `trigger_years` in which no survey could give the first meeting a trigger."""
        surveys, years = background.data.surveys, self.trigger_years
        if years and not any(s.first_year <= years[1] and years[0] <= s.last_year for s in surveys):
            raise InputError(
                f"rule.trigger_years: no survey has any of the years {years[0]} to {years[1]} at "
                "the first meeting. Choose years that the index covers."
            )

    def safeguard(self, situation: Situation) -> dict[str, Array]:
        """The factor `b`, with the index and trigger behind it."""
        factors = safeguard(
            situation,
            self.index_years,
            self.trigger,
            self.trigger_multiple,
            self.index_lag,
            self.trigger_years,
        )
        return factors | {"b": factors["b"] ** self.b_exponent}

    def discard_share(self, situation: Situation) -> Array:
        """The discard rate: (replicate,)."""
        data = situation.data
        if self.discard_rate is not None or data.landings is None:
            return np.full(data.size, self.discard_rate or 0.0)
        landed = ratio(data.landings[:, -CATCH_YEARS:], data.catch[:, -CATCH_YEARS:])
        landed = recent_mean(landed, landed.shape[1])
        return np.where(np.isnan(landed), 0.0, 1 - landed)

    def capped(self, situation: Situation, uncapped: Array, factors: Mapping[str, Array]) -> Advice:
        """The advice after the cap. `factors` must hold `base`, `index` and `trigger`."""
        base, steps = factors["base"], {"uncapped": uncapped}
        if self.cap_from == "last_advice":
            base = steps["last_advice"] = self.reopened(situation.last_advice, situation)
        low = factors["index"] < factors["trigger"]
        lifted = low if self.cap_when == "conditional" else self.cap_when == "never"
        value = np.where(lifted, uncapped, cap_change(uncapped, base, self.max_up, self.max_down))
        discarded = steps["discard_rate"] = self.discard_share(situation)
        return Advice(value, "catch", {**factors, **steps, "landings": value * (1 - discarded)})


class TrendRule(Category3Rule):
    """A rule that follows r, the mean of the last index values over the mean of those before."""

    recent_years: Count = 2
    """The last years of the index, whose mean is the numerator of r."""
    earlier_years: Count = 3
    """The years before those, whose mean is its denominator."""
    r_exponent: NonNegative = 1.0
    """The power to which r is raised; 0 takes it out of the product."""

    @property
    def usual_interval(self) -> int:
        return 2

    def trend(self, situation: Situation) -> dict[str, Array]:
        """The factor `r`, with the means behind it."""
        factors = index_ratio(situation, self.recent_years, self.earlier_years, self.index_lag)
        return factors | {"r": factors["r"] ** self.r_exponent}
