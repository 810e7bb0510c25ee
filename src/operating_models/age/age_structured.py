"""A stock by age, conditioned on its own data."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np

from mse.data.estimates import StockAtAge
from mse.data.observations import Observations
from mse.data.stock import Stock
from mse.errors import InputError
from mse.histories.aberdeen import AberdeenTables
from mse.histories.assessed import AssessedData
from mse.histories.given import GivenHistories
from mse.histories.residuals import catch_sd, survey_residuals
from mse.parts.registry import register
from mse.parts.settings import Count
from mse.population.growth import Growth
from mse.population.schedule import recent_schedule
from mse.randomness import Draws
from mse.reference_points.equilibrium import msy_points
from mse.roles.assessment import Assessment, Histories
from operating_models.age.dynamics import AgeDynamics
from operating_models.age.past import Past
from operating_models.age.recruitment import Recruitment
from operating_models.fished_model import FishedModel


class HistorySource(Protocol):
    """Where the past comes from."""

    @property
    def estimate(self) -> StockAtAge:
        """The best single history."""

    def histories(self, draws: Draws) -> Histories:
        """One history a replicate."""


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
    biology_years: Count = 3
    """The last years that future weights, maturity, M and the share landed come from."""
    selectivity_years: Count = 3
    """The last years that future selection comes from."""
    growth: Growth | None = None
    """Growth, if the catch is to be sampled for length."""

    def fit(self, stock: Stock | None) -> "ConditionedDynamics":
        if stock is None or stock.data.ages is None:
            raise InputError(
                "operating_model=age_structured needs a stock with ages. Give one as stock.path, "
                "or choose operating_model=production or operating_model=life_history."
            )
        data = stock.data
        source: HistorySource
        if self.basis is None and stock.assessed is not None:
            source = GivenHistories.fit(stock.assessed)
        elif self.basis is None and stock.sensitivities is not None:
            source = AberdeenTables.fit(stock.sensitivities, stock.data.ages, data.first_year)
        else:
            source = AssessedData.fit(data, self.basis or Assessment.parse("xsa"))
        estimate = source.estimate
        if not np.any(estimate.fbar > 0):
            raise InputError(
                f"stock.fbar_ages: F is zero at ages {list(estimate.ages.fbar)} in every year. "
                "Choose ages that are fished."
            )
        self.recruitment.check(estimate)
        real = None if isinstance(source, AberdeenTables) else data
        return ConditionedDynamics(self, source, real, (stock.name,), estimate.last_year + 1)


@dataclass(frozen=True)
class ConditionedDynamics(AgeDynamics):
    """The model with the source of its histories, and the real data that managers have seen."""

    settings: AgeStructured
    source: HistorySource
    real: Observations | None
    stocks: tuple[str, ...]
    first_year: int

    def condition(self, draws: Draws) -> Past:
        model, real = self.settings, self.real
        histories = self.source.histories(draws)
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
        return Past(
            stock=stock,
            recruitment=recruitment,
            schedule=schedule,
            points=msy_points(schedule, stock.ages.plus_group, recruitment.curves),
            resampled=years if model.future == "resampled" else None,
            real=real,
            surveys=surveys,
            catch_sd=catch_error,
            survival_sd=histories.survival_sd,
            lengths=model.growth.lengths(stock.ages) if model.growth else None,
        )

    def reference_points(self, stock: str, given: Mapping[str, float]) -> Mapping[str, float]:
        from mse.reference_points.derive import derive_points

        estimate, growth = self.source.estimate, self.settings.growth
        points = dict(derive_points(estimate, given))
        points["m"] = float(estimate.ages.mean_f(estimate.biology.m[0, estimate.n_years - 1]))
        return points | ({"linf": growth.linf, "k": growth.k} if growth else {})
