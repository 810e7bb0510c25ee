"""Rules that scale earlier advice or catch."""

from typing import Literal

import numpy as np

from mse.numerics.arrays import Array
from mse.parts.settings import Share
from mse.roles.rule import Situation
from procedures.rules.empirical.index_rule import IndexRule
from procedures.rules.recent_catch import recent_catch

Base = Literal["last_advice", "advice_before_last", "recent_catch"]


class MultiplierRule(IndexRule):
    """The advice is a base times factors."""

    base: Base = "last_advice"
    """What is scaled: the advice in force, that of the year before, or the mean catch of the last
    three years of data."""
    reopening: Share = 0.5
    """Where that base is zero, the share of the last advice above zero that stands in for it."""

    def base_of(self, situation: Situation) -> Array:
        """The weight that the factors multiply: (replicate,)."""
        past = situation.past_advice
        if self.base == "recent_catch":
            base = recent_catch(situation.data)
        else:
            year = max(past) - (self.base == "advice_before_last")
            base = past.get(year, np.full(situation.data.size, np.nan))
        # Any multiple of zero is zero, so a closed fishery could otherwise never reopen.
        if (base == 0).any():
            for year in sorted(past, reverse=True):
                base = np.where((base == 0) & (past[year] > 0), self.reopening * past[year], base)
        return base
