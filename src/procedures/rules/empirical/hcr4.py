"""HCR4 of ICES (2013): HCR3 with a factor from mean length."""

from mse.data.advice import Advice
from mse.parts.registry import register
from mse.parts.settings import Prepared
from mse.roles.rule import Background, Situation
from procedures.rules.empirical.hcr3 import Hcr3
from procedures.rules.empirical.length_factor import LengthFactor, PreparedLengthFactor


@register("hcr4")
class Hcr4(LengthFactor, Hcr3):
    """HCR3 times the mean length of the catch over the length at which F equals M."""

    def prepare(self, background: Background) -> "PreparedHcr4":
        return self._filled(PreparedHcr4, **self.length_settings(background))


class PreparedHcr4(Hcr4, PreparedLengthFactor, Prepared):
    """The rule with its reference length."""

    def decide(self, situation: Situation) -> Advice:
        return self.times_length_factor(Hcr3.decide(self, situation), situation)
