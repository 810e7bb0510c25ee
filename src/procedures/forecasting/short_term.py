"""The short-term forecast: from the last data year, through the years between, to the advice."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import BeforeValidator, model_validator
from scipy.special import ndtr

from mse.data.advice import MAX_FBAR, Advice
from mse.data.belief import STATUS_QUO_F, Belief, Outlook, SteppedOutlook
from mse.data.biology import Biology
from mse.data.observations import Observations
from mse.errors import InputError
from mse.numerics.arrays import (
    Array,
    dense,
    finite_mean,
    last_known,
    log_positive,
    mean,
    ratio,
    total,
)
from mse.parts.settings import Count, Positive, Range, Settings, Whole
from mse.population.next_year import year_after
from mse.population.schedule import Schedule, recent_schedule, with_known
from procedures.forecasting.future_biology import (
    CatchWeights,
    FutureBiology,
    Maturity,
    Methods,
    StockWeights,
)
from procedures.forecasting.options import fbar_under
from procedures.forecasting.outlook import AgeOutlook, ResampledOutlook
from procedures.forecasting.rct3 import Rct3

InForce = Sequence[Advice | None]
"""The advice of each year between the catches and the advice year; None for status quo F."""
_MEANS = Methods("mean", "mean", "mean")


def latest_landed_share(data: Observations) -> Array:
    """Landings over catch, (replicate,), in the last year that gives it; 1 if nothing landed."""
    if data.landings is None:
        return np.ones(data.size)
    share = last_known(ratio(data.landings, data.catch))
    return np.where(share > 0, np.minimum(share, 1.0), 1.0)


@dataclass(frozen=True)
class YearClassForecast:
    """Recruits from the year after the catches, and the standard deviation of their logs.

    Both are (replicate, year). `revision` (replicate, age) scales that year's older fish.
    `pool` (replicate, year) holds the past recruits that are resampled, in rising order.
    """

    recruits: Array
    sd: Array
    revision: Array | None = None
    pool: Array | None = None

    def drawn(self, deviates: Array) -> Array:
        """Random recruits with the same median, from standard normal deviates like `recruits`."""
        if self.pool is None:
            return self.recruits * np.exp(self.sd * deviates)
        count = self.pool.shape[1]
        at = np.minimum((ndtr(deviates) * count).astype(int), count - 1)
        return np.where(self.sd > 0, np.take_along_axis(self.pool, at, axis=1), self.recruits)


def _recruit_source(value: object) -> object:
    if isinstance(value, str) and value not in ("geometric_mean", "resampled", "rct3"):
        raise ValueError(f"write geometric_mean, resampled, rct3 or numbers, not {value!r}")
    values = [value] if isinstance(value, int | float) else value
    if isinstance(values, list | tuple) and not (
        values and all(isinstance(each, int | float) and 0 <= each < np.inf for each in values)
    ):
        raise ValueError(f"give numbers that are zero or more, not {value!r}")
    return values


def _check_years(value: object) -> object:
    if isinstance(value, list | tuple) and not (
        len(value) == 2
        and type(value[0]) is int
        and (value[1] is None or (type(value[1]) is int and value[0] <= value[1]))
    ):
        raise ValueError(f"write a count, [first, last] or [first, null], not {list(value)}")
    return value


class Forecast(Settings):
    """What is assumed between the last data year and the advice year."""

    safeguards: ClassVar = frozenset({"max_fbar"})

    intermediate_year: Literal["tac", "status_quo", "estimated_f"] = "tac"
    """Whether the years between take the advice already given, or status quo F. Or the year in
    progress takes the assessment's own F for it, if it has one, and any later year its advice."""
    windows_end: Literal["last_catch", "year_in_progress"] = "last_catch"
    """The year from which those of the biology, selection and recruits are counted back. What is
    not known of the year in progress enters no mean."""
    status_quo_years: Count = 1
    """The last years whose mean Fbar is status quo F."""
    biology: StockWeights = "mean"
    """Future weights: recent means, the last year's, or a line on or ratio to the cohort's weight a
    year before. Catch weights and maturity follow suit, unless they are set."""
    stock_weight_ages: Range | None = None
    """The ages whose stock weights follow `biology`, as [first, last]. The others keep their recent
    means. Left out, all."""
    catch_weights: CatchWeights | None = None
    """Future weights of the landings and discards: any choice of `biology`; or a line on the stock
    weight of the cohort a year before, or of the same age and year."""
    maturity: Maturity | None = None
    """Future maturity: recent means; the last year's; a logistic regression on the cohort's, for
    each age; or one logistic curve in `age`, alone or with a covariate."""
    biology_years: Count = 3
    """The last years whose mean weights, maturity, M and share landed are assumed."""
    selectivity_years: Count = 3
    """The last years whose mean F at age is the selection pattern."""
    selectivity_skip: Whole = 0
    """The last years, too uncertain, that are passed over before those are counted."""
    recruits: Annotated[
        Literal["geometric_mean", "resampled", "rct3"] | tuple[float, ...],
        BeforeValidator(_recruit_source),
    ] = "geometric_mean"
    """Future recruits: the geometric mean; past ones resampled, of whose outcomes the medians
    are used; RCT3 for each year class that a survey has seen; or numbers (thousands) for each year
    after the catches, the last of which is held."""
    recruitment_years: Annotated[
        Count | tuple[int, int | None] | None, BeforeValidator(_check_years)
    ] = 10
    """The years whose recruits are averaged or resampled: so many of the last; [first, last];
    [first, null] for all since the first; or null for all."""
    recruitment_skip: Whole = 2
    """The last years, too uncertain, that are left out of those, unless `last` is given. They stay
    in the stock, unless RCT3 predicts them afresh."""
    rct3: Rct3 = Rct3()
    """The settings of RCT3."""
    max_fbar: Positive = MAX_FBAR
    """The most Fbar (per year) that a TAC is assumed to cause."""

    @model_validator(mode="after")
    def _check_rct3(self) -> Self:
        if self.recruits != "rct3" and self.rct3.describe() != Rct3().describe():
            raise ValueError("the rct3 settings have no effect without forecast.recruits=rct3")
        return self

    @model_validator(mode="after")
    def _check_ages(self) -> Self:
        if self.stock_weight_ages and self.biology == "mean":
            raise ValueError("stock_weight_ages has no effect with forecast.biology=mean")
        return self

    @property
    def biology_methods(self) -> Methods:
        """How each of the weights and maturity is forecast."""
        maturity = "cohort_regression" if self.biology == "cohort_ratio" else self.biology
        return Methods(
            self.biology,
            self.catch_weights or self.biology,
            self.maturity or maturity,
            self.stock_weight_ages,
        )

    def check(self, data: Observations) -> None:
        """Refuse years that the first forecast would not have."""
        last = data.last_year + self._ahead
        if isinstance(self.recruitment_years, tuple):
            first, end = self.recruitment_years
            latest = last - self.recruitment_skip if end is None else data.last_year + 1
            if not data.first_year <= first <= (end or first) <= latest:
                raise InputError(
                    f"forecast.recruitment_years: the first forecast can use the recruits of "
                    f"{data.first_year} to {latest}. Choose years within those."
                )
        own, ages = self.stock_weight_ages, data.ages
        if own and ages and not ages.first <= own[0] <= own[1] <= ages.last:
            raise InputError(
                f"forecast.stock_weight_ages: the stock has ages {ages.first} to {ages.last}. "
                "Keep to those."
            )
        if not data.ssb_in_tonnes and self.biology_methods.maturity not in ("mean", "last_year"):
            raise InputError(
                "forecast.maturity: this stock has a spawning output in place of a proportion "
                "mature, so no logistic curve fits it. Set forecast.maturity=mean or last_year."
            )
        if self.selectivity_skip >= data.n_years:
            raise InputError(
                f"forecast.selectivity_skip: the data have only {data.n_years} years. Lower it."
            )

    @property
    def _ahead(self) -> int:
        """The years by which the windows end after the catches."""
        return int(self.windows_end == "year_in_progress")

    def outlook(self, data: Observations, belief: Belief, given: InForce) -> Outlook:
        """Forecast through the years between, to the start of the advice year."""
        if belief.at_age is None:
            return self._without_ages(data, belief, given)
        start = self.start(data, belief, len(given) + 2)
        return self.through(start, belief, given)[-1][0]

    def _without_ages(self, data: Observations, belief: Belief, given: InForce) -> Outlook:
        if belief.forecast is None:
            raise TypeError("An assessment that gives a forecast must set at_age or forecast.")
        catches = self.catches(data, given)
        if STATUS_QUO_F in belief.values and isinstance(
            start := belief.forecast(catches[:, :0]), SteppedOutlook
        ):
            fbars = np.empty(catches.shape)
            for year, advice in enumerate(self.binding(given)):
                fbars[:, year] = self.fbar_without_tac(belief, advice)
            return start.through(catches, fbars, self.max_fbar)
        for year, advice in enumerate(self.binding(given)):
            # Otherwise the model's own status quo holds, which is the F of its last year.
            if (advice and advice.kind == "f") or self.status_quo_years > 1:
                fbar = self.fbar_without_tac(belief, advice)
                level = belief.forecast(catches[:, :year]).catch(fbar)
                catches[:, year] = np.where(np.isnan(catches[:, year]), level, catches[:, year])
        return belief.forecast(catches)

    def binding(self, given: InForce) -> InForce:
        """The advice that the years between are taken to follow."""
        set_aside = {"tac": 0, "estimated_f": 1, "status_quo": len(given)}[self.intermediate_year]
        return [None if at < set_aside else advice for at, advice in enumerate(given)]

    def catches(self, data: Observations, given: InForce) -> Array:
        """The whole catch of each year between, (replicate, year); NaN where no TAC sets it."""
        catches = np.full((data.size, len(given)), np.nan)
        for year, advice in enumerate(self.binding(given)):
            if advice and advice.kind in ("catch", "landings"):
                share = latest_landed_share(data) if advice.kind == "landings" else 1.0
                catches[:, year] = advice.value / share
        return catches

    def fbar_without_tac(self, belief: Belief, advice: Advice | None) -> Array:
        """Without ages, the Fbar (replicate,) of a year between whose catch is not set."""
        return advice.value if advice and advice.kind == "f" else self.status_quo(belief)

    def status_quo(self, belief: Belief) -> Array:
        """Status quo Fbar: (replicate,)."""
        if STATUS_QUO_F in belief.values and self.status_quo_years == 1:
            return belief.values[STATUS_QUO_F]
        if belief.at_age is None:
            return mean(belief.series["fbar"][:, -self.status_quo_years :])
        stop = belief.data_year - belief.at_age.first_year + 1
        f = belief.at_age.f[:, max(stop - self.status_quo_years, 0) : stop]
        return mean(belief.at_age.ages.mean_f(f))

    def through(
        self, outlook: AgeOutlook, belief: Belief, given: InForce
    ) -> list[tuple[AgeOutlook, Array]]:
        """Each year between with its Fbar, and last the advice year with status quo F."""
        years, status_quo = list[tuple[AgeOutlook, Array]](), self.status_quo(belief)
        for advice in self.binding(given):
            fbar = status_quo
            if advice and advice.kind != "effort":  # Managers know no F for an effort.
                fbar = fbar_under(advice, outlook, status_quo, self.max_fbar)
            elif self.intermediate_year == "estimated_f" and not years:
                own = belief.estimates_at_age().between(*[belief.data_year + 1] * 2).fbar
                fbar = np.where(own[:, 0] >= 0, own[:, 0], fbar) if own.size else fbar
            years.append((outlook, fbar))
            outlook = outlook.next_year(fbar)
        return [*years, (outlook, status_quo)]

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
            recruits = classes.drawn(deviates)
        if estimates.n_years > stock.n_years:
            stock_n = estimates.stock_n[:, stock.n_years].copy()
        else:
            stock_n = year_after(stock)
        if classes.revision is not None:
            stock_n *= classes.revision
        stock_n[:, 0] = recruits[:, 0]

        later, ahead = None, belief.data_year + 1 - data.first_year
        if data.biology and data.biology.n_years > ahead and data.ages == stock.ages:
            later = data.biology.years(ahead, ahead + years)
        usual = self._usual(belief, later)
        schedules = [usual] * (later.n_years + 1 if later else 1)
        if (methods := self.biology_methods) != _MEANS:
            schedules = FutureBiology(stock, later, usual, classes.recruits).schedules(methods)
        schedules = [with_known(each, later, at) for at, each in enumerate(schedules)]
        outlook = AgeOutlook(
            stock_n, tuple(schedules), tuple(recruits.T[1:]), stock.ages.plus_group, self.max_fbar
        )
        if classes.pool is None or deviates is not None:
            return outlook
        drawn, own = np.zeros(stock_n.shape, bool), belief.next_recruits
        drawn[:, 0] = True if own is None else ~np.isfinite(own)
        pool = ratio(classes.pool, np.median(classes.pool, axis=1)[:, None], 1.0)
        return ResampledOutlook(**vars(outlook), pool=pool, drawn=drawn)

    def _usual(self, belief: Belief, later: Biology | None) -> Schedule:
        """The means of the windows. `later` is any biology that is known after the catches."""
        stock = belief.history()
        if not self._ahead and not self.selectivity_skip:
            return recent_schedule(stock, self.biology_years, self.selectivity_years)
        estimates, end = belief.estimates_at_age(), belief.data_year + self._ahead
        last = end - self.selectivity_skip
        fished = estimates.between(stock.first_year, max(last, stock.first_year))
        count = max(self.selectivity_years - max(last - fished.last_year, 0), 1)
        selectivity = recent_schedule(fished, 1, count).selectivity
        biology, count = stock.biology.years(0, stock.n_years), self.biology_years
        if self._ahead and later:
            biology = biology.followed_by(later.years(0, 1))
        elif self._ahead:
            count = max(count - 1, 1)
        means = {name: dense(table) for name, table in biology.recent_means(count).items()}
        return Schedule(selectivity=selectivity, **means)

    def year_classes(
        self, data: Observations, belief: Belief, years: int, with_sd: bool = True
    ) -> YearClassForecast:
        """The recruits of the `years` years after the catches.

        An assessment's own estimate of the first takes the place of the mean or the median.
        """
        stock = belief.estimates_at_age()
        caught = belief.data_year - stock.first_year + 1
        stop = max(caught - self.recruitment_skip, 1)
        past = stock.recruits[:, self._recruitment_window(stock.first_year, caught, stock.n_years)]
        logs = log_positive(past)
        centre = finite_mean(logs)[:, None]
        recruits = np.repeat(np.nan_to_num(np.exp(centre)), years, axis=1)
        pool = np.sort(past, axis=1) if self.recruits == "resampled" else None
        if pool is not None:
            recruits[:] = np.median(pool, axis=1)[:, None]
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
            return YearClassForecast(recruits, sd, pool=pool)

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
                factor = ratio(predicted, stock.recruits[:, caught + year], 1.0)
                revision[seen, -year] = factor[seen]
        return YearClassForecast(recruits, sd, revision)

    def _recruitment_window(self, first_year: int, caught: int, estimated: int) -> slice:
        """Among the `estimated` years from `first_year`, of which `caught` have catches."""
        years, stop = self.recruitment_years, max(caught + self._ahead - self.recruitment_skip, 1)
        if isinstance(years, tuple):
            start = years[0] - first_year
            stop = stop if years[1] is None else max(years[1] - first_year + 1, 1)
        else:
            start = stop - (years or stop)
        stop = min(stop, estimated)
        return slice(min(max(start, 0), stop - 1), stop)
