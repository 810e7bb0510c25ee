"""Gulland's regression of catch rate on recent mean effort (Rivard 1988)."""

from mse.data.belief import Belief
from mse.data.observations import Observations
from mse.parts.registry import register
from mse.parts.settings import Count
from mse.randomness import Draws
from procedures.assessments.biomass.effort.regression import EffortRegression


@register("gulland")
class Gulland(EffortRegression):
    """Regress the catch rate on the mean effort of recent years, which stands for equilibrium."""

    years: Count = 5
    """The years in that mean: about half of the time for which a year class is fished."""

    def assess(
        self, data: Observations, previous: Belief[None] | None, draws: Draws
    ) -> Belief[None]:
        return self.regress(data, self.years)
