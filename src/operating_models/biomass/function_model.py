"""A user's own biomass dynamics, written as one function."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import cast

import numpy as np

from mse.data.advice import Advice
from mse.data.belief import Belief
from mse.data.stock import Stock
from mse.data.survey import SurveyKind
from mse.extending.functions import Function, own_settings, part_of
from mse.numerics.arrays import Array, ratio, read_only
from mse.parts.settings import Count, NonNegative, Positive, Share
from mse.randomness import Draws
from mse.roles.operating_model import Dynamics, OperatingModel, Population
from mse.roles.step import Step
from operating_models.truth import Truth

Growth = Callable[[Array, Array, Array], Array]
_FIRST_YEAR = 2026


class FunctionModel(OperatingModel):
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

    def grow(self, biomass: Array, catch: Array, noise: Array) -> Array:
        """Next year's biomass."""
        raise NotImplementedError

    def fit(self, stock: Stock | None) -> Dynamics:
        return _Dynamics(self, ("stock",), _FIRST_YEAR)


def biomass_model(function: Function) -> type[OperatingModel]:
    """Make an operating model of `function(biomass, catch, noise, ...)`: next year's biomass.

    The three arguments are (replicate,), and `noise` is standard normal.
    """

    class Model(FunctionModel):
        def grow(self, biomass: Array, catch: Array, noise: Array) -> Array:
            return np.maximum(
                function(biomass, catch, noise, **own_settings(self, FunctionModel)), 0.0
            )

    return cast(type[OperatingModel], part_of(function, Model, given=3))


@dataclass(frozen=True)
class _Dynamics(Dynamics):
    model: FunctionModel
    stocks: tuple[str, ...]
    first_year: int

    def condition(self, draws: Draws) -> None:
        return None

    def start(self, conditioned: None, draws: Draws, years: int) -> Sequence[Population]:
        return [_Biomass(self.model, draws, years)]

    def advance(
        self, truth: Sequence[Population], removals: Sequence[Advice], step: Step
    ) -> Sequence[Population]:
        cast(_Biomass, truth[0]).fish(step.year, removals[0])
        return truth

    def reference_points(self, stock: str, given: Mapping[str, float]) -> Mapping[str, float]:
        return {}


class _Biomass(Truth):
    def __init__(self, model: FunctionModel, draws: Draws, years: int) -> None:
        super().__init__(_FIRST_YEAR - model.past_years, _FIRST_YEAR, years, draws.size)
        self.model, self.draws = model, draws
        self.biomass = np.full((draws.size, model.past_years + years + 1), model.start)
        for year in range(self.first_year, _FIRST_YEAR):
            self.fish(year, Advice(np.ones(draws.size), "effort"))

    def fish(self, year: int, removal: Advice) -> None:
        at, model = year - self.first_year, self.model
        biomass = self.biomass[:, at].copy()
        scale = {"f": biomass, "effort": model.past_rate * biomass}.get(removal.kind, 1.0)
        catch = np.minimum(removal.value * scale, model.max_fbar * biomass)
        rate, untaken = ratio(catch, biomass, 0.0), 1 - ratio(catch, removal.value * scale, 1.0)
        for name, value in (
            ("ssb", biomass),
            ("biomass", biomass),
            ("fbar", rate),
            ("shortfall", untaken),
        ):
            self.series[name][:, at] = value
        for table in (self.series, self.reported):
            table["catch"][:, at] = table["landings"][:, at] = catch
        self.reported["effort"][:, at] = ratio(rate, model.past_rate, 0.0)
        self.biomass[:, at + 1] = model.grow(biomass, catch, self.draws.normal("process", year))

    def abundance(self, year: int, kind: SurveyKind, timing: tuple[float, float]) -> Array:
        at, time = year - self.first_year, sum(timing) / 2
        return (1 - time) * self.biomass[:, at, None] + time * self.biomass[:, at + 1, None]

    def reveal(self, year: int) -> Belief:
        stop = year - self.first_year + 1
        series = {
            name: read_only(self.series[name][:, :stop]) for name in ("ssb", "biomass", "fbar")
        }
        now = _Outlook(self.model.grow, self.biomass[:, stop].copy())
        return Belief(
            np.zeros(self.size, np.int8),
            year,
            series=series,
            forecast=partial(now.after, series["fbar"][:, -1]),
        )


@dataclass(frozen=True)
class _Outlook:
    grow: Growth
    biomass: Array

    def after(self, status_quo: Array, catches: Array) -> "_Outlook":
        biomass = self.biomass
        for catch in catches.T:
            taken = np.where(np.isnan(catch), status_quo * biomass, np.minimum(catch, biomass))
            biomass = self.grow(biomass, taken, np.zeros_like(biomass))
        return _Outlook(self.grow, biomass)

    def ssb(self, fbar: Array) -> Array:
        return self.biomass

    def ssb_after(self, fbar: Array) -> Array:
        return self.after(fbar, self.catch(fbar)[:, None]).biomass

    def catch(self, fbar: Array, landings_only: bool = False) -> Array:
        return fbar * self.biomass
