"""A stock by age, conditioned on its own data."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, ClassVar, Literal, NamedTuple, get_args

import numpy as np
from pydantic import BeforeValidator

from mse.data.biology import Biology
from mse.data.estimates import StockAtAge
from mse.data.observations import Observations
from mse.data.stock import Stock
from mse.errors import InputError
from mse.histories.choice import choose_history
from mse.histories.productivity import USUAL_YEARS, Period, Periods, window
from mse.histories.residuals import catch_sd, survey_residuals
from mse.histories.source import HistorySource
from mse.histories.year_in_progress import YearInProgress
from mse.notes import note
from mse.numerics.arrays import Array
from mse.parts.registry import register
from mse.parts.settings import Positive, Share, one_or_more
from mse.population.growth import Growth
from mse.population.schedule import Schedule, mean_schedule, with_known
from mse.randomness import Draws
from mse.recruitment.curves import Curves
from mse.roles.assessment import Assessment, Histories
from mse.roles.operating_model import OperatingModel
from operating_models.age.breakpoint_msy import check_msy, has_breakpoint
from operating_models.age.corrections import CatchMultipliers, Corrections
from operating_models.age.dynamics import AgeDynamics, AgeModel
from operating_models.age.fleet_split import FleetSplit
from operating_models.age.past import AgePast
from operating_models.age.recruitment import FITTED, Recruitment, RecruitmentProcess
from operating_models.age.schedules import FiledBiology, only_given
from operating_models.age.true_points import LongRun, TruePoints

_FUTURE_YEARS = 3
_SPR_REPLICATES = 50
_ALL_FILED = get_args(FiledBiology)
_NEED_A_FIT = ("basis", "sen_biology", "catch_multipliers", "m_multiplier", "true_points")


@register("age_structured")
class AgeStructured(AgeModel):
    """Numbers at age with a plus group, spawning time, and landings and discards apart."""

    untried: ClassVar = frozenset({"true_points"})

    basis: Assessment | None = None
    """The assessment that makes the history from catches and surveys. Left out, the file's own
    estimates are used if it has any, and otherwise the estimator that the data suit."""
    sen_biology: Literal["fitted", "constant"] = "fitted"
    """For a `.sen` and `.sum` pair, past M, weights and discarding: the table's times yearly
    factors that make the history follow the summary, or the table's in every year."""
    older_fish: Literal["estimated", "survivors"] = "estimated"
    """In a year in progress, the numbers above the first age: a statistical basis's own, which have
    seen that year's survey; or last year's survivors with process error, as FLash has them."""
    recruitment: Recruitment = Recruitment()
    """The stock-recruit curve and its deviations."""
    future: Literal["mean", "resampled"] = "mean"
    """Whether each future year has the mean biology and selection, or those of a drawn year."""
    biology_years: Period = _FUTURE_YEARS
    """The years that future weights, maturity, M and a mean share landed come from: a number of
    last years, or [first, last]."""
    selectivity_years: Period = _FUTURE_YEARS
    """The years that future selection and a resampled share landed come from, in the same way."""
    later_biology: Annotated[tuple[FiledBiology, ...], BeforeValidator(one_or_more)] = _ALL_FILED
    """Which of the files' values for the years after the catches are true, and known to be. The
    rest are those of any future year."""
    catch_multipliers: CatchMultipliers | None = None
    """True over reported catch, by year, as {1993: 1.2}; or a table of `year` and `multiplier`.
    The basis is fitted to the true catches. A TAC counts the reported ones."""
    m_multiplier: Positive = 1.0
    """The true M over that of the files. The basis is fitted with it, and managers are not told."""
    fleet_shares: dict[str, Share] | None = None
    """Each fleet's share of the catch in weight, by name, if the basis is fitted by fleet. Left
    out, each keeps its share of F at each age, as in the `selectivity_years`."""
    true_points: TruePoints = TruePoints()
    """How the true MSY points are found."""
    growth: Growth | None = None
    """Growth, if the catch is to be sampled for length."""

    def fit(self, stock: Stock | None) -> "ConditionedDynamics":
        if stock is None or stock.data.ages is None:
            raise InputError(
                "operating_model=age_structured needs a stock with ages. Give one as stock.path, "
                "or choose operating_model=production or operating_model=life_history."
            )
        if self.fleet_shares and self.is_divided:
            raise InputError(
                "operating_model.fleet_shares is for a stock with no sexes, areas, seasons or "
                "fleets of its own. Give the shares as measures.fleets.NAME.quota_share."
            )
        corrections = Corrections.read(self.catch_multipliers, self.m_multiplier)
        source = choose_history(
            corrections.true_stock(stock),
            self.basis,
            "operating_model.basis",
            by_age=True,
            constant_sen=self.sen_biology == "constant",
        )
        corrections.check(source)
        histories, first_year = source.histories(), source.estimate.last_year + 1
        dynamics = ConditionedDynamics(
            self, source, histories, (stock.name,), first_year, corrections, self.recruitment
        ).settled()
        dynamics.check()
        return dynamics.with_long_run() if dynamics.has_long_run else dynamics

    def windows(self, stock: StockAtAge) -> tuple[slice, slice]:
        """The positions of the years of biology, and of those of selection."""
        return (
            window(stock.years, self.biology_years, "operating_model.biology_years"),
            window(stock.years, self.selectivity_years, "operating_model.selectivity_years"),
        )


