"""Several stocks, caught together by several fleets."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import Field

from mse.data.advice import Advice, shortfall
from mse.data.diet import Diet
from mse.data.stock import Stock
from mse.errors import InputError, suggest
from mse.formats.diet import DietTables
from mse.formats.stock_files import StockFiles
from mse.loop.simulate import stock_draws
from mse.notes import about, collect_notes, note
from mse.numerics.arrays import Array, dense, ratio, total
from mse.parts.registry import register
from mse.parts.settings import NonNegative, Settings, Share, Whole
from mse.population.fleets import Fleet, FleetCatches, Fleets
from mse.population.measures import NO_MEASURES, Measures
from mse.randomness import Draws
from mse.roles.operating_model import Dynamics, OperatingModel
from mse.roles.step import Step
from operating_models.age.dynamics import AgeDynamics, age_dynamics
from operating_models.age.past import AgePast
from operating_models.age.population import MAX_RECRUIT_ITERATIONS, AgePopulation, Community
from operating_models.age.predation import Predators
from operating_models.units.economics import Costs


class Member(Settings):
    """One stock of the fishery."""

    model: OperatingModel = Field(default_factory=lambda: OperatingModel.parse({}))
    """Its dynamics: any model by age, with its settings. The fleets are the fishery's."""
    stock: StockFiles | None = None
    """Its files, if the model is conditioned on data."""


class Predation(Settings):
    """Part of a prey's M follows its predator's biomass, relative to the last historical year."""

    predator: str
    """The stock that eats."""
    prey: str
    """The stock that is eaten."""
    share: Share = 0.5
    """The share of the prey's usual M that this predator causes."""
    to_age: Whole | None = None
    """The oldest age that is eaten. Left out, all."""


class TradingFleet(Fleet, Costs):
    """One fleet. Its effort is 1 in the last historical year."""

    price: dict[str, NonNegative] = Field(default_factory=dict)
    """By stock, what a tonne of its landings sells for."""


@register("mixed")
class Mixed(OperatingModel, Fleets):
    """Each stock has its own procedure, and fleets decide their effort from all their quotas."""

    stocks: dict[str, Member] = Field(min_length=1)
    """The stocks, by name. Their histories must end in the same year."""
    fleets: dict[str, TradingFleet] = Field(  # type: ignore[assignment]
        default_factory=lambda: {"fleet": TradingFleet()}, min_length=1
    )
    """The fleets, by name."""
    over_quota: Literal["landed", "discarded"] = "discarded"
    """What becomes of the catch beyond a quota. It is in the catch data either way."""
    predation: tuple[Predation, ...] = ()
    """Who eats whom, by shares of M."""
    diet: DietTables | None = None
    """Who eats whom, by tables of rations and suitability. A prey with no `residual_m` keeps its
    own M while the stocks are as in their last three years."""
    recruitment_correlation: Share = 0.0
    """The correlation between any two stocks' yearly recruitment shocks."""

    @property
    def reads_stock(self) -> bool:
        return False

    def fit(self, stock: Stock | None) -> "MixedDynamics":
        fits = {name: _fit_member(name, member) for name, member in self.stocks.items()}
        members = {name: dynamics for name, (dynamics, _) in fits.items()}
        if len({each.first_year for each in members.values()}) > 1:
            ends = ", ".join(f"{name} in {each.first_year - 1}" for name, each in members.items())
            raise InputError(
                f"operating_model.stocks: the histories end in different years ({ends}). "
                "Cut them to the same one."
            )
        with collect_notes():
            pasts = {name: each.condition(Draws(0, range(1))) for name, each in members.items()}
        self.check({name: past.stock.ages for name, past in pasts.items()}, "operating_model.")
        for name, past in pasts.items():
            if past.units and any(past.units.structure.fleets):
                raise InputError(
                    f"operating_model.stocks.{name}.model: it has fleets of its own. Give them as "
                    "operating_model.fleets, or run that stock alone."
                )
        for name, fleet in self.fleets.items():
            for other in fleet.price.keys() - members.keys():
                where = f"operating_model.fleets.{name}.price.{other}"
                raise InputError(f"{where}: no such stock. {suggest(other, members)}")
        for link in self.predation:
            for name in {link.predator, link.prey} - members.keys():
                raise InputError(
                    f"operating_model.predation: no stock is called '{name}'. "
                    f"{suggest(name, members)}"
                )
            if sum(each.share for each in self.predation if each.prey == link.prey) > 1:
                raise InputError(
                    f"operating_model.predation: the shares of {link.prey}'s M add up to more "
                    "than 1. Lower them."
                )
        first_year = next(iter(members.values())).first_year
        files = tuple(path for _, read in fits.values() if read for path in read.sources)
        if self.diet and self.predation:
            raise InputError("operating_model: give diet or predation, not both.")
        predators = Predators.fit(self.diet.read(), members) if self.diet else None
        return MixedDynamics(self, members, tuple(members), first_year, files, predators)


