"""HCR1 of ICES (2013): the bare 2-over-3 ratio."""

from mse.data.advice import Advice
from mse.parts.registry import register
from mse.roles.rule import Situation
from procedures.rules.empirical.index_rule import index_ratio
from procedures.rules.empirical.multiplier_rule import Base, MultiplierRule


@register("hcr1")
class Hcr1(MultiplierRule):
    """The advice for y+1 is that for y-1 times the 2-over-3 ratio, with no cap."""

    base: Base = "advice_before_last"
    """What is scaled: the advice in force, that of the year before, or the recent mean catch."""

    def decide(self, situation: Situation) -> Advice:
        factors = {"base": self.base_of(situation), **index_ratio(situation)}
        return Advice(factors["base"] * factors["r"], "catch", factors)
