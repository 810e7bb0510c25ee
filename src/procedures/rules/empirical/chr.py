"""The ICES constant harvest rate rule, for faster-growing stocks."""

from typing import ClassVar, Self

import numpy as np
from pydantic import model_validator

from mse.data.advice import Advice
from mse.numerics.arrays import Array
from mse.parts.registry import register
from mse.parts.settings import NonNegative, Positive, Prepared, Range, Share
from mse.roles.rule import Background, Situation
from procedures.rules.empirical.category3 import Category3Rule
from procedures.rules.empirical.growth_range import check_growth
from procedures.rules.empirical.index_rule import in_years, mean_harvest_rate
from procedures.rules.empirical.length_factor import LengthFactor, PreparedLengthFactor
from procedures.rules.estimated_once import given_or_estimated


@register("chr")
class Chr(LengthFactor, Category3Rule):
    """The latest index times a target harvest rate H, the safeguard b and a multiplier m."""

    untried: ClassVar = frozenset({"k"})  # It is read by the check of its range.

    multiplier: NonNegative = 0.5
    """m."""
    k: Positive | None = None
    """The von Bertalanffy growth rate (per year), which is checked against the rule's range. Left
    out, the model's, if it has one."""
    harvest_rate: Positive | None = None
    """H: dead catch over index. Left out, its mean over the reference years."""
    reference_years: Range | None = None
    """The years that give H. Left out, those whose mean length is at least the reference length,
    at the first meeting that has any."""
    discard_survival: Share = 0.0
    """The share of discards that live. H covers only the catch that dies."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.harvest_rate and self.reference_years:
            raise ValueError("give harvest_rate or reference_years, not both")
        if self.discard_rate == 1 and self.discard_survival == 1:
            raise ValueError("nothing would die; lower discard_rate or discard_survival")
        return self

    @property
    def reads_lengths(self) -> bool:
        return self.harvest_rate is None and self.reference_years is None

    def prepare(self, background: Background) -> "PreparedChr":
        self.check_years(background)
        check_growth("chr", self.k, background)
        return self._filled(PreparedChr, **self.length_settings(background))


class PreparedChr(Chr, PreparedLengthFactor, Prepared):
    """The rule with its reference length, if it needs one."""

    def decide(self, situation: Situation) -> Advice:
        factors = {"base": self.base_of(situation), **self.safeguard(situation)}
        rate = given_or_estimated(
            situation, "rate", self.harvest_rate, lambda: self._past_rate(situation)
        )
        factors |= {"harvest_rate": rate, "m": np.full(rate.shape, self.multiplier)}
        uncapped = factors["index"] * rate * factors["b"] * self.multiplier
        if self.discard_survival:
            factors["dead_catch"] = uncapped
            uncapped = uncapped / (1 - self.discard_survival * self.discard_share(situation))
        return self.capped(situation, uncapped, factors)

    def _past_rate(self, situation: Situation) -> Array:
        data = situation.data
        if self.reference_years is None:
            chosen = self.length_factors(situation) >= 1
        else:
            chosen = in_years(data, self.reference_years)
        dead = data.catch
        if self.discard_survival and data.landings is not None:
            dead = dead - self.discard_survival * (data.catch - data.landings)
        return mean_harvest_rate(situation, dead, chosen)
