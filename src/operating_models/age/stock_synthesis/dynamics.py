"""Each replicate of a Stock Synthesis run: its past, its curve, its indices and its true points."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import ClassVar

import numpy as np

from mse.data.ages import Ages
from mse.data.biology import TABLES, Biology
from mse.data.observations import Observations
from mse.data.survey import Survey
from mse.data.synthesis_run import Rates as RunRates
from mse.data.yearly import on_years
from mse.errors import InputError
from mse.notes import note
from mse.numerics.arrays import Array, dense, ratio
from mse.population.schedule import Schedule
from mse.randomness import Draws
from mse.recruitment.curves import Curves
from mse.reference_points.equilibrium import f_at_spr_share
from mse.roles.assessment import SurveyFit
from mse.roles.operating_model import OperatingModel
from operating_models.age.dynamics import AgeDynamics
from operating_models.age.past import AgePast
from operating_models.age.recruitment import FITTED, Recruitment, RecruitmentProcess
from operating_models.age.stock_synthesis import curve, notes
from operating_models.age.stock_synthesis.member import Member, equilibria_of
from operating_models.age.stock_synthesis.replay import LONE, Departures, Replay, replay
from operating_models.age.stock_synthesis.tables import (
    BIOLOGY,
    by_replicate,
    forecast_years,
    moving_before_ageing,
    structure_of,
)
from operating_models.age.unit_pasts import past_from_books, true_points, usual_year
from operating_models.fished_model import FishedModel
from operating_models.units.economics import Economics
from operating_models.units.rates import Rates
from operating_models.units.structure import Structure, SurveyGear

_PILOT = Draws(0, range(100), prefix="pilot/")
_SAME = 1e-4
_SELECTED = 0.1  # Of its peak, for an age to count in a survey by age.
_PROXY = 0.4


@dataclass(frozen=True)
class SynthesisDynamics(AgeDynamics):
    """Each replicate picks a run by its weight, and draws a past from that run's uncertainty."""

    yearly_by_age: ClassVar[bool] = False
    spawning_output: ClassVar[bool] = True

    settings: FishedModel
    members: tuple[Member, ...]
    weights: Array
    ages: Ages
    stocks: tuple[str, ...]
    first_year: int
    recruitment: Recruitment
    """That of the settings, once it is `settled`."""
    economics: Mapping[str, Economics] = field(default_factory=dict)
    by_benchmark: bool = True

    @property
    def ssb_in_tonnes(self) -> bool:
        return all(each.run.in_tonnes for each in self.members)

    @property
    def sources(self) -> tuple[Path, ...]:
        return tuple(
            x for each in self.members if each.uncertainty for x in each.uncertainty.sources
        )

    def with_settings(self, model: OperatingModel) -> "SynthesisDynamics | None":
        keys = ("future", "uncertainty", "weights", "fleets")
        same = all(getattr(model, key, ()) == getattr(self.settings, key) for key in keys)
        recruitment = getattr(model, "recruitment", None)
        if not (same and isinstance(model, FishedModel) and recruitment):
            return None
        return replace(self, settings=model, recruitment=recruitment).settled()

    def settled(self) -> "SynthesisDynamics":
        """With recruitment checked against the best estimates, and completed from them."""
        run, given = self.members[0].run, self.recruitment
        own = given.curve == FITTED
        if own and (given.parameters or given.bootstrap or given.bandwidth):
            raise InputError(
                "operating_model.recruitment.curve=fitted is the run's own, and takes no "
                "parameters, bootstrap or bandwidth. Name a curve to fit, or drop them."
            )
        if own and given.years and given.deviations in (None, "lognormal"):
            raise InputError(
                "operating_model.recruitment.years has no effect on the run's own curve, which is "
                "not fitted again. Name a curve to fit, set deviations=resampled, or drop it."
            )
        if own and given.autocorrelation == "common":
            given = given.replace(autocorrelation=None)  # It is that of the best estimates already.
        given = given.replace(years=given.years or curve.main_years(run))
        if not own or given.deviations or self.recruitment.years:
            best = self._joined(replay([run], self.ages), LONE, 1).stock
            (given.replace(curve="constant") if own else given).check(best)
            given = given.settled(best)
        return replace(self, recruitment=given)

    def described(self) -> "SynthesisDynamics":
        """The same, once it has said what it assumes."""
        notes.describe(self.members, self.ages, self.recruitment, self.by_benchmark)
        member = self.members[int(self.weights.argmax())]
        if member.uncertainty is not None:
            rebuilt = replay([member.run], self.ages, drawn=member.uncertainty.draw(_PILOT)[0])
            member.uncertainty.compare(member.run, rebuilt.spawning_output[:, -1].sum(axis=1))
        if self._later_years:
            note(
                f"For the {len(self._later_years)} years of the run's forecast, weights, M and "
                "fecundity are that forecast's. They are the benchmark's after that."
            )
        return self

    def condition(self, draws: Draws) -> AgePast:
        edges = np.cumsum(self.weights)[:-1]
        picks = np.searchsorted(edges, draws.uniform("run of the set"))
        drawn, parameters = self._departures(picks, draws)
        rebuilt = replay([each.run for each in self.members], self.ages, picks, drawn)
        past = self._joined(rebuilt, picks, draws.size)
        assert past.units is not None
        sizes, own = dense(drawn.size, (draws.size,)), None
        if self.recruitment.curve == FITTED:
            pairs = enumerate(zip(self.members, parameters, strict=True))
            own = curve.picked(
                [
                    x.curves(sizes[picks == at], None if shape is None else shape[picks == at])
                    for at, (x, shape) in pairs
                ],
                picks,
            )
        process = self.recruitment.fit(past.stock, draws, own)
        if own is not None and all(each is None for each in parameters):
            points = {
                name: np.array([x.points[name] for x in self.members])[picks]
                * (1.0 if name == "fmsy" else sizes)
                for name in self.members[0].points
            }
        else:
            rates = Rates.of(moving_before_ageing(past.units.structure))
            points = true_points(rates, process.curves, landings_only=False)
        return replace(
            past,
            recruitment=process,
            points=points,
            real=self._real(picks),
            surveys={name: self._fit(name, rebuilt, picks) for name in self._indices},
            later=self._later(past, picks),
        )

    def reference_points(self, stock: str, given: Mapping[str, float]) -> Mapping[str, float]:
        found = [dict(each.points) for each in self.members]
        for member, points in zip(self.members, found, strict=True):
            if not np.isfinite(points["fmsy"]):
                equilibria = equilibria_of(member.run, self.ages, member.future)
                fbar = equilibria.f_at_spr_share(_PROXY)
                ssb = equilibria.at(equilibria.level_for(np.nan_to_num(fbar))).ssb()
                points |= {"fmsy": float(fbar[0]), "bmsy": float(ssb[0])}
                note(f"The yield of {member.run.path} has no peak, so F40% stands for Fmsy.")
            points["m"] = float(self.ages.mean_f(member.future.rates.m).mean())
        means = {
            k: float(self.weights @ [x[k] for x in found]) for k in ("fmsy", "bmsy", "b0", "m")
        }
        blim = given.get("blim", means["bmsy"] / 2)
        note(
            "Reference points are those of the run's best estimates"
            + ", averaged over the set" * (len(found) > 1)
            + ". Blim is half of Bmsy, and Btrigger 1.4 times Blim; see reference_points.blim."
        )
        points = means | {"blim": blim, "btrigger": 1.4 * blim}
        return {name: value for name, value in points.items() if np.isfinite(value)}

    def f_at_spr(self, stock: str, share: float, summed: bool = False) -> float | None:
        if summed:
            found = f_at_spr_share(share, self._summed_schedule, self.ages.plus_group)
        else:
            each = (equilibria_of(x.run, self.ages, x.future) for x in self.members)
            found = np.array([x.f_at_spr_share(share)[0] for x in each])
        fbar = float(self.weights @ found)
        return fbar if fbar > 0 else None

    @cached_property
    def _summed_schedule(self) -> Schedule:
        """The usual year of each run's best estimates, as that of one sex in one area."""
        picks = np.arange(len(self.members))
        rebuilt = replay([each.run for each in self.members], self.ages, picks)
        return self._joined(rebuilt, picks, picks.size).schedule

    def _departures(self, picks: Array, draws: Draws) -> tuple[Departures, list[Array | None]]:
        """Each replicate's, and by run any drawn parameters of its curve."""
        drawn = Departures.none(self.members[0].run.n_years)
        if len(self.members) > 1 or self.members[0].uncertainty:
            drawn = Departures(*(np.repeat(each, draws.size, axis=0) for each in drawn))
        parameters: list[Array | None] = [None] * len(self.members)
        for at, member in enumerate(self.members):
            if member.uncertainty is not None:
                own, parameters[at] = member.uncertainty.draw(draws)
                for table, values in zip(drawn, own, strict=True):
                    table[picks == at] = values[picks == at]
        return drawn, parameters

    def _structure(self, rates: Sequence[RunRates], picks: Array) -> Structure:
        runs, shares = [x.run for x in self.members], [x.future.shares for x in self.members]
        return structure_of(runs, self.ages, rates, shares, picks)

    def _joined(self, rebuilt: Replay, picks: Array, size: int) -> AgePast:
        """The past and the tables of the future, as yet without recruitment or points."""
        structure = replace(
            self._structure([each.future.rates for each in self.members], picks),
            surveys={name: self._gear(name, picks) for name in self._indices},
            economics=self.economics,
        )
        process = RecruitmentProcess(Curves.given("constant", size, a=1.0), np.zeros(size))
        first_year = self.members[0].run.first_year
        past = past_from_books(
            first_year, rebuilt.books, rebuilt.next_numbers, structure, process, {}
        )
        assert past.units is not None
        return replace(
            past,
            units=replace(past.units, efforts=rebuilt.efforts),
            ssb_in_tonnes=self.ssb_in_tonnes,
        )

    @cached_property
    def _indices(self) -> list[str]:
        return notes.shared_indices(self.members)

    def _gear(self, name: str, picks: Array) -> SurveyGear:
        countings = [each.indices[name].counting for each in self.members]
        selected = np.max([each.selection.max(axis=(0, 1, 2))[:-1] for each in countings], axis=0)
        ages = self.ages.values[:-1][selected > _SELECTED * selected.max()]
        return SurveyGear(
            by_replicate([each.selection[0] for each in countings], picks),
            by_replicate([each.weights[0] for each in countings], picks),
            (int(ages[0]), int(ages[-1])) if ages.size else None,
        )

    def _fit(self, name: str, rebuilt: Replay, picks: Array) -> SurveyFit:
        own, log_q = [each.indices[name] for each in self.members], np.zeros(picks.size)
        for at in np.unique(picks):
            log_q = np.where(picks == at, own[at].log_q(rebuilt.books), log_q)
        sd, power = (
            np.array([getattr(x, key) for x in own])[picks, None] for key in ("sd", "power")
        )
        return SurveyFit(log_q[:, None], sd, power)

    def _real(self, picks: Array) -> Observations:
        """The catches and indices of each replicate's run."""
        runs = [each.run for each in self.members]

        def total(name: str) -> Array:
            tables = [getattr(x.catches, name)[: x.n_years].sum(axis=(1, 2)) for x in runs]
            return by_replicate(tables, picks)

        def survey(name: str) -> Survey:
            own = [each.indices[name].real for each in self.members]
            years = np.arange(min(x.first_year for x in own), max(x.last_year for x in own) + 1)
            values = [on_years(x.index, x.first_year, years)[0] for x in own]
            return replace(own[0], first_year=int(years[0]), index=by_replicate(values, picks))

        surveys = tuple(map(survey, self._indices))
        return Observations(runs[0].first_year, total("dead"), total("retained"), surveys=surveys)

    @cached_property
    def _later_years(self) -> list[tuple[RunRates, ...]]:
        """By year of the forecast, each run's tables with that year's biology, if it is another."""
        years, differs = [], False
        forecasts = [forecast_years(each.run) for each in self.members]
        for given in zip(*forecasts, strict=False) if self.by_benchmark else ():
            tables = []
            for own, usual in zip(given, (x.future.rates for x in self.members), strict=True):
                changed = {key: getattr(own, key) for key in BIOLOGY}
                if all(np.allclose(x, getattr(usual, k), _SAME, 0) for k, x in changed.items()):
                    tables.append(usual)
                    continue
                for key in ("dead", "retained"):
                    weight = ratio(getattr(own, f"{key}_wt"), getattr(own, key))
                    weighed = weight * getattr(usual, key)
                    changed[f"{key}_wt"] = np.where(
                        weight > 0, weighed, getattr(usual, f"{key}_wt")
                    )
                tables.append(usual._replace(**changed))
                differs = True
            years.append(tuple(tables))
        return years if differs else []

    def _later(self, past: AgePast, picks: Array) -> Biology | None:
        """The biology of those years, as the whole stock's."""
        assert past.units is not None
        schedules = []
        for rates in self._later_years:
            units = replace(past.units, structure=self._structure(rates, picks))
            schedules.append(usual_year(replace(past, units=units)).schedule(past.schedule))
        if not schedules:
            return None
        return Biology(*(np.stack([getattr(x, k) for x in schedules], axis=1) for k in TABLES))
