"""What stocks by age with a made-up past share, wherever their biology comes from."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import ClassVar, Literal

import numpy as np

from mse.data.ages import Ages
from mse.data.biology import Biology
from mse.data.estimates import StockAtAge
from mse.data.lengths import first_capture
from mse.data.stock import Stock
from mse.errors import InputError
from mse.notes import note
from mse.numerics.arrays import Array, dense
from mse.parts.settings import Correlation, Positive, Range, Relative, Settings
from mse.population.catch_equation import ssb_at
from mse.population.growth import LengthAtAge
from mse.population.next_year import equilibrium_numbers, next_year
from mse.population.schedule import Schedule
from mse.randomness import Draws
from mse.recruitment.curves import Curves
from mse.reference_points.equilibrium import (
    equilibrium,
    f01,
    f_at_spr_share,
    fcrash,
    msy_points,
    per_recruit,
)
from mse.roles.operating_model import Dynamics, OperatingModel
from operating_models.age.breakpoint_msy import check_msy, has_breakpoint
from operating_models.age.dynamics import AgeDynamics, AgeModel
from operating_models.age.made_up_units import MadeUpUnits
from operating_models.age.past import AgePast
from operating_models.age.recruitment import RecruitmentProcess
from operating_models.age.spr_limit import spr_limit
from operating_models.age.true_points import LongRun, TruePoints
from operating_models.age.unit_pasts import fished_past
from operating_models.history.drawn import Drawn, deviations_in, draw
from operating_models.history.fishing_history import PILOT, FishingHistory
from operating_models.units.building import build_structure
from operating_models.units.equilibrium import PerRecruit
from operating_models.units.morphs import Morph
from operating_models.units.rates import Rates
from operating_models.units.sums import summed

USUAL_B0 = 1000.0
_BY_STEEPNESS = ("beverton_holt", "ricker", "hockey_stick")
_OWN_SPAWNING_ROUNDS = 60  # Recruits that spawn in their first year are found by iteration.


class MadeUpRecruitment(Settings):
    """The curve, which `steepness` and `b0` fix unless it is given, and AR(1) log deviations."""

    curve: Literal["beverton_holt", "ricker", "hockey_stick", "smooth_hockey_stick", "shepherd"] = (
        "beverton_holt"
    )
    """The stock-recruit curve. The last two need `parameters`."""
    parameters: dict[Literal["a", "b", "c"], Positive] | None = None
    """The curve's parameters, in thousands and tonnes, in place of `steepness` and `b0`."""
    sd: Relative = 0.5
    """The standard deviation of log recruitment about the curve, which is its median."""
    autocorrelation: Correlation = 0.0
    """The correlation of one year's deviation with the next."""


class MadeUpModel(AgeModel):
    """A stock by age that is fished through a made-up past."""

    untried: ClassVar = frozenset({"lc_years", "true_points"})  # They give reference points.

    recruitment: MadeUpRecruitment = MadeUpRecruitment()
    """The stock-recruit curve, and the deviations from it."""
    history: FishingHistory = FishingHistory()
    """How the stock was fished before."""
    lc_years: Range | None = None
    """The years of the past whose catches give the length at first capture that managers use: its
    median over them and over replicates. Left out, that of the equilibrium at Fmsy."""
    true_points: TruePoints = TruePoints()
    """How the true MSY points are found. A past by Fmsy keeps to that of the equilibrium."""

    @property
    def reads_stock(self) -> bool:
        return False

    def fit(self, stock: Stock | None) -> Dynamics:
        dynamics = self.fit_by_age()
        if not dynamics.has_long_run:
            return dynamics
        run = LongRun(self.true_points, self, dynamics.condition)
        return replace(dynamics, long_run=run.points())

    @abstractmethod
    def fit_by_age(self) -> "MadeUpDynamics":
        """The dynamics by age alone, checked, and without any long run."""


