"""A constant catch."""

from typing import Literal

import numpy as np

from mse.data.advice import Advice, AdviceKind
from mse.errors import InputError
from mse.notes import note
from mse.parts.registry import register
from mse.parts.settings import NonNegative, Prepared
from mse.roles.rule import Background, Situation, UnpreparedRule
from procedures.rules.recent_catch import recent_catch


@register("constant_catch")
class ConstantCatch(UnpreparedRule):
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

    def prepare(self, background: Background) -> "PreparedConstantCatch":
        if self.catch is not None:
            return self._filled(PreparedConstantCatch)
        recent = float(recent_catch(background.data, landings_only=self.advise == "landings")[0])
        if np.isnan(recent):
            raise InputError("rule.catch: there is no recent catch to hold. Give it in tonnes.")
        note(f"rule.catch is {recent:,.6g} t, the mean of the last three years of data.")
        return self._filled(PreparedConstantCatch, catch=recent)

    def decide(self, situation: Situation) -> Advice:
        # Preparing at each decision would take a new recent catch every year.
        return PreparedConstantCatch.decide(self._filled(PreparedConstantCatch), situation)


class PreparedConstantCatch(ConstantCatch, Prepared):
    """The rule with its weight."""

    catch: NonNegative

    def decide(self, situation: Situation) -> Advice:
        return Advice(np.full(situation.data.size, self.catch), self.kind)
