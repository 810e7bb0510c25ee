"""A stock by age and length, made from its life history alone."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar, Literal

import numpy as np

from mse.data.ages import Ages
from mse.data.biology import Biology
from mse.data.estimates import StockAtAge
from mse.data.stock import Stock
from mse.errors import InputError
from mse.notes import note
from mse.numerics.arrays import Array, dense
from mse.parts.registry import register
from mse.parts.settings import Correlation, NonNegative, Positive, Settings
from mse.population.catch_equation import ssb_at
from mse.population.next_year import equilibrium_numbers, next_year
from mse.population.schedule import Schedule
from mse.randomness import Draws
from mse.recruitment.curves import Curves
from mse.reference_points.equilibrium import equilibrium, f01, f_at_spr, msy_points, per_recruit
from mse.roles.operating_model import Dynamics
from operating_models.age.breakpoint_msy import check_msy, has_breakpoint
from operating_models.age.dynamics import AgeDynamics
from operating_models.age.life_table import LifeHistory
from operating_models.age.past import AgePast
from operating_models.age.recruitment import RecruitmentProcess
from operating_models.fished_model import FishedModel
from operating_models.history.drawn import DrawnSteepness, deviations_in, draw
from operating_models.history.fishing_history import FishingHistory


class MadeUpRecruitment(Settings):
    """The form of the curve, which `steepness` and `b0` then fix, and its AR(1) log deviations."""

    curve: Literal["beverton_holt", "ricker", "hockey_stick"] = "beverton_holt"
    """The stock-recruit curve."""
    sd: NonNegative = 0.5
    """The standard deviation of log recruitment about the curve, which is its median."""
    autocorrelation: Correlation = 0.0
    """The correlation of one year's deviation with the next."""


@register("life_history")
class LifeHistoryModel(FishedModel, LifeHistory):
    """Growth, maturity and M from Linf, with a made-up past. It needs no files."""

    aliases: ClassVar = {
        "curve": "recruitment.curve",
        "recruitment_sd": "recruitment.sd",
        "recruitment_rho": "recruitment.autocorrelation",
    }

    steepness: DrawnSteepness = 0.9
    """Recruitment at a fifth of unfished SSB, over unfished recruitment."""
    b0: Positive = 1000.0
    """Unfished SSB (t)."""
    recruitment: MadeUpRecruitment = MadeUpRecruitment()
    """The stock-recruit curve, and the deviations from it."""
    history: FishingHistory = FishingHistory()
    """How the stock was fished before."""

    @property
    def reads_stock(self) -> bool:
        return False

    def fit(self, stock: Stock | None) -> Dynamics:
        return self.fit_by_age()

    def fit_by_age(self) -> "LifeHistoryDynamics":
        """The dynamics by age alone."""
        if self.spawning_death and self.spawning_time != 1:
            raise InputError(
                "spawning_death: the year must end with spawning. Set spawning_time=1."
            )
        name = f"{self.species}-like" if self.species else "stock"
        dynamics = LifeHistoryDynamics(self, self.ages(), (name,), self.history.last_year + 1)
        ages = dynamics.ages
        note(
            f"The stock has ages 1 to {ages.last}+, and Fbar covers {ages.fbar[0]} to "
            f"{ages.fbar[1]}."
        )
        pilot = Draws(0, range(100), prefix="pilot/")
        if has_breakpoint(self.recruitment.curve):
            schedule = self.table(ages, pilot).schedule
            check_msy(schedule, True, dynamics.curves(schedule, pilot))
        if self.history.depletion is not None:
            reached = dynamics.condition(pilot).stock.ssb[:, -1] / self.b0
            missed = np.abs(reached / draw(self.history.depletion, "depletion", pilot) - 1) > 0.01
            if missed.any():
                note(
                    f"About {missed.mean():.0%} of replicates cannot reach the depletion; "
                    "they come as near as F allows."
                )
        return dynamics


