"""The settings and dynamics of a life history that is fished by length."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from mse.data.stock import Stock
from mse.errors import InputError
from mse.notes import note
from mse.parts.registry import register
from mse.randomness import Draws
from mse.roles.operating_model import Dynamics
from operating_models.age.length_and_age.age_length import AgeLengthGrid
from operating_models.age.length_and_age.population import LengthPast, LengthPopulation
from operating_models.age.life_history import LifeHistoryDynamics, LifeHistoryModel
from operating_models.age.life_table import Traits
from operating_models.fished_model import FishedPopulation, OneStockDynamics
from operating_models.history.drawn import DrawnPositive


@register("length_and_age")
class LengthAndAge(LifeHistoryModel):
    """A life history fished by length, so that fast growers are caught first. It needs no files."""

    selectivity_l50: DrawnPositive | None = None
    """The length at 50% selection (cm). Left out, the length at 50% maturity."""

    def fit(self, stock: Stock | None) -> Dynamics:
        if self.spawning_death:
            raise InputError(
                "operating_model.spawning_death needs seasons, which this model lacks."
            )
        if self.true_points.method == "simulated":
            raise InputError(
                "operating_model.true_points.method: length_and_age has no true MSY points. Drop "
                "it, or choose life_history."
            )
        by_age = self.fit_by_age()
        note("Reference points and any depletion are worked out as if length at age were fixed.")
        return LengthDynamics(by_age, by_age.stocks, by_age.first_year)

    def traits(self, draws: Draws | None) -> Traits:
        traits = super().traits(draws)
        return (
            replace(traits, selectivity_l50=traits.l50) if self.selectivity_l50 is None else traits
        )


@dataclass(frozen=True)
class LengthDynamics(OneStockDynamics[LengthPast]):
    """The recruits and Fbar of the same life history `by_age`, with a stock by length as well."""

    by_age: LifeHistoryDynamics
    stocks: tuple[str, ...]
    first_year: int

    def condition(self, draws: Draws) -> LengthPast:
        model, ages = self.by_age.settings, self.by_age.ages
        table = model.table(ages, draws)
        grid = AgeLengthGrid.of(ages, table.lengths, table.traits, model.length_cv)
        return LengthPast.replay(self.by_age.condition(draws), grid)

    def start(
        self, conditioned: LengthPast, draws: Draws, years: int
    ) -> Sequence[FishedPopulation]:
        return [LengthPopulation(conditioned, self.by_age.settings, draws, years)]

    def reference_points(self, stock: str, given: Mapping[str, float]) -> Mapping[str, float]:
        return self.by_age.reference_points(stock, given)
