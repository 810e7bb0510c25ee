"""HCR2 of ICES (2013): HCR1 with a factor from mean length."""

from mse.data.advice import Advice
from mse.parts.registry import register
from mse.roles.rule import Situation
from procedures.rules.empirical.hcr1 import Hcr1
from procedures.rules.empirical.length_factor import LengthFactor


@register("hcr2")
class Hcr2(LengthFactor, Hcr1):
    """HCR1 times the mean length of the catch over the length at which F equals M."""

    def decide(self, situation: Situation) -> Advice:
        by_index, by_length = super().decide(situation), self.length_factor(situation)
        return Advice(by_index.value * by_length["f"], "catch", {**by_index.factors, **by_length})
