"""A user's own biomass dynamics, written as one function."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import ClassVar

import numpy as np

from mse.data.stock import Stock
from mse.errors import InputError
from mse.extending.functions import Function, own_settings, part_of
from mse.numerics.arrays import Array, ratio
from mse.parts.settings import Count, NonNegative, Positive, Share
from mse.population.production import BiomassModel
from mse.randomness import Draws
from mse.roles.operating_model import Dynamics, OperatingModel
from operating_models.biomass.population import BiomassPast, BiomassPopulation, affected_production
from operating_models.fished_model import FishedModel, OneStockDynamics
from operating_models.scenarios.base import NO_EFFECTS, Effects

_FIRST_YEAR = 2026
_SETTLING_YEARS = 5000


class FunctionModel(FishedModel):
    """One biomass, which is also the SSB. F is the harvest rate, catch over biomass."""

    start: Positive = 1000.0
    """The biomass at the start of the history (t)."""
    past_years: Count = 20
    """The length of the history."""
    past_rate: NonNegative = 0.1
    """The harvest rate through the history."""
    max_fbar: Share = 0.9
    """The cap on the harvest rate."""

    @property
    def reads_stock(self) -> bool:
        return False

    @abstractmethod
    def grow(self, biomass: Array, catch: Array, noise: Array) -> Array:
        """Next year's biomass."""

    def fit(self, stock: Stock | None) -> Dynamics:
        return FunctionDynamics(self, ("stock",), _FIRST_YEAR)


def biomass_model(function: Function) -> type[OperatingModel]:
    """Make an operating model of `function(biomass, catch, noise, ...)`: next year's biomass.

    The three arguments are (replicate,), and `noise` is standard normal.
    """

    class Model(FunctionModel):
        def grow(self, biomass: Array, catch: Array, noise: Array) -> Array:
            settings = own_settings(self, FunctionModel)
            return np.maximum(function(biomass.copy(), catch.copy(), noise, **settings), 0.0)

    return part_of(function, Model, given=3)


@dataclass(frozen=True)
class GrowthFunction(BiomassModel):
    """The user's function, and the biomass (t) that its history starts from."""

    max_harvest_rate: ClassVar[float] = 1.0

    grow: Callable[[Array, Array, Array], Array]
    start: float

    def after(self, biomass: Array, catch: Array) -> Array:
        return self.grow(biomass, catch, np.zeros_like(biomass))

    def with_noise(
        self, draws: Draws, year: int, biomass: Array, catch: Array, effects: Effects
    ) -> Array:
        """A `BiomassGrowth`. Scenarios scale the production without noise, and the noise stays."""
        grown = self.grow(biomass, catch, draws.normal("process", year))
        if effects is NO_EFFECTS:
            return grown
        usual = self.after(biomass, catch)
        production = usual - (biomass - catch)
        change = affected_production(production, biomass, effects) - production
        return grown * (1 + ratio(change, usual, 0.0)) * np.exp(-np.ravel(effects.added_m))

    def unfished(self) -> Array:
        return self._b0

    @cached_property
    def _b0(self) -> Array:
        """Where the biomass settles with no catch and no noise: (1,)."""
        biomass = np.full(1, self.start)
        with np.errstate(all="ignore"):  # Growth without bound overflows.
            for _ in range(_SETTLING_YEARS):
                before, biomass = biomass, self.after(biomass, np.zeros(1))
                if abs(biomass[0] - before[0]) < 1e-12 * before[0]:
                    return biomass
        raise InputError(
            "operating_model.scenarios: depensation is set by the unfished biomass, and with no "
            "catch this model does not settle at one. Drop it, or write it into the function."
        )


@dataclass(frozen=True)
class FunctionDynamics(OneStockDynamics[BiomassPast[GrowthFunction]]):
    """The function under a constant harvest rate, and then under management."""

    settings: FunctionModel
    stocks: tuple[str, ...]
    first_year: int

    def condition(self, draws: Draws) -> BiomassPast[GrowthFunction]:
        settings = self.settings
        model = GrowthFunction(settings.grow, settings.start)
        rate, first = min(settings.past_rate, settings.max_fbar), _FIRST_YEAR - settings.past_years
        biomass = np.full((draws.size, settings.past_years + 1), settings.start)
        for at in range(settings.past_years):
            now = biomass[:, at]
            biomass[:, at + 1] = model.with_noise(draws, first + at, now, rate * now, NO_EFFECTS)
        return BiomassPast(first, model, biomass, rate * biomass[:, :-1])

    def start(
        self, conditioned: BiomassPast[GrowthFunction], draws: Draws, years: int
    ) -> Sequence[BiomassPopulation]:
        grow = partial(conditioned.model.with_noise, draws)
        return [BiomassPopulation(conditioned, grow, self.settings, draws, years)]

    def reference_points(self, stock: str, given: Mapping[str, float]) -> Mapping[str, float]:
        return {}