def _fit_member(name: str, member: Member) -> tuple[AgeDynamics, Stock | None]:
    key = f"operating_model.stocks.{name}"
    if member.stock is not None and not member.model.reads_stock:
        raise InputError(f"{key}.stock: {member.model.label} reads no files. Drop it.")
    with collect_notes() as notes:
        try:
            stock = member.stock.read() if member.stock else None
            dynamics = age_dynamics(member.model, stock, "model")
            dynamics.refuse_pulse()
        except InputError as error:
            raise InputError(f"{key}: {error}") from None
    for text in notes:
        note(about(name, text, f"{name}: "))
    return dynamics, stock


@dataclass(frozen=True)
class MixedDynamics(Dynamics[list[AgePast], AgePopulation]):
    """Each stock's series gain `over_quota` (t), and for each fleet its effort and choke.

    `effort_<fleet>` is the same in every stock. `choke_<fleet>` is 1 in the stock whose quota the
    fleet would use up first.
    """

    settings: Mixed
    members: Mapping[str, AgeDynamics]
    stocks: tuple[str, ...]
    first_year: int
    files: tuple[Path, ...]
    predators: Predators | None = None

    @property
    def sources(self) -> tuple[Path, ...]:
        return self.files

    def fishing_fleets(self) -> Fleets:
        return self.settings

    def known_diet(self) -> Diet | None:
        return self.predators.diet if self.predators else None

    def condition(self, draws: Draws) -> list[AgePast]:
        pasts = {name: x.condition(self._draws(draws, name)) for name, x in self.members.items()}
        return list((self.predators.rebuilt(pasts) if self.predators else pasts).values())

    def start(
        self, conditioned: list[AgePast], draws: Draws, years: int
    ) -> Sequence[AgePopulation]:
        return self.start_under({}, conditioned, draws, years)

    def start_under(
        self, measures: Mapping[str, Measures], conditioned: list[AgePast], draws: Draws, years: int
    ) -> Sequence[AgePopulation]:
        truth, community = [], Community(draws, self.settings.recruitment_correlation)
        for past, (name, member) in zip(conditioned, self.members.items(), strict=True):
            own = _of_gear_alone(measures.get(name, NO_MEASURES))
            if own.is_given and self.predators and name in self.predators.web.cells:
                raise InputError(
                    f"measures: {name} is in operating_model.diet, which cannot follow a change of "
                    "gear. Drop one of them, or use operating_model.predation."
                )
            population = member.population(past, self._draws(draws, name), years, own, community)
            of_fleets = [f"{x}_{k}" for k in self.settings.fleets for x in ("effort", "choke")]
            for column in ("over_quota", *of_fleets):
                population.series[column] = np.zeros_like(population.series["catch"])
            truth.append(population)
        if self.predators:
            self.predators.start(dict(zip(self.stocks, truth, strict=True)))
        return truth

    def advance(
        self, truth: Sequence[AgePopulation], removals: Sequence[Advice], step: Step
    ) -> Sequence[AgePopulation]:
        stocks = dict(zip(self.stocks, truth, strict=True))
        self._apply_predation(stocks)
        residual = self.predators.residual_m(stocks) if self.predators else {}
        for left in reversed(range(MAX_RECRUIT_ITERATIONS)):
            pairs = zip(stocks.items(), removals, strict=True)
            fished = self.settings.fish(
                {name: each.quota_stock(aim) for (name, each), aim in pairs}
            )
            if not left:
                break
            moved = [
                each.match_recruits(f) for each, f in zip(stocks.values(), fished.f, strict=True)
            ]
            if self.predators:
                f = dict(zip(stocks, fished.f, strict=True))
                moved.append(self.predators.match(stocks, residual, f))
            if not any(moved):
                break
        for at, population in enumerate(stocks.values()):
            self._take_catch(population, fished, at)
        self._book_fleets(stocks, fished, step.year)
        return truth

    def estimated_past(self, stock: str) -> Mapping[str, tuple[int, Array]]:
        return self.members[stock].estimated_past(stock)

    def identity(self, stock: str) -> str:
        return f"{stock}: {self.members[stock].identity(stock)}"

    def reference_points(self, stock: str, given: Mapping[str, float]) -> Mapping[str, float]:
        return self.members[stock].reference_points(stock, given)

    def f_at_spr(self, stock: str, share: float, summed: bool = False) -> float | None:
        return self.members[stock].f_at_spr(stock, share, summed)

    def _draws(self, draws: Draws, stock: str) -> Draws:
        return stock_draws(draws, stock, len(self.stocks))

    def _apply_predation(self, stocks: Mapping[str, AgePopulation]) -> None:
        multipliers = {link.prey: np.ones((1, 1)) for link in self.settings.predation}
        for link in self.settings.predation:
            predator, ages = stocks[link.predator], stocks[link.prey].ages
            biomass = total(predator.numbers * predator.schedule.stock_wt)
            relative = ratio(biomass, predator.past.stock.biomass[:, -1], 1.0)
            eaten = ages.values <= (ages.last if link.to_age is None else link.to_age)
            multipliers[link.prey] = multipliers[link.prey] + link.share * eaten * (
                relative[:, None] - 1
            )
        for name, multiplier in multipliers.items():
            prey = stocks[name]
            true = prey.schedule._replace(m=dense(prey.schedule.m * multiplier))
            prey.set_schedules(true, prey.known_schedule)

    def _take_catch(self, population: AgePopulation, fished: FleetCatches, at: int) -> None:
        caught, over = total(fished.catch[:, :, at]), fished.over_quota[:, at]
        series, now = population.series, population.now
        series["over_quota"][:, now] = over
        for row, fleet in enumerate(self.settings.fleets):
            series[f"effort_{fleet}"][:, now] = fished.effort[:, row]
            series[f"choke_{fleet}"][:, now] = fished.choke[:, row] == at
        discarded = ratio(over, caught, 0.0) if self.settings.over_quota == "discarded" else None
        population.fish(fished.f[at], shortfall(caught, total(fished.quota[:, :, at])), discarded)

    def _book_fleets(
        self, stocks: Mapping[str, AgePopulation], fished: FleetCatches, year: int
    ) -> None:
        """A stock's catch is shared as its counted catch was, and a fleet's costs by revenue."""
        fleets, books = self.settings.fleets, dict[str, dict[str, Array]]()
        for at, (name, population) in enumerate(stocks.items()):
            counted = kept = fished.catch[:, :, at]
            if self.settings.over_quota == "discarded":
                kept = np.minimum(counted, fished.quota[:, :, at])
            whole = {k: x[:, year - population.first_year] for k, x in population.series.items()}
            own = {
                "catch": _shared(whole["catch"], counted),
                "landings": _shared(whole["landings"], kept),
            }
            own |= {
                "discards": np.maximum(own["catch"] - own["landings"], 0.0),
                "effort": fished.effort,
            }
            if any(x.price or x.cost or x.fixed_cost for x in fleets.values()):
                own["revenue"] = own["landings"] * [x.price.get(name, 0.0) for x in fleets.values()]
            books[name] = own
        revenues = [own["revenue"] for own in books.values() if "revenue" in own]
        for name, population in stocks.items():
            for row, (label, fleet) in enumerate(fleets.items()):
                own = {quantity: values[:, row] for quantity, values in books[name].items()}
                if revenues:
                    earned = total(np.stack([each[:, row] for each in revenues], axis=1))
                    share = ratio(own["revenue"], earned, 1 / len(stocks))
                    own["profit"] = share * fleet.profit(earned, own["effort"])
                tables = population.by_fleet.setdefault(label, {})
                for quantity, values in own.items():
                    if quantity not in tables:
                        years = population.last_year - self.first_year + 1
                        tables[quantity] = np.zeros((population.size, years))
                    tables[quantity][:, year - self.first_year] = values


def _shared(whole: Array, parts: Array) -> Array:
    """(replicate,) in the proportions of (replicate, fleet)."""
    return whole[:, None] * ratio(parts, total(parts)[:, None], 0.0)


def _of_gear_alone(measures: Measures) -> Measures:
    """Refuses those that would take the place of the fishery's own rules on effort."""
    for key in ("fleets", "areas", "closures", "max_effort"):
        if getattr(measures, key) != getattr(NO_MEASURES, key):
            raise InputError(
                f"measures.{key}: in a mixed fishery a fleet's effort follows all its quotas. Set "
                "its quota_share and max_effort under operating_model.fleets. Only measures of "
                "gear apply."
            )
    return measures
