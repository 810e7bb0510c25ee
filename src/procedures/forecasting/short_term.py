"""The short-term forecast: from the last data year, through the years between, to the advice."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from mse.data.advice import Advice
from mse.data.belief import Belief, Outlook
from mse.data.observations import Observations
from mse.numerics.arrays import Array, finite_mean, last_known, log_positive, mean, ratio, total
from mse.parts.settings import Count, Positive, Settings, Whole
from mse.population.catch_equation import fbar_for, ssb_at, yield_at
from mse.population.next_year import next_year, year_after
from mse.population.schedule import Schedule, recent_schedule, with_known
from procedures.forecasting.cohort_biology import cohort_schedules
from procedures.forecasting.rct3 import Rct3

InForce = Sequence[Advice | None]
"""The advice of each year between the catches and the advice year; None for status quo F."""
_MAX_FBAR = 3.0


def latest_landed_share(data: Observations) -> Array:
    """Landings over catch, (replicate,), in the last year that gives it; 1 if nothing landed."""
    if data.landings is None:
        return np.ones(data.size)
    share = last_known(ratio(data.landings, data.catch))
    return np.where(share > 0, np.minimum(share, 1.0), 1.0)


@dataclass(frozen=True)
class AgeOutlook:
    """Numbers on 1 January of one year, (replicate, age), and what is assumed from then on.

    `schedules` starts with this year's and `recruits`, each (replicate,), with next year's. The
    last of each holds for all later years.
    """

    stock_n: Array
    schedules: tuple[Schedule, ...]
    recruits: tuple[Array, ...]
    plus_group: bool
    max_fbar: float = _MAX_FBAR
    """The most Fbar (per year) that a TAC is assumed to cause."""

    @property
    def schedule(self) -> Schedule:
        """This year's rates and weights."""
        return self.schedules[0]

    def ssb(self, fbar: Array) -> Array:
        """SSB at spawning time in this year, if it is fished at `fbar`."""
        return ssb_at(fbar, self.stock_n, self.schedule)

    def ssb_after(self, fbar: Array) -> Array:
        """SSB a year later, if both years are fished at `fbar`."""
        return self.next_year(fbar).ssb(fbar)

    def catch(self, fbar: Array, landings_only: bool = False) -> Array:
        """The weight that `fbar` takes in this year."""
        return yield_at(fbar, self.stock_n, self.schedule, landings_only)

    def fbar_for(self, catch: Array, max_fbar: float, landings_only: bool = False) -> Array:
        """The Fbar that takes a weight in this year, or `max_fbar` if that falls short."""
        return fbar_for(catch, self.stock_n, self.schedule, max_fbar, landings_only)

    def next_year(self, fbar: Array) -> "AgeOutlook":
        """The outlook after this year is fished at `fbar`."""
        z = fbar[:, None] * self.schedule.selectivity + self.schedule.m
        stock_n = next_year(self.stock_n, z, self.plus_group, self.recruits[0])
        schedules, recruits = self.schedules[1:], self.recruits[1:]
        return AgeOutlook(
            stock_n,
            schedules or self.schedules,
            recruits or self.recruits,
            self.plus_group,
            self.max_fbar,
        )


@dataclass(frozen=True)
class YearClassForecast:
    """Recruits from the year after the catches, and the standard deviation of their logs.

    Both are (replicate, year). `revision` (replicate, age) scales that year's older fish.
    """

    recruits: Array
    sd: Array
    revision: Array | None = None


def _recruit_source(value: object) -> object:
    if isinstance(value, str) and value not in ("geometric_mean", "rct3"):
        raise ValueError(f"write geometric_mean, rct3 or numbers, not {value!r}")
    values = [value] if isinstance(value, int | float) else value
    if isinstance(values, list | tuple) and not (
        values and all(isinstance(each, int | float) and 0 <= each < np.inf for each in values)
    ):
        raise ValueError(f"give numbers that are zero or more, not {value!r}")
    return values


