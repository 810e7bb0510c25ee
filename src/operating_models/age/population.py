"""A true stock by age, fished and aged one year at a time."""

from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar, NamedTuple

import numpy as np

from mse.data.advice import Advice, AdviceKind, Target, shortfall
from mse.data.ages import Ages
from mse.data.belief import Belief
from mse.data.biology import Biology
from mse.data.biomass_index import WeightAtAge
from mse.data.estimates import StockAtAge
from mse.data.survey import SurveyKind
from mse.histories.year_in_progress import YearInProgress
from mse.notes import note
from mse.numerics.arrays import Array, dense, ratio, read_only, total
from mse.numerics.weighted_total import weighted_total
from mse.population.catch_equation import (
    baranov,
    fbar_for,
    ssb_at,
    survival_to,
    survival_to_spawning,
    yield_at,
)
from mse.population.fleets import QuotaStock
from mse.population.growth import LengthAtAge, spread
from mse.population.indexed import fished_biomass, index_weights
from mse.population.next_year import next_year, year_after
from mse.population.schedule import Schedule
from mse.randomness import Draws, heavy_tailed
from mse.roles.operating_model import Breakdowns
from operating_models.age.fleet_split import FleetSplit, reweighted
from operating_models.age.past import AgePast
from operating_models.age.schedules import affected, after_discarding, mean_biology, usual_schedule
from operating_models.fished_model import FishedModel, FishedPopulation
from operating_models.scenarios.base import NO_EFFECTS, Effects

MAX_RECRUIT_ITERATIONS = 100
_ASSUMED = ("m", "landed_fraction")  # Managers keep to the usual values, whatever a scenario does.


class Community(NamedTuple):
    """What joins a stock to the others of a mixed fishery, whose fleets set its F."""

    draws: Draws
    """The streams that they share."""
    correlation: float
    """That between their yearly recruitment shocks."""


