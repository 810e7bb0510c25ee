"""Rules that scale earlier advice or catch."""

from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from mse.numerics.arrays import Array
from mse.parts.settings import Count, Share, Whole
from mse.roles.rule import Situation
from procedures.rules.empirical.index_rule import IndexRule
from procedures.rules.recent_catch import CATCH_YEARS, recent_catch

Base = Literal["last_advice", "advice_before_last", "recent_catch"]


class MultiplierRule(IndexRule):
    """The advice is a base times factors."""

    safeguards: ClassVar = frozenset({"reopening"})

    base: Base = "last_advice"
    """What is scaled: the advice in force, that of the year before, or the mean catch of the last
    `catch_years` of data."""
    catch_years: Count = CATCH_YEARS
    """The years whose mean is the recent catch."""
    catch_lag: Whole = 0
    """The last years of catch data that the recent catch leaves out."""
    reopening: Share = 0.5
    """Where that base is zero, the share of the last advice above zero that stands in for it."""

    @model_validator(mode="after")
    def _check_base(self) -> Self:
        if self.base != "recent_catch" and (self.catch_years != CATCH_YEARS or self.catch_lag):
            raise ValueError("catch_years and catch_lag need base=recent_catch. Set it as well")
        return self

    def base_of(self, situation: Situation) -> Array:
        """The weight that the factors multiply: (replicate,)."""
        past = situation.past_advice
        if self.base == "recent_catch":
            base = recent_catch(situation.data, self.catch_years, skip=self.catch_lag)
        else:
            year = max(past) - (self.base == "advice_before_last")
            base = past.get(year, np.full(situation.data.size, np.nan))
        return self.reopened(base, situation)

    def reopened(self, base: Array, situation: Situation) -> Array:
        """Any multiple of zero is zero, so a closed fishery needs another base to reopen from."""
        past = situation.past_advice
        if (base == 0).any():
            for year in sorted(past, reverse=True):
                base = np.where((base == 0) & (past[year] > 0), self.reopening * past[year], base)
        return base
