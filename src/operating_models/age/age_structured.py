"""A stock by age, conditioned on its own data."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from mse.data.stock import Stock
from mse.errors import InputError
from mse.histories.choice import choose_history
from mse.histories.productivity import USUAL_YEARS, Periods
from mse.histories.residuals import catch_sd, survey_residuals
from mse.histories.source import HistorySource
from mse.notes import note
from mse.parts.registry import register
from mse.parts.settings import Count
from mse.population.growth import Growth
from mse.population.schedule import recent_schedule
from mse.randomness import Draws
from mse.recruitment.curves import Curves
from mse.reference_points.equilibrium import msy_points
from mse.roles.assessment import Assessment, Histories
from mse.roles.operating_model import OperatingModel
from operating_models.age.breakpoint_msy import check_msy, has_breakpoint
from operating_models.age.dynamics import AgeDynamics
from operating_models.age.past import AgePast
from operating_models.age.recruitment import Recruitment
from operating_models.fished_model import FishedModel

_FUTURE_YEARS = 3


@register("age_structured")
class AgeStructured(FishedModel):
    """Numbers at age with a plus group, spawning time, and landings and discards apart."""

    basis: Assessment | None = None
    """The assessment that makes the history from catches and surveys. Left out, the file's own
    estimates are used if it has any, and otherwise XSA."""
    recruitment: Recruitment = Recruitment()
    """The stock-recruit curve and its deviations."""
    future: Literal["mean", "resampled"] = "mean"
    """Whether each future year has the mean biology and selection, or those of a drawn year."""
    biology_years: Count = _FUTURE_YEARS
    """The last years that future weights, maturity, M and the share landed come from."""
    selectivity_years: Count = _FUTURE_YEARS
    """The last years that future selection comes from."""
    growth: Growth | None = None
    """Growth, if the catch is to be sampled for length."""

    def fit(self, stock: Stock | None) -> "ConditionedDynamics":
        if stock is None or stock.data.ages is None:
            raise InputError(
                "operating_model=age_structured needs a stock with ages. Give one as stock.path, "
                "or choose operating_model=production or operating_model=life_history."
            )
        source = choose_history(stock, self.basis, "operating_model.basis", by_age=True)
        histories, estimate = source.histories(), source.estimate
        self.recruitment.check(estimate)
        pilot = source.pilot
        past = histories(pilot).stock
        source.check(past)
        if any(map(has_breakpoint, self.recruitment.names)):
            schedule = recent_schedule(past, self.biology_years, self.selectivity_years)
            check_msy(schedule, past.ages.plus_group, self.recruitment.fit(past, pilot).curves)
        return ConditionedDynamics(self, source, histories, (stock.name,), estimate.last_year + 1)


@dataclass(frozen=True)
class ConditionedDynamics(AgeDynamics):
    """The model with the source of its histories, and what draws them."""

    settings: AgeStructured
    source: HistorySource
    histories: Callable[[Draws], Histories]
    stocks: tuple[str, ...]
    first_year: int

    def with_settings(self, model: OperatingModel) -> "ConditionedDynamics | None":
        if not isinstance(model, AgeStructured) or model.basis != self.settings.basis:
            return None
        return replace(self, settings=model)

    def condition(self, draws: Draws) -> AgePast:
        model, real = self.settings, self.source.data_of(draws) if self.source.fits_data else None
        histories = self.histories(draws)
        stock = histories.stock
        years = (model.biology_years, model.selectivity_years)
        schedule = recent_schedule(stock, *years)
        surveys, catch_error = dict(histories.surveys), histories.catch_sd
        for survey in real.surveys if real else ():
            if survey.name not in surveys:
                surveys[survey.name] = survey_residuals(survey, stock, schedule.selectivity).fit
        if catch_error is None and real is not None and real.catch_n is not None:
            catch_error = catch_sd(stock, real.catch_n)
        recruitment = model.recruitment.fit(stock, draws)
        return AgePast(
            stock=stock,
            recruitment=recruitment,
            schedule=schedule,
            points=msy_points(schedule, stock.ages.plus_group, recruitment.curves),
            later=self.source.later_biology(draws),
            resampled=years if model.future == "resampled" else None,
            real=real,
            surveys=surveys,
            catch_sd=catch_error,
            survival_sd=histories.survival_sd,
            lengths=model.growth.lengths(stock.ages) if model.growth else None,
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

        model, recruitment = self.settings, self.settings.recruitment
        biology, selectivity = (
            USUAL_YEARS if years == _FUTURE_YEARS else years
            for years in (model.biology_years, model.selectivity_years)
        )
        history = self.source.productivity(Periods(biology, selectivity, recruitment.years))
        settings = USUAL.replace(recruitment_autocorrelation=recruitment.autocorrelation)
        usual = Recruitment()
        if recruitment.names != usual.names:
            settings = settings.replace(curves=recruitment.names)

        def curves() -> Curves:
            if recruitment.parameters:
                draws = Draws(settings.seed, range(settings.draws))
                return recruitment.fit(self.source.estimate, draws).median_curves
            fitted = resampled_curves(history, settings)
            sd = fitted.sigma if recruitment.sd is None else np.full(settings.draws, recruitment.sd)
            return replace(fitted, sigma=sd)

        own = [
            f"recruitment.{key}"
            for key in ("years", "curve", "parameters", "sd", "autocorrelation")
            if getattr(recruitment, key) != getattr(usual, key)
        ]
        own += [
            key
            for key in ("biology_years", "selectivity_years")
            if getattr(model, key) != _FUTURE_YEARS
        ]
        note(
            f"Reference points are derived from the operating model's history, which is from "
            f"{self.source.about} (operating_model.basis)"
            + (f", and follow its {', '.join(own)}." if own else ".")
        )
        keys = Keys(autocorrelation="operating_model.recruitment.autocorrelation")
        return derive_points(history, given, settings, curves, keys)