@dataclass(frozen=True)
class MadeUpCurve:
    """What fixes the curve: its `parameters`, or if there are none `steepness` and `b0`."""

    parameters: Mapping[str, float]
    steepness: Drawn = np.nan
    b0: float = np.nan


@dataclass(frozen=True)
class MadeUpDynamics(AgeDynamics):
    """Each replicate draws its parameters, and is then fished through its own history."""

    settings: MadeUpModel
    ages: Ages
    curve: MadeUpCurve
    stocks: tuple[str, ...]
    first_year: int
    long_run: Mapping[str, float] | None = field(default=None, kw_only=True)

    @property
    def has_long_run(self) -> bool:
        return self.settings.true_points.method == "simulated"

    @property
    def seasons(self) -> int:  # type: ignore[override]
        return len(self.settings.season_weights)

    def with_settings(self, model: OperatingModel) -> Dynamics | None:
        """The points of a long run are kept. Whatever would move them shows in the series too."""
        if not (self.has_long_run and isinstance(model, MadeUpModel)):
            return None
        return replace(model.fit_by_age(), long_run=self.long_run)

    @abstractmethod
    def rates(self, draws: Draws | None) -> tuple[Schedule, LengthAtAge | None]:
        """Each replicate's schedule and lengths; without `draws`, the central ones."""

    @abstractmethod
    def morphs(self, draws: Draws | None) -> list[Morph]:
        """The same for each sex, or for the one unit of a stock that has none."""

    @abstractmethod
    def known_figures(self) -> Mapping[str, float]:
        """What managers are told of the stock, such as `linf` and `k`."""

    def _subject(self) -> str:
        """What tells this stock from the others of a study, at the start of a sentence."""
        if (name := self.stocks[0]) != "stock":
            return f"The stock {name}"
        linf = self.known_figures().get("linf")
        return f"The stock with Linf {linf:g}" if linf else "The stock"

    def check(self) -> None:
        """Say what the stock is, and refuse a curve or a past that it cannot have."""
        model, ages, history = self.settings, self.ages, self.settings.history
        note(
            f"{self._subject()} has ages {ages.first} to {ages.last}{'+' * ages.plus_group}, "
            f"and Fbar covers {ages.fbar[0]} to {ages.fbar[1]}."
        )
        schedule, lengths = self.rates(PILOT)
        self._check_curve(schedule)
        if (years := model.lc_years) and lengths is None:
            raise InputError("operating_model.lc_years: the stock has no lengths. Drop it.")
        if years and not history.first_year <= years[0] <= years[1] <= history.last_year:
            raise InputError(
                f"operating_model.lc_years: keep them within the past, {history.first_year} to "
                f"{history.last_year}."
            )
        if history.depletion is not None:
            past = self.condition(PILOT)
            history.note_depletion(past.ssb[:, -1] / self._unfished(past.points), PILOT)
        elif history.gives_level:
            history.note_cap(self.condition(PILOT).stock.fbar, model.max_fbar)

    def _check_curve(self, schedule: Schedule) -> None:
        name, key = self.settings.recruitment.curve, "operating_model.recruitment"
        if name not in _BY_STEEPNESS and not self.curve.parameters:
            raise InputError(f"{key}.curve: a steepness cannot fix {name}. Give {key}.parameters.")
        curves = self.curves(schedule, PILOT)
        if self.curve.parameters:
            b0 = msy_points(schedule, self.ages.plus_group, curves)["b0"]
            if self.settings.is_divided:
                b0 = self._units(schedule, PILOT).points()["b0"]
            if not (b0 > 0).all():
                raise InputError(
                    f"{key}: under this {name} curve the stock dies out with no fishing. Check its "
                    "parameters, and the unit of the weights."
                )
            note(f"The {name} curve that is given has an unfished SSB of {np.median(b0):,.5g} t.")
        if has_breakpoint(name) and not self.has_long_run:
            check_msy(self.settings.true_points.counted(schedule), self.ages.plus_group, curves)

    def condition(self, draws: Draws) -> AgePast:
        model, history, ages = self.settings, self.settings.history, self.ages
        schedule, lengths = self.rates(draws)
        deviations = deviations_in(
            history.span,
            "recruitment",
            model.recruitment.sd,
            model.recruitment.autocorrelation,
            draws,
        )
        strength = np.exp(deviations)
        if model.is_divided:
            units = self._units(schedule, draws)
            found = units.points(model.true_points.landings_only)
            last, books = units.fished(history, found, strength, model.max_fbar, draws)
            process = RecruitmentProcess(units.curves, deviations[:, -1])
            own = {"lengths": lengths, "long_run": self.long_run}
            return fished_past(history.first_year, last, books, schedule, process, found, **own)
        curves = self.curves(schedule, draws)
        points = model.true_points.at_equilibrium(schedule, ages.plus_group, curves)

        def depletion_under(fbar: Array) -> Array:
            last = _project(fbar, schedule, ages, curves, strength)[:, -1]
            return ssb_at(fbar[:, -1], last, schedule) / self._unfished(points)

        fbar = history.fbar(
            _fmsy_or_proxy(points["fmsy"], schedule, ages.plus_group),
            lambda: fcrash(schedule, ages.plus_group, curves),
            model.max_fbar,
            depletion_under,
            draws,
        )
        rates = {k: v for k, v in schedule._asdict().items() if k != "selectivity"}
        stock = StockAtAge(
            history.first_year,
            ages,
            _project(fbar, schedule, ages, curves, strength),
            fbar[:, :, None] * schedule.selectivity[:, None],
            Biology(**rates).map(
                lambda rate: np.broadcast_to(rate[:, None], (len(rate), history.years, len(ages)))
            ),
        )
        process = RecruitmentProcess(curves, deviations[:, -1])
        return AgePast(stock, process, schedule, points, lengths=lengths, long_run=self.long_run)

    def reference_points(self, stock: str, given: Mapping[str, float]) -> Mapping[str, float]:
        (schedule, lengths), plus_group = self.rates(None), self.ages.plus_group
        curves, known = self.curves(schedule, None), self.known_figures()
        if self.settings.is_divided:
            units = self._units(schedule, None)
            true = units.points()
            fmsy = units.fmsy_or_proxy(true["fmsy"])
            (bmsy,), schedule = units.equilibria.as_one_stock(fmsy, schedule)
        else:
            true = msy_points(schedule, plus_group, curves)
            fmsy = _fmsy_or_proxy(true["fmsy"], schedule, plus_group)
            bmsy = equilibrium(fmsy[None], schedule, plus_group, curves)["ssb"][0, 0]
        blim = given.get("blim", known.get("blim", bmsy / 2))
        note(
            "Reference points are those of the central life history: Blim is "
            f"{'that of its table' if 'blim' in known else 'half of Bmsy'}, and Btrigger 1.4 times "
            "Blim. Where yield has no peak, F40% stands for Fmsy."
        )
        points = {
            "fmsy": fmsy[0],
            "f01": f01(schedule, plus_group)[0],
            "bmsy": bmsy,
            "b0": np.ravel(self._unfished(true))[0],
            "m": self.ages.mean_f(schedule.m)[0],
        }
        if lengths is not None:
            z = fmsy[:, None] * schedule.selectivity + schedule.m
            caught = lengths.spread(equilibrium_numbers(z, plus_group) * schedule.selectivity)
            points["lc"] = first_capture(caught, lengths.classes)[0]
        points |= {**known, "blim": blim, "btrigger": 1.4 * blim}
        if self.settings.lc_years:
            points["lc"] = self._past_first_capture(*self.settings.lc_years)
        return {name: float(value) for name, value in points.items() if np.isfinite(value)}

    def f_at_spr(self, stock: str, share: float, summed: bool = False) -> float | None:
        if not self.settings.is_divided:
            return None
        schedule, _ = self.rates(None)
        units = self._units(schedule, None)
        return spr_limit(units.rates, units.curves, schedule, share, summed)

    def _units(self, schedule: Schedule, draws: Draws | None) -> MadeUpUnits:
        rates = Rates.of(build_structure(self.settings, self.ages, self.morphs(draws)))
        spr0 = summed(PerRecruit(rates, rates.rows).unfished_ssb, 1)
        return MadeUpUnits(rates, self.curves(schedule, draws, spr0))

    def curves(self, schedule: Schedule, draws: Draws | None, spr0: Array | None = None) -> Curves:
        """Each replicate's stock-recruit curve; without `draws`, the central one.

        `spr0` is the unfished SSB per recruit, if it is not the schedule's.
        """
        recruitment, size = self.settings.recruitment, draws.size if draws else 1
        if self.curve.parameters:
            curves = Curves.given(recruitment.curve, size, **self.curve.parameters)
        else:
            if spr0 is None:
                spr0 = per_recruit(0.0, schedule, self.ages.plus_group)["ssb"]
            steepness = draw(self.curve.steepness, "steepness", draws)
            curves = Curves.from_steepness(recruitment.curve, size, steepness, self.curve.b0, spr0)
        return replace(
            curves,
            sigma=np.full(size, recruitment.sd),
            rho=np.full(size, recruitment.autocorrelation),
        )

    def _unfished(self, points: Mapping[str, Array]) -> Array | float:
        return points["b0"] if self.curve.parameters else self.curve.b0

    def _past_first_capture(self, first: int, last: int) -> float:
        """The median Lc of some years of the pilot replicates, to the millimetre below."""
        past = self.condition(PILOT)
        years = range(first - past.stock.first_year, last + 1 - past.stock.first_year)
        found = np.stack([first_capture(*past.catch_at_length(at)) for at in years])
        if np.isnan(found).all():
            raise InputError("operating_model.lc_years: those years have no catch. Choose others.")
        median = float(np.nanquantile(found, 0.5, method="lower"))
        return min(float(np.floor(10 * median + 1e-9)) / 10, median)


