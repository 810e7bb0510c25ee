"""A stock by age that is fished, surveyed and managed in seasons."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from mse.data.stock import Stock
from mse.errors import InputError
from mse.notes import note
from mse.parts.registry import register
from mse.parts.settings import NonNegative
from mse.randomness import Draws
from mse.roles.assessment import Histories
from mse.roles.operating_model import OperatingModel
from operating_models.age.dynamics import AgeDynamics, age_dynamics
from operating_models.age.past import AgePast
from operating_models.age.seasonal_population import SeasonalPopulation
from operating_models.fished_model import FishedPopulation, OneStockDynamics


@register("seasonal")
class Seasonal(OperatingModel):
    """Another model by age, in seasons of equal length. Weights stay the same through the year."""

    model: OperatingModel = Field(default_factory=lambda: OperatingModel.parse({}))
    """The stock: `age_structured` or `life_history`, with its settings."""
    effort: Annotated[tuple[NonNegative, ...], Field(min_length=1, max_length=12)] = (1, 1, 1, 1)
    """How the fleet spreads its F: one weight for each season."""

    @property
    def reads_stock(self) -> bool:
        return self.model.reads_stock

    def fit(self, stock: Stock | None) -> "SeasonalDynamics":
        if not any(self.effort):
            raise InputError("operating_model.effort: every season is closed. Open at least one.")
        yearly = age_dynamics(self.model, stock, "operating_model.model")
        if yearly.dies_after_spawning or len(set(self.effort)) > 1:
            if yearly.has_long_run:
                raise InputError(
                    "operating_model.model.true_points.method=simulated runs the model in whole "
                    "years, so it needs the same effort in every season. Drop one of them."
                )
            note("Derived reference points take fishing and M as even through the year.")
        return SeasonalDynamics(
            yearly, self.effort, yearly.stocks, yearly.first_year, len(self.effort)
        )


@dataclass(frozen=True)
class SeasonalDynamics(OneStockDynamics[AgePast]):
    """The yearly model's past, with a future in seasons."""

    yearly: AgeDynamics
    effort: tuple[float, ...]
    stocks: tuple[str, ...]
    first_year: int
    seasons: int

    def condition(self, draws: Draws) -> AgePast:
        return self.yearly.condition(draws)

    def past_by_age(self, conditioned: AgePast) -> Histories:
        return self.yearly.past_by_age(conditioned)

    def start(self, conditioned: AgePast, draws: Draws, years: int) -> Sequence[FishedPopulation]:
        model, shares = self.yearly.settings, np.array(self.effort) / sum(self.effort)
        pulse = self.yearly.dies_after_spawning
        return [SeasonalPopulation(conditioned, model, draws, years, shares, pulse)]

    def identity(self, stock: str) -> str:
        return self.yearly.identity(stock)

    def reference_points(self, stock: str, given: Mapping[str, float]) -> Mapping[str, float]:
        return self.yearly.reference_points(stock, given)
