"""The year after the catches, when a survey has already been held in it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from mse.data.biology import TABLES, Biology
from mse.data.estimates import StockAtAge
from mse.data.survey import Survey
from mse.histories.residuals import RECENT_YEARS
from mse.numerics.arrays import Array, finite_mean, log_positive, ratio, total
from mse.population.catch_equation import survival_to
from mse.population.next_year import year_after
from mse.population.schedule import Schedule
from mse.roles.assessment import Histories, SurveyFit

_LEAST_VARIANCE = 1e-12


@dataclass(frozen=True)
class YearInProgress:
    """What the real data say of 1 January of that year. None is left to the dynamics."""

    older: Array | None
    """Numbers at age, (replicate, age), with no recruits, if the assessment estimated them."""
    recruits: Array | None
    """The recruits, (replicate,), if a survey has seen them."""

    @classmethod
    def of(
        cls, histories: Histories, surveys: tuple[Survey, ...], schedule: Schedule, normal: Array
    ) -> "YearInProgress | None":
        """None if no survey was held in it.

        `histories` have a fit for each survey, and `schedule` is the year's. `normal` (replicate,)
        is the standard normal error of recruits that the assessment did not estimate.
        """
        stock, own = histories.stock, histories.next_numbers
        year = stock.last_year + 1
        if not (held := [each for each in surveys if year in each.held]):
            return None
        first_age = (each for each in held if each.ages and each.ages[0] == stock.ages.first)
        seen = [each for each in first_age if each.index[0, year - each.first_year, 0] > 0]
        if own is not None:
            older = own * (stock.ages.values > stock.ages.first)
            return cls(older, own[:, 0].copy() if seen else None)
        if not (seen := [each for each in seen if _can_be_calibrated(each, stock)]):
            return cls(None, None)
        mean, sd = _log_recruits(stock, seen, histories.surveys, schedule.m[:, 0])
        return cls(None, np.exp(mean + sd * normal))

    def describe(self, year: int) -> str:
        """A note on where the year's numbers come from."""
        older = "the survivors" if self.older is None else "the assessment's estimates"
        recruits = "those that the survey has seen"
        if self.recruits is None:
            recruits = "from the curve, as no survey has shown their number"
        return (
            f"{year} is in progress: it has a survey, and no catch yet. Its older fish are "
            f"{older}, and its recruits are {recruits}. Its TAC is that of agreed_advice, or else "
            "the rule's."
        )

    def added_to(self, stock: StockAtAge, schedule: Schedule) -> StockAtAge:
        """A history with this year too if its recruits were seen, so that they join the pairs.

        The year is fished as the one before, which only matters to recruits at age 0.
        """
        if self.recruits is None:
            return stock
        numbers = year_after(stock) if self.older is None else self.older.copy()
        numbers[:, 0] = self.recruits
        biology = Biology(**{name: getattr(schedule, name)[:, None] for name in TABLES})
        return replace(
            stock,
            stock_n=np.concatenate([stock.stock_n, numbers[:, None]], axis=1),
            f=np.concatenate([stock.f, stock.f[:, -1:]], axis=1),
            biology=stock.biology.years(0, stock.n_years).followed_by(biology),
        )


def _can_be_calibrated(survey: Survey, stock: StockAtAge) -> bool:
    """Whether its first age has the three recent values that a log error needs."""
    start = max(stock.first_year, stock.last_year - RECENT_YEARS + 1)
    return int(np.sum(survey.since(start).until(stock.last_year).index[0, :, 0] > 0)) >= 3


def _log_recruits(
    stock: StockAtAge, surveys: list[Survey], fits: Mapping[str, SurveyFit], m: Array
) -> tuple[Array, Array]:
    """The mean and the sd of the log recruits, each (replicate,).

    Each survey's value, over its catchability, is one estimate, and the mean of the recent year
    classes is another. They are weighted by the inverse of their variances, as in RCT3 (ICES 1999).
    """
    past = log_positive(stock.recruits[:, -RECENT_YEARS:])
    usual, count = finite_mean(past), total(np.isfinite(past))
    estimates = [usual]
    variances = [ratio(finite_mean((past - usual[:, None]) ** 2) * count, count - 1)]
    for survey in surveys:
        fit, index = fits[survey.name], survey.index[0, stock.last_year + 1 - survey.first_year, 0]
        power = np.broadcast_to(fit.power, fit.log_q.shape)[:, 0]
        alive = survival_to(survey.timing, stock.f[:, -1, 0] + m)
        estimates.append((np.log(index) - fit.log_q[:, 0]) / power - np.log(alive))
        variances.append((fit.sd[:, 0] / power) ** 2)
    logs, variance = (np.stack(np.broadcast_arrays(*each), 1) for each in (estimates, variances))
    usable = np.isfinite(logs + variance)
    weights = np.where(usable, 1 / np.maximum(variance, _LEAST_VARIANCE), 0.0)
    mean = ratio(total(np.where(usable, logs, 0.0) * weights), total(weights), -np.inf)
    return mean, np.sqrt(ratio(1.0, total(weights), 0.0))