def _fmsy_or_proxy(fmsy: Array, schedule: Schedule, plus_group: bool) -> Array:
    if np.isfinite(fmsy).all():
        return fmsy
    proxy = f_at_spr_share(0.4, schedule, plus_group)
    return np.where(np.isfinite(fmsy), fmsy, np.nan_to_num(proxy, nan=1.0))


def _project(fbar: Array, schedule: Schedule, ages: Ages, curves: Curves, strength: Array) -> Array:
    """Numbers (replicate, year, age), from equilibrium with the first year's Fbar.

    If no stock can persist at that F, it starts from a hundredth of unfished recruitment.
    """
    stock_n, ssb = np.empty((*fbar.shape, len(ages))), list[Array]()
    first_and_none = np.stack([fbar[:, 0], 0 * fbar[:, 0]], axis=1)
    settled = equilibrium(first_and_none, schedule, ages.plus_group, curves)["recruits"]
    start = np.maximum(settled[:, 0], settled[:, 1] / 100)
    z = fbar[:, :1] * schedule.selectivity + schedule.m
    numbers = start[:, None] * equilibrium_numbers(z, ages.plus_group)
    rounds = _OWN_SPAWNING_ROUNDS if schedule.maturity[:, 0].any() else 1
    for year in range(fbar.shape[1]):
        if ages.first:
            born = year - ages.first
            numbers[:, 0] = (curves.recruits(ssb[born]) if born >= 0 else start) * strength[:, year]
        for _ in range(0 if ages.first else rounds):
            spawners = dense(ssb_at(fbar[:, year], numbers, schedule))
            numbers[:, 0] = curves.recruits(spawners) * strength[:, year]
        stock_n[:, year] = numbers
        ssb.append(dense(ssb_at(fbar[:, year], numbers, schedule)))
        z = fbar[:, year, None] * schedule.selectivity + schedule.m
        numbers = next_year(numbers, z, ages.plus_group)
    return stock_n
