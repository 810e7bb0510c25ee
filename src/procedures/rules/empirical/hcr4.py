"""HCR4 of ICES (2013): HCR3 with a factor from mean length."""

from mse.data.advice import Advice
from mse.parts.registry import register
from mse.roles.rule import Situation
from procedures.rules.empirical.hcr3 import Hcr3
from procedures.rules.empirical.length_factor import LengthFactor


@register("hcr4")
class Hcr4(LengthFactor, Hcr3):
    """HCR3 times the mean length of the catch over the length at which F equals M."""

    def decide(self, situation: Situation) -> Advice:
        by_index, by_length = super().decide(situation), self.length_factor(situation)
        return Advice(by_index.value * by_length["f"], "catch", {**by_index.factors, **by_length})