class AgePopulation(FishedPopulation):
    """Numbers, F and catch at age, (replicate, year, age), from the first historical year.

    A year is opened, which sets `schedule` and `numbers` on 1 January; then fished; then the next
    is opened. `known_schedule` is the year as managers take it to be.
    """

    varies: ClassVar[bool] = False
    """Whether each replicate's schedules change by year, even without scenarios."""
    ages: Ages
    schedule: Schedule
    known_schedule: Schedule
    numbers: Array

    def __init__(
        self,
        past: AgePast,
        model: FishedModel,
        draws: Draws,
        years: int,
        community: Community | None = None,
    ) -> None:
        stock = past.stock
        self.past, self.ages, self.community = past, stock.ages, community
        self.usual_selectivity = past.schedule.selectivity
        self.by_fleet: dict[str, dict[str, Array]] = {}
        """What the fleets of a mixed fishery take from it."""
        super().__init__(range(stock.first_year, stock.last_year + 1), years, model, draws)
        self.real, self.surveys, self.catch_sd = past.real, past.surveys, past.catch_sd
        self.ssb_in_tonnes = past.ssb_in_tonnes
        self.length_classes = past.lengths.classes if past.lengths else None
        self.length_key = past.lengths.stock_key if past.lengths else None
        self.deviation = past.recruitment.last
        self.later_biology = past.later and past.corrections.believed(past.later)
        self.catch_multipliers = past.corrections.catch
        self.fitted, self._fleet_shares = past.fitted, dict[int, Array]()
        self._fleet_efforts: dict[int, Array] = {}  # Over the whole fishery's, if they differ.
        self._shared_out = past.fleets if past.fleets and past.fleets.wanted is not None else None
        varies = self.varies or bool(model.scenarios or community) or self._shared_out is not None

        def with_room(table: Array, usual: Array | float = 0.0) -> Array:
            by_replicate = past.resampled or varies or np.shape(usual)[:1] > (1,)
            rows = draws.size if by_replicate else table.shape[0]
            room = np.empty((rows, stock.n_years + years, len(stock.ages)))
            room[:, : stock.n_years] = table[:, : stock.n_years]
            room[:, stock.n_years :] = usual if np.isscalar(usual) else np.expand_dims(usual, 1)
            return room

        self.stock_n, self.f = with_room(stock.stock_n), with_room(stock.f)
        self.catch_n = with_room(past.catch_n)
        tables = stock.biology.tables()
        self.biology = Biology(
            **{name: with_room(tables[name], getattr(past.schedule, name)) for name in tables},
            absent={
                name: np.pad(mask[:, : stock.n_years], ((0, 0), (0, years), (0, 0)))
                for name, mask in stock.biology.absent.items()
            },
        )
        assumed = {name: getattr(self.biology, name).copy() for name in _ASSUMED if varies}
        if past.believed_m is not None:
            assumed["m"][:, : stock.n_years] = past.believed_m
        self._known_biology = past.corrections.believed(replace(self.biology, **assumed))
        self.summarise_history()
        self.open_next_year(year_after(stock))

    def advance(self, removal: Advice, season: int = 0) -> None:
        target = removal.target(self.f_per_effort)
        if self._shared_out is not None:
            self._share_out(self._shared_out, target)
        for left in reversed(range(MAX_RECRUIT_ITERATIONS)):
            fbar = np.minimum(target.fbar(self._fbar_for), self.max_fbar)
            f = fbar[:, None] * self.schedule.selectivity
            # Kernel recruits jump with SSB, so they may never settle. The last word is then F's.
            if not left or not self.match_recruits(f):
                break
        self.fish(f, self._shortfall(target, fbar))

    def _share_out(self, fleets: FleetSplit, target: Target) -> None:
        """Give the open year the mix of fleets under which each takes its share of the catch."""

        def fbar_under(schedule: Schedule) -> Array:
            def solve(weight: Array, landings_only: bool) -> Array:
                return fbar_for(weight, self.numbers, schedule, self.max_fbar, landings_only)

            return np.minimum(target.fbar(solve), self.max_fbar)

        shares, *mix = fleets.share_out(
            self.numbers, self.counted_schedule(), self.ages, fbar_under
        )
        self._fleet_shares[self.year] = shares
        usual = total(fleets.usual * self.schedule.selectivity[:, None])
        self._fleet_efforts[self.year] = ratio(total(shares * mix[0][:, None]), usual, 0.0)
        self.set_schedules(reweighted(self.schedule, *mix), reweighted(self.known_schedule, *mix))

    def fleet_shares(self, year: int) -> Array:
        assert self.past.fleets is not None
        if year < self.projection_year:
            return self.past.fleets.past[:, year - self.first_year]
        return self._fleet_shares.get(year, self.past.fleets.usual)

    def fitted_catches(self, year: int) -> tuple[Array, Array]:
        """The landings and the discards (t) of the fleets of the fit: (replicate, fleet)."""
        fleets, at, biology = self.past.fleets, year - self.first_year, self.biology
        assert fleets is not None
        shares, caught = self.fleet_shares(year), self.catch_n[:, at]
        landed = biology.landed_fraction[:, at]
        return (
            fleets.parts(shares, caught * landed * biology.landings_wt[:, at]),
            fleets.parts(shares, caught * (1 - landed) * biology.discards_wt[:, at]),
        )

    def match_recruits(self, f: Array) -> bool:
        """Match recruits at age 0 to the spawning that `f` allows. True if any changed."""
        if self.ages.first or self._seen_recruits is not None:
            return False
        schedule = self.schedule
        recruits = self._recruits(
            weighted_total(self.spawners(f), schedule.maturity * schedule.stock_wt)
        )
        moving = np.abs(recruits - self.numbers[:, 0]) > 1e-13 * recruits
        self.numbers[:, 0] = np.where(moving, recruits, self.numbers[:, 0])
        return bool(moving.any())

    def spawners(self, f: Array) -> Array:
        """The numbers that are alive at spawning time under F at age."""
        schedule = self.schedule
        if not (schedule.f_spawn.any() or schedule.m_spawn.any()):
            return self.numbers
        return self.numbers * survival_to_spawning(f, schedule)

    def set_schedules(self, true: Schedule, known: Schedule) -> None:
        """Set and record the open year's rates."""
        self.schedule, self.known_schedule = true, known
        if true is not self.past.schedule:
            for name, table in self.biology.tables().items():
                table[:, self.now] = getattr(true, name)
            self._known_biology.landed_fraction[:, self.now] = known.landed_fraction
            self._known_biology.m[:, self.now] = known.m / self.past.corrections.m

    def quota_stock(self, removal: Advice) -> QuotaStock:
        """The open year as the fleets of a mixed fishery meet it."""
        counted = self.counted_schedule()
        return QuotaStock(
            self.ages, self.numbers, counted, self.f_per_effort, removal, self.max_fbar
        )

    def check_advice(self, kind: AdviceKind) -> None:
        """Whatever is advised, the fleets of a mixed fishery decide on an effort."""
        super().check_advice("effort" if self.community else kind)

    def fish(self, f: Array, untaken: Array, discarded: Array | None = None) -> None:
        """Apply F at age (replicate, age) all through the open year, and open the next.

        A share (replicate,) of what would be landed may be `discarded`.
        """
        if discarded is not None:
            both = self.schedule, self.known_schedule
            self.set_schedules(*(after_discarding(each, discarded) for each in both))
        m = self.schedule.m
        self.record_year(f, baranov(self.numbers, f, m), self.spawners(f), untaken)
        self.open_next_year(next_year(self.numbers, f + m, self.ages.plus_group))

    def record_year(self, f: Array, catch_n: Array, spawners: Array, untaken: Array) -> None:
        """Record the open year. `spawners` are the numbers alive at spawning time."""
        now, schedule, effects = self.now, self.schedule, self.effects[self.year]
        f = self.unless_collapsed(f)
        self.stock_n[:, now], self.f[:, now], self.catch_n[:, now] = self.numbers, f, catch_n
        landings, discards = _weigh(catch_n, schedule)
        fbar = self.ages.mean_f(f)
        values = {
            "ssb": weighted_total(spawners, schedule.maturity * schedule.stock_wt),
            "biomass": weighted_total(self.numbers, schedule.stock_wt),
            "recruits": self.numbers[:, 0],
            "fbar": fbar,
            "catch": landings + discards,
            "landings": landings,
            "discards": discards,
            "shortfall": untaken,
        }
        for name, value in values.items():
            self.series[name][:, now] = value
        if effects is not NO_EFFECTS:
            landings, discards = _weigh(catch_n * effects.reported, self.known_schedule)
        self.reported["catch"][:, now] = landings + discards
        self.reported["landings"][:, now] = landings
        self.reported["effort"][:, now] = ratio(fbar, self.f_per_effort, 0.0)

    def open_next_year(self, stock_n: Array) -> None:
        """Set the new year's rates, and add its recruits to the numbers on 1 January."""
        self.year += 1
        if self.year > self.last_year:
            return
        now, year, past = self.now, self.year, self.past
        usual = usual_schedule(past, year, self.draws)
        self.set_schedules(*affected(usual, self.run_scenarios(usual.selectivity), self.ages))
        if year in self.catch_multipliers:
            unreported = Effects(reported=1 / self.catch_multipliers[year])
            self.effects[year] = self.effects[year].combined(unreported)

        self.numbers = self.unless_collapsed(stock_n)
        if (seen := self._in_progress) is not None and seen.older is not None:
            self.numbers = seen.older.copy()  # They have had this year's process error.
        elif past.survival_sd is not None:
            self.numbers *= np.exp(self._survival_error(past.survival_sd[:, None]))
        recruits = self._seen_recruits
        self.numbers[:, 0] += self._draw_recruits() if recruits is None else recruits
        self.stock_n[:, now] = self.numbers

    def _survival_error(self, sd: Array) -> Array:
        """The open year's, (replicate, age): as the fit has it at each age, or else with `sd`."""
        noise = self.draws.normal("survival", self.year, len(self.ages))
        if self.fitted and (process := self.fitted.process) is not None:
            noise = heavy_tailed(noise, process.n_heavy_tails, self.draws, "survival", self.year)
            sd = np.where(np.ptp(process.n_sd[:, 1:], axis=1, keepdims=True) > 0, process.n_sd, sd)
        return sd * noise

    @property
    def _in_progress(self) -> YearInProgress | None:
        return self.past.in_progress if self.year == self.projection_year else None

    @property
    def _seen_recruits(self) -> Array | None:
        """The open year's recruits, if a real survey has seen them."""
        return None if self._in_progress is None else self._in_progress.recruits

    def _draw_recruits(self) -> Array:
        shock = self.recruitment_shock(self.year)
        self.deviation = self.past.recruitment.deviation(self.deviation, shock)
        if self.ages.first:
            return self._recruits(self.series["ssb"][:, max(self.now - self.ages.first, 0)])
        # A first guess, which `match_recruits` corrects.
        fbar = self.series["fbar"][:, self.now - 1]
        return self._recruits(ssb_at(fbar, self.numbers, self.schedule))

    def note_assumptions(self) -> None:
        super().note_assumptions()
        effects = self.effects[self.year]
        changed = np.any(effects.recruitment != 1) or np.any(effects.depensation_ssb)
        if changed and self._seen_recruits is not None:
            note(
                f"A survey has seen the recruits of {self.year}, so no scenario changes them. With "
                "start=2, a scenario begins with the first that are still to come."
            )

    def recruitment_shock(self, year: int) -> Array:
        """The standard normal draw behind a year's recruitment: (replicate,)."""
        own = self.draws.normal("recruitment", year)
        if self.community is None or not (correlation := self.community.correlation):
            return own
        shared = self.community.draws.normal("common recruitment", year)
        return np.sqrt(correlation) * shared + np.sqrt(1 - correlation) * own

    def counted_schedule(self) -> Schedule:
        """The open year's schedule, with weights that give the catch counted against a TAC."""
        effects, known = self.effects[self.year], self.known_schedule
        if effects is NO_EFFECTS:
            return self.schedule
        return self.schedule._replace(
            landings_wt=known.landings_wt * effects.reported,
            discards_wt=known.discards_wt * effects.reported,
            landed_fraction=known.landed_fraction,
        )

    def _fbar_for(self, weight: Array, landings_only: bool) -> Array:
        return fbar_for(weight, self.numbers, self.counted_schedule(), self.max_fbar, landings_only)

    def _shortfall(self, target: Target, fbar: Array) -> Array:
        if not (fbar == self.max_fbar).any():
            return np.zeros(self.size)
        if not target.by_weight:
            return shortfall(fbar, target.value)
        taken = yield_at(fbar, self.numbers, self.counted_schedule(), target.landings_only)
        return shortfall(taken, target.value)

    def _recruits(self, ssb: Array) -> Array:
        process, effects = self.past.recruitment, self.effects[self.year]
        recruits = process.recruits(ssb, self.deviation)
        recruits = recruits * effects.depensated(ssb) * np.ravel(effects.recruitment)
        return self.unless_collapsed(recruits)

    def unfished_ssb(self) -> Array:
        return self.past.points["b0"]

    def summarise_history(self) -> None:
        """Fill in the historical part of every series."""
        stock = self.past.stock
        n, biology = stock.n_years, stock.biology.years(0, stock.n_years)
        landings, discards = _weigh(self.catch_n[:, :n], biology)
        self.series["ssb"][:, :n] = self.past.ssb
        for name in ("biomass", "fbar", "recruits"):
            self.series[name][:, :n] = getattr(stock, name)
        self.series["landings"][:, :n], self.series["discards"][:, :n] = landings, discards
        self.series["catch"][:, :n] = landings + discards
        unreported = self.past.corrections.catch_in(stock.years)
        if self.fitted and (scale := self.fitted.catch_scale) is not None:
            landings, discards = _weigh(self.catch_n[:, :n] / scale[:, :n], biology)
        self.reported["landings"][:, :n] = landings / unreported
        self.reported["catch"][:, :n] = (landings + discards) / unreported
        self.reported["effort"][:, :n] = ratio(stock.fbar, self.unit_fbar[:, None], 0.0)

    def abundance(self, year: int, kind: SurveyKind, timing: tuple[float, float]) -> Array:
        at = year - self.first_year
        if kind in ("ssb", "catch", "fbar"):
            return self.series[kind][:, at, None]
        numbers = self.alive(at, timing)
        if kind == "numbers":
            return numbers
        if kind == "lengths":
            return spread(dense(numbers), self._lengths().stock_key)
        biology, selectivity = self.biology.years(at, at + 1), self.past.schedule.selectivity
        return total(numbers[:, None] * index_weights(kind, biology, selectivity[:, None]))

    def fished_biomass(self, year: int) -> Array:
        at = year - self.first_year
        f = self.f[:, at]
        f = np.where(total(f)[:, None] > 0, f, self.past.schedule.selectivity)
        return fished_biomass(self.alive(at, (0.5, 0.5)), f, self.weights(year, "catch"))[:, None]

    def alive(self, at: int, timing: tuple[float, float]) -> Array:
        """Mean numbers at age over a part of the year at position `at`."""
        return self.stock_n[:, at] * survival_to(timing, self.f[:, at] + self.biology.m[:, at])

    def reveal(self, year: int) -> Belief:
        stop = year - self.first_year + 1
        stock_n, f = read_only(self.stock_n[:, :stop]), read_only(self.f[:, :stop])
        biology = self._known_biology.years(0, stop).map(read_only)
        return Belief(
            np.zeros(self.size, np.int8),
            year,
            StockAtAge(self.first_year, self.ages, stock_n, f, biology),
            series={name: read_only(self.series[name][:, :stop]) for name in ("ssb", "fbar")},
        )

    def reported_catch_n(self, year: int) -> Array:
        caught = self.catch_n[:, year - self.first_year]
        if year < self.projection_year:
            if self.fitted and (scale := self.fitted.catch_scale) is not None:
                caught = caught / scale[:, year - self.first_year]
            return caught / self.catch_multipliers.get(year, 1.0)
        return caught * self.effects[year].reported

    def known_biology(self) -> Biology:
        return self._known_biology

    def usual_biology(self) -> Biology:
        years = self.last_year - self.projection_year + 1
        return self.past.corrections.believed(mean_biology(self.past, years))

    def weights(self, year: int, of: WeightAtAge) -> Array:
        biology = self.biology.years(year - self.first_year, year - self.first_year + 1)
        return (biology.stock_wt if of == "stock" else biology.catch_wt)[:, 0]

    def catch_at_length(self, year: int) -> Array:
        return self._lengths().spread(self.reported_catch_n(year))

    def _lengths(self) -> LengthAtAge:
        if self.past.lengths is None:
            raise TypeError("Lengths were asked of a stock that has no length_classes.")
        return self.past.lengths

    def reference_points(self) -> Mapping[str, Array]:
        return self.past.true_points

    def breakdowns(self) -> Breakdowns:
        if self.by_fleet:
            return {"fleet": self.by_fleet}
        if self.past.fleets is None or self.past.units is not None:
            return {}
        years, names = range(self.projection_year - 1, self.last_year + 1), self.past.fleets.names
        landings, discards = np.stack([self.fitted_catches(year) for year in years], axis=-1)
        effort = self.reported["effort"][:, None, -len(years) :].repeat(len(names), axis=1)
        for year, factor in self._fleet_efforts.items():
            effort[:, :, years.index(year)] *= factor
        tables = {"catch": landings + discards, "landings": landings, "discards": discards}
        tables["effort"] = effort
        return {
            "fleet": {
                name: {k: x[:, at] for k, x in tables.items()} for at, name in enumerate(names)
            }
        }

    def at_age(self) -> tuple[Array, Mapping[str, Array]]:
        return self.ages.values, {"stock_n": self.stock_n, "f": self.f, "catch_n": self.catch_n}


def _weigh(catch_n: Array, weights: Schedule | Biology) -> tuple[Array, Array]:
    """The weights of the landings and of the discards."""
    landed = weights.landed_fraction
    return (
        weighted_total(catch_n, landed * weights.landings_wt),
        weighted_total(catch_n, (1 - landed) * weights.discards_wt),
    )
