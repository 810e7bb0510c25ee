"""The short-term forecast: from the last data year, through the years between, to the advice."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from mse.arrays import Array, finite_mean, log_positive, mean
from mse.data.estimates import StockAtAge
from mse.data.observations import Observations
from mse.loop.belief import Advice, Belief, Outlook
from mse.population.catch_equation import fbar_for, grow_older, ssb_at, yield_at
from mse.population.schedule import Schedule, recent_schedule
from mse.settings import Count, Positive, Settings, Whole


@dataclass(frozen=True)
class AgeOutlook:
    """Numbers on 1 January of one year, (replicate, age), and what is assumed from then on."""

    stock_n: Array
    schedule: Schedule
    recruits: Array
    plus_group: bool

    def ssb(self, fbar: Array) -> Array:
        """SSB at spawning time in this year, if it is fished at `fbar`."""
        return ssb_at(fbar, self.stock_n, self.schedule)

    def ssb_after(self, fbar: Array) -> Array:
        """SSB a year later, if both years are fished at `fbar`."""
        return self.next_year(fbar).ssb(fbar)

    def catch(self, fbar: Array, landings_only: bool = False) -> Array:
        """The weight that `fbar` takes in this year."""
        return yield_at(fbar, self.stock_n, self.schedule, landings_only)

    def next_year(self, fbar: Array) -> "AgeOutlook":
        """The outlook after this year is fished at `fbar`."""
        z = fbar[:, None] * self.schedule.selectivity + self.schedule.m
        stock_n = grow_older(self.stock_n * np.exp(-z), self.plus_group)
        stock_n[:, 0] += self.recruits
        return AgeOutlook(stock_n, self.schedule, self.recruits, self.plus_group)


class Forecast(Settings):
    """What is assumed between the last data year and the advice year."""

    intermediate_year: Literal["tac", "status_quo"] = "tac"
    """Whether the years between take the advice already given, or status quo F."""
    status_quo_years: Count = 1
    """The last years whose mean Fbar is status quo F."""
    biology_years: Count = 3
    """The last years whose mean weights, maturity, M and share landed are assumed."""
    selectivity_years: Count = 3
    """The last years whose mean F at age is the selection pattern."""
    recruitment_years: Count | None = 10
    """The years whose geometric mean recruitment is assumed; null for all."""
    recruitment_skip: Whole = 2
    """The last years, too uncertain, that are left out of that mean. They stay in the stock."""
    max_fbar: Positive = 3.0
    """The most Fbar (per year) that a TAC is assumed to cause."""

    def outlook(self, data: Observations, belief: Belief, given: list[Advice]) -> Outlook:
        """Forecast through the years between, for which `given` holds the advice."""
        if belief.at_age is None:
            return self._own_outlook(belief, given)
        stock = belief.at_age.between(belief.at_age.first_year, belief.data_year)
        status_quo = mean(stock.ages.mean_f(stock.f[:, -self.status_quo_years :]))
        outlook = self.start(belief.at_age, stock)
        for advice in given:
            fbar = status_quo
            if self.intermediate_year == "tac" and advice.kind == "f":
                fbar = advice.value
            elif self.intermediate_year == "tac" and advice.kind != "effort":
                landings = advice.kind == "landings"
                fbar = fbar_for(
                    advice.value, outlook.stock_n, outlook.schedule, self.max_fbar, landings
                )
            outlook = outlook.next_year(fbar)
        return outlook

    def start(self, estimates: StockAtAge, stock: StockAtAge) -> AgeOutlook:
        """The year after `stock`, which is the part of `estimates` that has catches."""
        recruits = self.recruits(stock)
        if estimates.n_years > stock.n_years:
            stock_n = estimates.stock_n[:, stock.n_years]
        else:
            z = stock.f[:, -1] + stock.biology.m[:, stock.n_years - 1]
            stock_n = grow_older(stock.stock_n[:, -1] * np.exp(-z), stock.ages.plus_group)
            stock_n[:, 0] += recruits
        schedule = recent_schedule(stock, self.biology_years, self.selectivity_years)
        return AgeOutlook(stock_n, schedule, recruits, stock.ages.plus_group)

    def recruits(self, stock: StockAtAge) -> Array:
        """The recruitment assumed in every forecast year: (replicate,)."""
        stop = max(stock.n_years - self.recruitment_skip, 1)
        start = max(stop - (self.recruitment_years or stop), 0)
        return np.nan_to_num(np.exp(finite_mean(log_positive(stock.recruits[:, start:stop]))))

    def _own_outlook(self, belief: Belief, given: list[Advice]) -> Outlook:
        if belief.forecast is None:
            raise TypeError("An assessment that gives a forecast must set at_age or forecast.")
        catches = np.full((belief.status.size, len(given)), np.nan)
        for year, advice in enumerate(given):
            if self.intermediate_year == "tac" and advice.kind in ("catch", "landings"):
                catches[:, year] = advice.value
        return belief.forecast(catches)
