"""Refitting an assessment to simulated pasts, and the figures to compare (ICES 2013, Annex 6)."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from mse.data.estimates import StockAtAge
from mse.data.survey import Survey
from mse.errors import InputError
from mse.histories.residuals import survey_residuals
from mse.loop.cell import PreparedCell
from mse.loop.simulate import Meeting, simulate
from mse.numerics.arrays import Array, mean, ratio, total
from mse.numerics.bisection import bisect
from mse.population.catch_equation import fbar_for
from mse.population.indexed import indexed
from mse.population.next_year import year_after
from mse.population.schedule import recent_schedule
from mse.randomness import Draws
from mse.reference_points.equilibrium import f_at_spr_share, per_recruit
from mse.roles.assessment import SurveyFit
from procedures.forecasting.outlook import AgeOutlook

SERIES = ("ssb", "fbar", "recruits")
YEARS = 10
"""Both the recent years that are averaged, and the horizon of the replacement yield."""
_MAX_FBAR = 3.0
_BISECTIONS = 30


@dataclass(frozen=True)
class Refit:
    """The true pasts of a block, and the first assessment of the data that they gave."""

    truth: StockAtAge
    """The true stock in the years of the catch data."""
    estimate: StockAtAge
    """The estimated stock in those years. The truth stands in where a fit failed."""
    ok: Array
    """Which replicates were fitted."""
    surveys: tuple[Survey, ...]
    """The real surveys that run to the last of those years, as they were simulated."""
    fits: Mapping[str, SurveyFit]
    """How those surveys truly relate to the stock, by name."""

    @classmethod
    def of(cls, cell: PreparedCell, draws: Draws) -> "Refit":
        """Simulate a cell as far as its first assessment."""
        conditioned, meetings = cell.dynamics.condition(draws), list[Meeting]()
        simulate(cell, conditioned, draws, 1, watch=meetings.append)
        past = cell.dynamics.past_by_age(conditioned)
        data, belief = meetings[0].data, meetings[0].belief
        if past is None or belief is None or belief.at_age is None:
            raise InputError("A cross test needs one stock by age, and assessments by age.")
        truth, ok = past.stock.between(data.first_year, data.last_year), belief.ok[:, None, None]
        fitted = belief.at_age.between(truth.first_year, truth.last_year)
        stock_n, f = np.where(ok, fitted.stock_n, truth.stock_n), np.where(ok, fitted.f, truth.f)
        running = tuple(
            each
            for each in data.surveys
            if each.last_year >= truth.last_year and each.name in past.surveys
        )
        return cls(truth, replace(fitted, stock_n=stock_n, f=f), belief.ok, running, past.surveys)

    def errors(self) -> dict[str, Array]:
        """Estimate over truth, less one; NaN for a failed fit, or where the truth is zero.

        The `SERIES` are (replicate, year), and the other figures (replicate, 1).
        """
        own = {
            each.name: survey_residuals(each, self.estimate, self.fits[each.name].selectivity).fit
            for each in self.surveys
        }
        true = figures(self.truth, self.surveys, self.fits)
        found = figures(self.estimate, self.surveys, own)
        return {
            name: np.where(self.ok[:, None], ratio(found[name], values) - 1, np.nan)
            for name, values in true.items()
        }


def figures(
    stock: StockAtAge, surveys: Iterable[Survey], fits: Mapping[str, SurveyFit]
) -> dict[str, Array]:
    """The `SERIES`, and what the stock implies for the catch and for each survey's next value."""
    outlook = _outlook(stock)
    found = {"catch_at_f40": catch_at_f40(outlook), "replacement_yield": replacement_yield(outlook)}
    last = stock.between(stock.last_year, stock.last_year)
    coming = replace(last, stock_n=outlook.stock_n[:, None])
    for survey in surveys:
        fit = fits[survey.name]
        index = np.exp(fit.log_q) * indexed(survey, coming, fit.selectivity)[:, 0] ** fit.power
        found[f"next {survey.name}"] = total(np.nan_to_num(index))
    series = {name: getattr(stock, name) for name in SERIES}
    return series | {name: values[:, None] for name, values in found.items()}


def catch_at_f40(outlook: AgeOutlook) -> Array:
    """The equilibrium catch at the F that leaves 40% of the unfished SSB per recruit."""
    f40 = f_at_spr_share(0.4, outlook.schedule, outlook.plus_group)
    each = per_recruit(f40, outlook.schedule, outlook.plus_group)
    return (each["landings"] + each["discards"]) * outlook.recruits[0]


def replacement_yield(outlook: AgeOutlook) -> Array:
    """The constant catch that leaves SSB where it was after ten years; zero if none does."""

    def replaced(catch: Array) -> Array:
        year, ssb = outlook, []
        for _ in range(YEARS + 1):
            fbar = fbar_for(catch, year.stock_n, year.schedule, _MAX_FBAR)
            ssb.append(year.ssb(fbar))
            year = year.next_year(fbar)
        return ssb[-1] >= ssb[0]

    none = np.zeros(len(outlook.stock_n))
    return bisect(replaced, none, outlook.catch(none + _MAX_FBAR), _BISECTIONS)[0]


def _outlook(stock: StockAtAge) -> AgeOutlook:
    """The year after the stock's last, with recent mean recruitment, biology and selection."""
    recruits, plus_group = mean(stock.recruits[:, -YEARS:]), stock.ages.plus_group
    stock_n = year_after(stock, recruits)
    return AgeOutlook(stock_n, (recent_schedule(stock, YEARS, YEARS),), (recruits,), plus_group)