@dataclass(frozen=True)
class LifeHistoryDynamics(AgeDynamics):
    """Each replicate draws its parameters, and is then fished through its own history."""

    settings: LifeHistoryModel
    ages: Ages
    stocks: tuple[str, ...]
    first_year: int

    @property
    def dies_after_spawning(self) -> bool:
        return self.settings.spawning_death > 0

    def condition(self, draws: Draws) -> AgePast:
        model, history = self.settings, self.settings.history
        table = model.table(self.ages, draws)
        schedule, curves = table.schedule, self.curves(table.schedule, draws)
        points = msy_points(schedule, True, curves)
        deviations = deviations_in(
            history.span,
            "recruitment",
            model.recruitment.sd,
            model.recruitment.autocorrelation,
            draws,
        )
        strength = np.exp(deviations)

        def depletion_under(fbar: Array) -> Array:
            return (
                ssb_at(fbar[:, -1], _project(fbar, schedule, curves, strength)[:, -1], schedule)
                / model.b0
            )

        fbar = history.fbar(
            _fmsy_or_proxy(points["fmsy"], schedule), model.max_fbar, depletion_under, draws
        )
        rates = {k: v for k, v in schedule._asdict().items() if k != "selectivity"}
        stock = StockAtAge(
            history.first_year,
            self.ages,
            _project(fbar, schedule, curves, strength),
            fbar[:, :, None] * schedule.selectivity[:, None],
            Biology(**rates).map(
                lambda rate: np.broadcast_to(
                    rate[:, None], (len(rate), history.years, len(self.ages))
                )
            ),
        )
        return AgePast(
            stock,
            RecruitmentProcess(curves, deviations[:, -1]),
            schedule,
            points,
            lengths=table.lengths,
        )

    def identity(self, stock: str) -> str:
        """With no species, Linf is all that says which fish it is."""
        return stock if self.settings.species else f"Linf {self.settings.linf}"

    def reference_points(self, stock: str, given: Mapping[str, float]) -> Mapping[str, float]:
        table = self.settings.table(self.ages, None)
        schedule, curves = table.schedule, self.curves(table.schedule, None)
        fmsy = _fmsy_or_proxy(msy_points(schedule, True, curves)["fmsy"], schedule)
        bmsy = equilibrium(fmsy[None], schedule, True, curves)["ssb"][0, 0]
        caught = equilibrium_numbers(fmsy[:, None] * schedule.selectivity + schedule.m, True)
        by_length = table.lengths.spread(caught * schedule.selectivity)[0]
        blim = given.get("blim", bmsy / 2)
        note(
            "Reference points are those of the central life history: Blim is half of Bmsy, and "
            "Btrigger 1.4 times Blim. Where yield has no peak, F40% stands for Fmsy."
        )
        points = {
            "fmsy": fmsy[0],
            "f01": f01(schedule, True)[0],
            "bmsy": bmsy,
            "b0": self.settings.b0,
            "blim": blim,
            "btrigger": 1.4 * blim,
            "m": self.ages.mean_f(schedule.m)[0],
            "lc": table.lengths.classes[np.argmax(by_length >= by_length.max() / 2)],
            **{name: getattr(table.traits, name)[0, 0] for name in ("linf", "k", "l50")},
        }
        return {name: float(value) for name, value in points.items() if np.isfinite(value)}

    def curves(self, schedule: Schedule, draws: Draws | None) -> Curves:
        """Each replicate's stock-recruit curve; without `draws`, the central one."""
        model, size = self.settings, draws.size if draws else 1
        spr0 = per_recruit(0.0, schedule, True)["ssb"]
        curves = Curves.from_steepness(
            model.recruitment.curve, size, draw(model.steepness, "steepness", draws), model.b0, spr0
        )
        return replace(
            curves,
            sigma=np.full(size, model.recruitment.sd),
            rho=np.full(size, model.recruitment.autocorrelation),
        )


def _fmsy_or_proxy(fmsy: Array, schedule: Schedule) -> Array:
    if np.isfinite(fmsy).all():
        return fmsy
    proxy = f_at_spr(0.4 * per_recruit(0.0, schedule, True)["ssb"], schedule, True)
    return np.where(np.isfinite(fmsy), fmsy, np.nan_to_num(proxy, nan=1.0))


def _project(fbar: Array, schedule: Schedule, curves: Curves, strength: Array) -> Array:
    """Numbers (replicate, year, age), from equilibrium with the first year's Fbar.

    If no stock can persist at that F, it starts from a hundredth of unfished recruitment.
    """
    stock_n = np.empty((*fbar.shape, schedule.m.shape[1]))
    settled = equilibrium(np.stack([fbar[:, 0], 0 * fbar[:, 0]], axis=1), schedule, True, curves)[
        "recruits"
    ]
    z = fbar[:, :1] * schedule.selectivity + schedule.m
    numbers = np.maximum(settled[:, :1], settled[:, 1:] / 100) * equilibrium_numbers(z, True)
    for year in range(fbar.shape[1]):
        numbers[:, 0] *= strength[:, year]
        stock_n[:, year] = numbers
        recruits = curves.recruits(dense(ssb_at(fbar[:, year], numbers, schedule)))
        z = fbar[:, year, None] * schedule.selectivity + schedule.m
        numbers = next_year(numbers, z, True, recruits)
    return stock_n
