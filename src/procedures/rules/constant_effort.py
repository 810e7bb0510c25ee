"""A constant fishing effort."""

import numpy as np

from mse.loop.belief import Advice, AdviceKind
from mse.loop.rule import Rule, Situation
from mse.registry import register
from mse.settings import NonNegative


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
