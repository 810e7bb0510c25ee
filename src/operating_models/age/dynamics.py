"""What every operating model by age shares, whatever its past comes from."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import cast

from mse.data.advice import Advice
from mse.data.stock import Stock
from mse.errors import InputError
from mse.randomness import Draws
from mse.roles.operating_model import Dynamics, OperatingModel, Population
from mse.roles.step import Step
from operating_models.age.past import AgePast
from operating_models.age.population import AgePopulation
from operating_models.fished_model import FishedModel


class AgeDynamics(Dynamics):
    """One stock by age, in yearly steps."""

    settings: FishedModel

    @property
    def dies_after_spawning(self) -> bool:
        """Whether the part of M that follows spawning is a pulse at the end of the year."""
        return False

    @abstractmethod
    def condition(self, draws: Draws) -> AgePast:
        """Each replicate's history, curve and usual schedule."""

    def start(self, conditioned: AgePast, draws: Draws, years: int) -> Sequence[Population]:
        self.refuse_pulse()
        model = self.settings
        return [AgePopulation(conditioned, model.scenarios, model.max_fbar, draws, years)]

    def advance(
        self, truth: Sequence[Population], removals: Sequence[Advice], step: Step
    ) -> Sequence[Population]:
        cast(AgePopulation, truth[0]).advance(removals[0])
        return truth

    def refuse_pulse(self) -> None:
        """Yearly steps spread all of M through the year, so they cannot hold a pulse."""
        if self.dies_after_spawning:
            raise InputError(
                "spawning_death needs seasons. Choose operating_model=seasonal, and give this "
                "model as its `model`."
            )


def age_dynamics(model: OperatingModel, stock: Stock | None, key: str) -> AgeDynamics:
    """Fit a model that another one holds under `key`, and that must be one stock by age."""
    dynamics = model.fit(stock)
    if not isinstance(dynamics, AgeDynamics):
        raise InputError(
            f"{key}: {model.label} will not do. Choose age_structured or life_history."
        )
    return dynamics
