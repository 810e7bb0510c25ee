"""A stock from its life history, followed in cells of age and length (ICES 1999, section 2.5)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import cast

from mse.data.advice import Advice
from mse.data.stock import Stock
from mse.errors import InputError
from mse.notes import note
from mse.numerics.arrays import Array
from mse.parts.registry import register
from mse.randomness import Draws
from mse.roles.operating_model import Dynamics, Population
from mse.roles.step import Step
from operating_models.age.length_and_age.age_length import AgeLengthGrid
from operating_models.age.length_and_age.population import LengthPast, LengthPopulation
from operating_models.age.life_history import LifeHistoryDynamics, LifeHistoryModel
from operating_models.history.drawn import DrawnPositive


@register("length_and_age")
class LengthAndAge(LifeHistoryModel):
    """A life history fished by length, so that fast growers are caught first. It needs no files."""

    selection_l50: DrawnPositive | None = None
    """The length at 50% selection (cm). Left out, the length at 50% maturity."""

    def fit(self, stock: Stock | None) -> "LengthDynamics":  # type: ignore[override]
        if self.spawning_death:
            raise InputError(
                "operating_model.spawning_death needs seasons, which this model lacks."
            )
        by_age = super().fit(stock)
        note("Reference points and any depletion are worked out as if length at age were fixed.")
        return LengthDynamics(by_age, by_age.stocks, by_age.first_year)

    def _traits(self, draws: Draws | None) -> dict[str, Array]:
        traits = super()._traits(draws)
        return {"selection_l50": traits["l50"]} | traits


@dataclass(frozen=True)
class LengthDynamics(Dynamics):
    """The recruits and Fbar of the same life history `by_age`, with a stock by length as well."""

    by_age: LifeHistoryDynamics
    stocks: tuple[str, ...]
    first_year: int

    def condition(self, draws: Draws) -> LengthPast:
        model, ages = self.by_age.settings, self.by_age.ages
        table = model.table(ages, draws)
        grid = AgeLengthGrid.of(
            ages, table.lengths, table.traits["linf"], table.traits["k"], model.length_cv
        )
        return LengthPast.replay(self.by_age.condition(draws), grid)

    def start(self, conditioned: LengthPast, draws: Draws, years: int) -> Sequence[Population]:
        model = self.by_age.settings
        return [LengthPopulation(conditioned, model.scenarios, model.max_fbar, draws, years)]

    def advance(
        self, truth: Sequence[Population], removals: Sequence[Advice], step: Step
    ) -> Sequence[Population]:
        cast(LengthPopulation, truth[0]).advance(removals[0])
        return truth

    def reference_points(self, stock: str, given: Mapping[str, float]) -> Mapping[str, float]:
        return self.by_age.reference_points(stock, given)
