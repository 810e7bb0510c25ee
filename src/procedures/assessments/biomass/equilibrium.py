"""The equilibrium regression of catch rate on effort (Rivard 1988)."""

from mse.data.belief import Belief
from mse.data.observations import Observations
from mse.parts.registry import register
from mse.randomness import Draws
from procedures.assessments.biomass.effort.regression import EffortRegression


@register("equilibrium")
class Equilibrium(EffortRegression):
    """Take each year as an equilibrium. It overstates MSY while a stock is being fished down."""

    def assess(
        self, data: Observations, previous: Belief[None] | None, draws: Draws
    ) -> Belief[None]:
        return self.regress(data, 1)
