"""HCR2 of ICES (2013): HCR1 with a factor from mean length."""

from mse.data.advice import Advice
from mse.parts.registry import register
from mse.parts.settings import Prepared
from mse.roles.rule import Background, Situation
from procedures.rules.empirical.hcr1 import Hcr1
from procedures.rules.empirical.length_factor import LengthFactor, PreparedLengthFactor


@register("hcr2")
class Hcr2(LengthFactor, Hcr1):
    """HCR1 times the mean length of the catch over the length at which F equals M."""

    def prepare(self, background: Background) -> "PreparedHcr2":
        return self._filled(PreparedHcr2, **self.length_settings(background))


class PreparedHcr2(Hcr2, PreparedLengthFactor, Prepared):
    """The rule with its reference length."""

    def decide(self, situation: Situation) -> Advice:
        return self.times_length_factor(Hcr1.decide(self, situation), situation)