class _Start(NamedTuple):
    """Histories with what follows from them alone."""

    histories: Histories
    """With a fit for every real survey."""
    schedule: Schedule
    later: Biology | None
    in_progress: YearInProgress | None
    recruited: StockAtAge
    """The history up to the last year whose recruits have been seen."""


@dataclass(frozen=True)
class ConditionedDynamics(AgeDynamics):
    """The model with the source of its histories, and what draws them."""

    settings: AgeStructured
    source: HistorySource
    histories: Callable[[Draws], Histories]
    stocks: tuple[str, ...]
    first_year: int
    corrections: Corrections
    recruitment: Recruitment
    """That of the settings, once it is `settled`."""
    long_run: Mapping[str, float] | None = None

    @property
    def has_long_run(self) -> bool:
        return self.settings.true_points.method == "simulated"

    @property
    def seasons(self) -> int:  # type: ignore[override]
        return len(self.settings.season_weights)

    @property
    def shares_catch(self) -> bool:
        return bool(self.settings.fleet_shares)

    def with_settings(self, model: OperatingModel) -> "ConditionedDynamics | None":
        """The points of a long run are kept. Whatever would move them shows in the series too."""
        same = (getattr(model, key, ()) == getattr(self.settings, key) for key in _NEED_A_FIT)
        if not isinstance(model, AgeStructured) or not all(same):
            return None
        return replace(self, settings=model).settled()

    def settled(self) -> "ConditionedDynamics":
        """With recruitment checked against the best estimates, and completed from them."""
        best = self._best().recruited
        recruitment = self.settings.recruitment
        if recruitment.curve == FITTED:
            recruitment = recruitment.with_curve_of(self.source.own_estimates, self.source.about)
        recruitment.check(best)
        return replace(self, recruitment=recruitment.settled(best))

    def _recruitment(self, start: _Start, draws: Draws) -> RecruitmentProcess:
        process = start.histories.process if self.settings.recruitment.curve == FITTED else None
        return self.recruitment.fit(
            start.recruited, draws, process.recruitment if process else None
        )

    def check(self) -> None:
        """Say what a pilot's histories show of all of them."""
        model, pilot = self.settings, self.source.pilot
        start = self._start(self.histories(pilot), pilot)
        past = start.histories.stock
        self.source.check(past)
        if start.in_progress is not None:
            note(start.in_progress.describe(self.first_year))
        if any(map(has_breakpoint, self.recruitment.names)) and not self.has_long_run:
            curves = self._recruitment(start, pilot).curves
            check_msy(model.true_points.counted(start.schedule), past.ages.plus_group, curves)
        if model.is_divided:
            from operating_models.age.division_checks import check_division

            plain = self._whole(pilot)
            check_division(plain, self._divided(plain))

    def with_long_run(self) -> "ConditionedDynamics":
        """With the true reference points of a long run."""
        run = LongRun(
            self.settings.true_points, self.settings, self.condition, self.source.most_draws
        )
        return replace(self, long_run=run.points())

    def condition(self, draws: Draws) -> AgePast:
        plain = self._whole(draws)
        return self._divided(plain) if self.settings.is_divided else plain

    def estimated_past(self, stock: str) -> Mapping[str, tuple[int, Array]]:
        first_year = self.source.estimate.first_year
        return {name: (first_year, each) for name, each in self.source.real_series().items()}

    def f_at_spr(self, stock: str, share: float, summed: bool = False) -> float | None:
        if not (model := self.settings).is_divided:
            return None
        from operating_models.age.real_units import divided_spr_limit

        pilot = self.source.pilot
        few = replace(pilot, replicates=pilot.replicates[:_SPR_REPLICATES])
        return divided_spr_limit(self._whole(few), model, model.growth, share, summed)

    def _divided(self, plain: AgePast) -> AgePast:
        from operating_models.age.real_units import divided

        model = self.settings
        return divided(plain, model, model.growth, model.true_points.landings_only)

    def _whole(self, draws: Draws) -> AgePast:
        model, real = self.settings, self._real(draws)
        start = self._start(self.histories(draws), draws)
        histories, stock = start.histories, start.histories.stock
        catch_error = histories.catch_sd
        if catch_error is None and real is not None and real.catch_n is not None:
            scale = 1.0 if histories.catch_scale is None else histories.catch_scale
            catch_error = catch_sd(stock, real.catch_n * scale)
        recruitment = self._recruitment(start, draws)
        return AgePast(
            stock=stock,
            recruitment=recruitment,
            schedule=start.schedule,
            points=model.true_points.at_equilibrium(
                start.schedule, stock.ages.plus_group, recruitment.curves
            ),
            later=start.later,
            resampled=model.windows(stock) if model.future == "resampled" else None,
            real=real and self.corrections.reported(real),
            surveys=histories.surveys,
            catch_sd=catch_error,
            survival_sd=histories.survival_sd,
            lengths=model.growth.lengths(stock.ages) if model.growth else None,
            in_progress=start.in_progress,
            corrections=self.corrections,
            long_run=self.long_run,
            fitted=histories,
            fleets=FleetSplit.of(histories, real, model.windows(stock), model.fleet_shares),
        )

    def _real(self, draws: Draws) -> Observations | None:
        return self.source.data_of(draws) if self.source.fits_data else None

    def _best(self) -> _Start:
        """The start from the best estimates, as one replicate."""
        source = self.source
        estimates = Histories(source.belief.estimates_at_age() if source.fit else source.estimate)
        estimates = estimates.until(self.first_year - 1)
        return self._start(replace(estimates, stock=source.estimate), None)

    def _start(self, histories: Histories, draws: Draws | None) -> _Start:
        """Without `draws` nothing is random."""
        model, stock, block = self.settings, histories.stock, draws or Draws(0, range(1))
        windows, real = model.windows(stock), self._real(block)
        schedule = mean_schedule(stock, *windows)
        if model.future == "resampled":  # The mean of what is drawn, with the selection.
            landed = mean_schedule(stock, windows[1], windows[1]).landed_fraction
            schedule = schedule._replace(landed_fraction=landed)
        surveys, fits = real.surveys if real else (), dict(histories.surveys)
        for survey in surveys:
            if survey.name not in fits:
                fits[survey.name] = survey_residuals(survey, stock, schedule.selectivity).fit
        histories, later = replace(histories, surveys=fits), self.source.later_biology(block)
        later = later and only_given(later, model.later_biology, schedule)
        first = with_known(schedule, later, 0)
        normal = draws.normal("recruits in progress") if draws else np.zeros(1)
        seen = YearInProgress.of(histories, surveys, first, normal)
        if seen is not None and model.older_fish == "survivors":
            seen = replace(seen, older=None)
        return _Start(
            histories, schedule, later, seen, seen.added_to(stock, first) if seen else stock
        )

    def reference_points(self, stock: str, given: Mapping[str, float]) -> Mapping[str, float]:
        estimate, growth = self.source.estimate, self.settings.growth
        points = self._ices_set(given)
        points["m"] = float(estimate.ages.mean_f(estimate.biology.m[0, estimate.n_years - 1]))
        return points | ({"linf": growth.linf, "k": growth.k} if growth else {})

    def _ices_set(self, given: Mapping[str, float]) -> dict[str, float]:
        """That of `mse refpts`, but with whatever this model sets about its own productivity."""
        from mse.reference_points.derive import USUAL, derive_points
        from mse.reference_points.doubts import Keys
        from mse.reference_points.ices import resampled_curves

        model, recruitment = self.settings, self.recruitment
        biology, selectivity = (
            USUAL_YEARS if years == _FUTURE_YEARS else years
            for years in (model.biology_years, model.selectivity_years)
        )
        years = recruitment.years  # The year in progress is no part of the estimates.
        years = years and (years[0], min(years[1], self.first_year - 1))
        history = self.source.productivity(Periods(biology, selectivity, years))
        settings = USUAL.replace(recruitment_autocorrelation=recruitment.autocorrelation)
        usual = Recruitment()
        if recruitment.names != usual.names:
            settings = settings.replace(curves=recruitment.names)

        def curves() -> Curves:
            draws = Draws(settings.seed, range(settings.draws))
            if model.recruitment.curve == FITTED:
                start = self._start(self.histories(draws), draws)
                return self._recruitment(start, draws).median_curves
            if recruitment.parameters:
                return recruitment.fit(self._best().recruited, draws).median_curves
            if recruitment.bandwidth:
                resampled = recruitment.replace(bootstrap=True)
                return resampled.fit(self._best().recruited, draws).median_curves
            fitted = resampled_curves(history, settings)
            sd = fitted.sigma if recruitment.sd is None else np.full(settings.draws, recruitment.sd)
            return replace(fitted, sigma=sd)

        own = [
            f"recruitment.{key}"
            for key in ("years", "curve", "bandwidth", "parameters", "sd", "autocorrelation")
            if getattr(recruitment, key) != getattr(usual, key)
        ]
        own += [
            key
            for key in ("biology_years", "selectivity_years", "catch_multipliers", "m_multiplier")
            if getattr(model, key) != AgeStructured.model_fields[key].default
        ]
        note(
            f"Reference points are derived from the operating model's history, which is from "
            f"{self.source.about} (operating_model.basis)"
            + (f", and follow its {', '.join(own)}." if own else ".")
            + " Whatever it has at its default is as in `mse refpts`, which averages three curves "
            f"and takes {USUAL_YEARS} years of biology and selection."
        )
        keys = Keys(autocorrelation="operating_model.recruitment.autocorrelation")
        return derive_points(history, given, settings, curves, keys)
