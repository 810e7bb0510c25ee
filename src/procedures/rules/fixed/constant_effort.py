"""A constant fishing effort."""

import numpy as np

from mse.data.advice import Advice, AdviceKind
from mse.parts.registry import register
from mse.parts.settings import NonNegative
from mse.roles.rule import Rule, Situation


@register("constant_effort")
class ConstantEffort(Rule):
    """Allow the same effort every year."""

    effort: NonNegative = 1.0
    """The effort, relative to that of the last historical year."""

    @property
    def kind(self) -> AdviceKind:
        return "effort"

    @property
    def usual_assessment(self) -> str:
        return "none"

    def decide(self, situation: Situation) -> Advice:
        return Advice(np.full(situation.data.size, self.effort), "effort")