class Forecast(Settings):
    """What is assumed between the last data year and the advice year."""

    safeguards: ClassVar = frozenset({"max_fbar"})

    intermediate_year: Literal["tac", "status_quo"] = "tac"
    """Whether the years between take the advice already given, or status quo F."""
    status_quo_years: Count = 1
    """The last years whose mean Fbar is status quo F."""
    biology: Literal["mean", "cohort_regression", "cohort_ratio"] = "mean"
    """Future weights: recent means, or a line on or ratio to the cohort's weight a year before.
    With either of those, maturity follows a logistic regression on the cohort's."""
    biology_years: Count = 3
    """The last years whose mean weights, maturity, M and share landed are assumed."""
    selectivity_years: Count = 3
    """The last years whose mean F at age is the selection pattern."""
    recruits: Annotated[
        Literal["geometric_mean", "rct3"] | tuple[float, ...], BeforeValidator(_recruit_source)
    ] = "geometric_mean"
    """Future recruits: the geometric mean; RCT3 for each year class that a survey has seen; or
    numbers (thousands) for each year after the catches, the last of which is held."""
    recruitment_years: Count | None = 10
    """The years whose geometric mean recruitment is assumed; null for all."""
    recruitment_skip: Whole = 2
    """The last years, too uncertain, that are left out of that mean. They stay in the stock,
    unless RCT3 predicts them afresh."""
    rct3: Rct3 = Rct3()
    """The settings of RCT3."""
    max_fbar: Positive = _MAX_FBAR
    """The most Fbar (per year) that a TAC is assumed to cause."""

    @model_validator(mode="after")
    def _check_rct3(self) -> Self:
        if self.recruits != "rct3" and self.rct3.describe() != Rct3().describe():
            raise ValueError("the rct3 settings have no effect without forecast.recruits=rct3")
        return self

    def outlook(self, data: Observations, belief: Belief, given: InForce) -> Outlook:
        """Forecast through the years between, to the start of the advice year."""
        if belief.at_age is None:
            if belief.forecast is None:
                raise TypeError("An assessment that gives a forecast must set at_age or forecast.")
            return belief.forecast(self.catches(data, given))
        start = self.start(data, belief, len(given) + 2)
        return self.through(start, self.status_quo(belief), given)[-1][0]

    def binding(self, given: InForce) -> InForce:
        """The advice that the years between are taken to follow."""
        return given if self.intermediate_year == "tac" else [None] * len(given)

    def catches(self, data: Observations, given: InForce) -> Array:
        """The whole catch of each year between, (replicate, year); NaN where no TAC sets it."""
        catches = np.full((data.size, len(given)), np.nan)
        for year, advice in enumerate(self.binding(given)):
            if advice and advice.kind in ("catch", "landings"):
                share = latest_landed_share(data) if advice.kind == "landings" else 1.0
                catches[:, year] = advice.value / share
        return catches

    def status_quo(self, belief: Belief) -> Array:
        """Status quo Fbar: (replicate,)."""
        if belief.at_age is None:
            return mean(belief.series["fbar"][:, -self.status_quo_years :])
        stop = belief.data_year - belief.at_age.first_year + 1
        f = belief.at_age.f[:, max(stop - self.status_quo_years, 0) : stop]
        return mean(belief.at_age.ages.mean_f(f))

    def through(
        self, outlook: AgeOutlook, status_quo: Array, given: InForce
    ) -> list[tuple[AgeOutlook, Array]]:
        """Each year between with its Fbar, and last the advice year with status quo F."""
        years = []
        for advice in self.binding(given):
            fbar = status_quo
            if advice and advice.kind != "effort":  # Managers know no F for an effort.
                fbar = advice.target(status_quo).fbar(partial(self._fbar_for, outlook))
            years.append((outlook, fbar))
            outlook = outlook.next_year(fbar)
        return [*years, (outlook, status_quo)]

    def _fbar_for(self, outlook: AgeOutlook, weight: Array, landings_only: bool) -> Array:
        return outlook.fbar_for(weight, self.max_fbar, landings_only)

    def start(
        self, data: Observations, belief: Belief, years: int, deviates: Array | None = None
    ) -> AgeOutlook:
        """The year after the catches, with assumptions for `years` years from then.

        Standard normal `deviates` (replicate, year) make recruitment random, with the same median.
        """
        estimates, stock = belief.estimates_at_age(), belief.history()
        classes = self.year_classes(data, belief, years, deviates is not None)
        recruits = classes.recruits
        if deviates is not None:
            recruits = recruits * np.exp(classes.sd * deviates)
        if estimates.n_years > stock.n_years:
            stock_n = estimates.stock_n[:, stock.n_years].copy()
        else:
            stock_n = year_after(stock)
        if classes.revision is not None:
            stock_n *= classes.revision
        stock_n[:, 0] = recruits[:, 0]

        usual = recent_schedule(stock, self.biology_years, self.selectivity_years)
        later, ahead = None, belief.data_year + 1 - data.first_year
        if data.biology and data.biology.n_years > ahead and data.ages == stock.ages:
            later = data.biology.years(ahead, ahead + years)
        schedules = [usual] * (later.n_years + 1 if later else 1)
        if self.biology != "mean":
            by_ratio = self.biology == "cohort_ratio"
            schedules = cohort_schedules(
                stock.biology, later, usual, stock.ages.plus_group, by_ratio, years
            )
        schedules = [with_known(each, later, at) for at, each in enumerate(schedules)]
        return AgeOutlook(
            stock_n, tuple(schedules), tuple(recruits.T[1:]), stock.ages.plus_group, self.max_fbar
        )

    def year_classes(
        self, data: Observations, belief: Belief, years: int, with_sd: bool = True
    ) -> YearClassForecast:
        """The recruits of the `years` years after the catches.

        An assessment's own estimate of the first takes the place of the geometric mean.
        """
        stock = belief.estimates_at_age()
        caught = belief.data_year - stock.first_year + 1
        stop = max(caught - self.recruitment_skip, 1)
        start = max(stop - (self.recruitment_years or stop), 0)
        logs = log_positive(stock.recruits[:, start:stop])
        centre = finite_mean(logs)[:, None]
        recruits = np.repeat(np.nan_to_num(np.exp(centre)), years, axis=1)
        sd = np.zeros_like(recruits)
        if with_sd:
            count = total(np.isfinite(logs))
            variance = ratio(finite_mean((logs - centre) ** 2) * count, count - 1)
            sd += np.nan_to_num(np.sqrt(variance))[:, None]
        if isinstance(self.recruits, tuple):
            recruits[:] = np.take(self.recruits, np.arange(years), mode="clip")
            return YearClassForecast(recruits, sd)

        if (own := belief.next_recruits) is not None:
            estimated = np.isfinite(own)
            recruits[estimated, 0], sd[estimated, 0] = own[estimated], 0.0
        if self.recruits != "rct3":
            return YearClassForecast(recruits, sd)

        revision = np.ones((len(recruits), len(stock.ages)))
        found = self.rct3.from_surveys(
            data,
            stock.recruits[:, :stop],
            stock.first_year,
            stock.ages.first,
            caught - stop + years,
        )
        for year, each in enumerate(found, stop - caught):
            seen, predicted = each.informed, np.exp(each.log_recruits)
            if year >= 0:
                recruits[seen, year] = predicted[seen]
                sd[seen, year] = np.fmax(each.internal_se, each.external_se)[seen]
            elif -year < len(stock.ages) - stock.ages.plus_group:
                revision[seen, -year] = ratio(predicted, stock.recruits[:, caught + year], 1.0)[
                    seen
                ]
        return YearClassForecast(recruits, sd, revision)
