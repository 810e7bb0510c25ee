"""What every operating model by age shares, whatever its past comes from."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar, TypeGuard

from mse.data.stock import Stock
from mse.errors import InputError
from mse.randomness import Draws
from mse.roles.assessment import Histories
from mse.roles.operating_model import Dynamics, OperatingModel
from operating_models.age.past import AgePast
from operating_models.age.population import AgePopulation
from operating_models.fished_model import FishedModel, FishedPopulation, OneStockDynamics


class AgeDynamics(OneStockDynamics[AgePast]):
    """One stock by age, in yearly steps."""

    yearly_by_age: ClassVar[bool] = True
    settings: FishedModel

    @property
    def dies_after_spawning(self) -> bool:
        """Whether the part of M that follows spawning is a pulse at the end of the year."""
        return False

    @property
    def shares_catch(self) -> bool:
        """Whether fleets take set shares of the catch, which only yearly steps by age provide."""
        return False

    @property
    def has_long_run(self) -> bool:
        """Whether its true reference points come from a run in yearly steps."""
        return False

    @abstractmethod
    def condition(self, draws: Draws) -> AgePast:
        """Each replicate's history, curve and usual schedule."""

    def past_by_age(self, conditioned: AgePast) -> Histories:
        return Histories(
            conditioned.stock, conditioned.surveys, conditioned.catch_sd, conditioned.survival_sd
        )

    def start(self, conditioned: AgePast, draws: Draws, years: int) -> Sequence[FishedPopulation]:
        self.refuse_pulse()
        return [AgePopulation(conditioned, self.settings, draws, years)]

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
    if not _yearly_by_age(dynamics):
        raise InputError(
            f"{key}: {model.label} will not do. Choose age_structured or life_history."
        )
    if dynamics.shares_catch:
        raise InputError(f"{key}.fleet_shares only works in a model that stands alone. Drop it.")
    return dynamics


def _yearly_by_age(dynamics: Dynamics) -> TypeGuard[AgeDynamics]:
    return dynamics.yearly_by_age
