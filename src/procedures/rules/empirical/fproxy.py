"""The Fproxy rule (ICES 2013): a target ratio of catch to index."""

from mse.data.advice import Advice
from mse.numerics.arrays import Array
from mse.parts.registry import register
from mse.parts.settings import Count, Positive, Range
from mse.roles.rule import Situation
from procedures.rules.empirical.index_rule import IndexRule, in_years, mean_harvest_rate, safeguard
from procedures.rules.estimated_once import given_or_estimated


@register("fproxy")
class Fproxy(IndexRule):
    """The advice is a harvest rate times the index, cut in proportion below a trigger."""

    harvest_rate: Positive | None = None
    """The target catch over index. Left out, its mean over `reference_years`."""
    reference_years: Range | None = None
    """The years that give the harvest rate. Left out, the last five at the first meeting."""
    trigger: Positive | None = None
    """The index below which the rate falls. Left out, `trigger_multiple` times the lowest index
    above zero at the first meeting."""
    trigger_multiple: Positive = 1.4
    """The trigger over the lowest index."""
    index_years: Count = 1
    """The last years whose mean stands for the index of the advice year."""

    def decide(self, situation: Situation) -> Advice:
        data = situation.data

        def past_rate() -> Array:
            chosen = in_years(data, self.reference_years or (data.last_year - 4, data.last_year))
            return mean_harvest_rate(situation, data.catch, chosen)

        factors = safeguard(situation, self.index_years, self.trigger, self.trigger_multiple)
        rate = factors["harvest_rate"] = given_or_estimated(
            situation, "rate", self.harvest_rate, past_rate
        )
        return Advice(factors["index"] * rate * factors["b"], "catch", factors)
