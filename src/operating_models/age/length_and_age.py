"""A stock from its life history, followed by length within each age (ICES 1999, section 2.5)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from mse.data.stock import Stock
from mse.errors import InputError
from mse.notes import note
from mse.parts.registry import register
from mse.randomness import Draws
from mse.roles.operating_model import Dynamics
from operating_models.age.dynamics import AgeDynamics
from operating_models.age.life_history import LifeHistoryDynamics, LifeHistoryModel
from operating_models.age.life_table import Traits
from operating_models.age.past import AgePast
from operating_models.age.unit_pasts import replayed_by_length
from operating_models.history.drawn import DrawnPositive
from operating_models.units.building import build_structure


@register("length_and_age")
class LengthAndAge(LifeHistoryModel):
    """A life history fished by length, so that fast growers are caught first. It needs no files."""

    selectivity_l50: DrawnPositive | None = None
    """The length at 50% selection (cm). Left out, the length at 50% maturity."""

    @property
    def has_units(self) -> bool:
        return True

    def fit(self, stock: Stock | None) -> Dynamics:
        if self.true_points.method == "simulated":
            raise InputError(
                "operating_model.true_points.method: length_and_age has no true MSY points. Drop "
                "it, or choose life_history."
            )
        by_age = self.fit_by_age()
        by_age.refuse_pulse()
        note("Reference points and any depletion are worked out as if length at age were fixed.")
        return LengthDynamics(self, by_age, by_age.stocks, by_age.first_year, by_age.seasons)

    def traits(self, draws: Draws | None) -> Traits:
        traits = super().traits(draws)
        return (
            replace(traits, selectivity_l50=traits.l50) if self.selectivity_l50 is None else traits
        )


@dataclass(frozen=True)
class LengthDynamics(AgeDynamics):
    """The recruits and Fbar of the same life history `by_age`, fished again by length.

    A fish keeps its mid-year length all year. Weight, maturity and M go by age.
    """

    settings: LengthAndAge
    by_age: LifeHistoryDynamics
    stocks: tuple[str, ...]
    first_year: int
    seasons: int

    def condition(self, draws: Draws) -> AgePast:
        morphs = self.by_age.morphs(draws, follows_lengths=True)
        structure = build_structure(self.settings, self.by_age.ages, morphs)
        return replayed_by_length(self.by_age.condition(draws), structure)

    def f_at_spr(self, stock: str, share: float, summed: bool = False) -> float | None:
        return self.by_age.f_at_spr(stock, share, summed)

    def reference_points(self, stock: str, given: Mapping[str, float]) -> Mapping[str, float]:
        return self.by_age.reference_points(stock, given)
