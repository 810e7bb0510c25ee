"""A fishing mortality that moves from where it was to a new level."""

import numpy as np

from mse.data.advice import Advice, AdviceKind
from mse.parts.registry import register
from mse.parts.settings import NonNegative, Prepared, Range
from mse.roles.rule import Background, Situation, UnpreparedRule


@register("f_transition")
class FTransition(UnpreparedRule):
    """Apply F directly, with no assessment: a set future against which to run other rules."""

    fmsy_multiple: NonNegative = 1.0
    """The new F over Fmsy."""
    fmsy: NonNegative | None = None
    """Fmsy (per year). Left out, the stock's."""
    years: Range = (0, 5)
    """The projected years between which F moves in a line; 0 is the last historical year."""

    @property
    def kind(self) -> AdviceKind:
        return "f"

    @property
    def usual_assessment(self) -> str:
        return "none"

    def prepare(self, background: Background) -> "PreparedFTransition":
        fmsy = background.reference_point("fmsy") if self.fmsy is None else self.fmsy
        return self._filled(PreparedFTransition, fmsy=fmsy)


class PreparedFTransition(FTransition, Prepared):
    """The rule with its Fmsy."""

    fmsy: NonNegative

    def decide(self, situation: Situation) -> Advice:
        year = situation.step.year
        before, old = situation.memory.setdefault("start", (year - 1, situation.last_advice))
        moved = np.interp(year - before, self.years, (0, 1))
        return Advice(old * (1 - moved) + moved * self.fmsy_multiple * self.fmsy, "f")
