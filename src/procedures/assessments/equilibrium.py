"""The equilibrium regression of catch rate on effort (Rivard 1988)."""

from mse.data.observations import Observations
from mse.loop.belief import Belief
from mse.randomness import Draws
from mse.registry import register
from procedures.surplus.regression import EffortRegression


@register("equilibrium")
class Equilibrium(EffortRegression):
    """Take each year as an equilibrium. It overstates MSY while a stock is being fished down."""

    def assess(self, data: Observations, previous: Belief | None, draws: Draws) -> Belief:
        return self.regress(data, 1)
