"""A constant catch."""

from typing import Literal, Self

import numpy as np

from mse.data.advice import Advice, AdviceKind
from mse.errors import InputError
from mse.notes import note
from mse.numerics.arrays import finite_mean
from mse.parts.registry import register
from mse.parts.settings import NonNegative
from mse.roles.rule import Background, Rule, Situation


@register("constant_catch")
class ConstantCatch(Rule):
    """Advise the same weight every year."""

    catch: NonNegative | None = None
    """The weight (t). Left out, it is the mean of the last three years of data."""
    advise: Literal["catch", "landings"] = "catch"
    """Whether the weight covers the whole catch, or the landings alone."""

    @property
    def kind(self) -> AdviceKind:
        return self.advise

    @property
    def usual_assessment(self) -> str:
        return "none"

    def prepare(self, background: Background) -> Self:
        if self.catch is not None:
            return self
        data = background.data
        taken = data.catch if self.advise == "catch" or data.landings is None else data.landings
        recent = float(finite_mean(taken[0, -3:]))
        if np.isnan(recent):
            raise InputError("rule.catch: there is no recent catch to hold. Give it in tonnes.")
        note(f"rule.catch is {recent:,.6g} t, the mean of the last three years of data.")
        return self.replace(catch=recent)

    def decide(self, situation: Situation) -> Advice:
        return Advice(np.full(situation.data.size, self.catch), self.kind)
