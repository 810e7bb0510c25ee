"""The stochastic forecast of SAM (Nielsen and Berg 2014), from a state-space fit.

Simulations start from draws of the base year's numbers and F, and go on with the fit's process
errors. A target is met by the median, through one factor on the F of all simulations.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.optimize import brentq

from mse.data.estimates import StockAtAge
from mse.errors import InputError
from mse.histories.productivity import Period, window
from mse.numerics.arrays import Array, total
from mse.parts.settings import NonNegative, Positive, Settings
from mse.population.catch_equation import baranov, survival_to_spawning, yield_weights
from mse.population.next_year import next_year
from mse.population.schedule import Schedule, mean_schedule, with_known
from mse.randomness import Draws, correlate
from mse.roles.assessment import Histories
from mse.roles.fitted import ProcessFit

_BLOCK = 1000
_MOST_YEARS = 50


class YearTarget(Settings):
    """What the median of the simulations is to be in one year. Give one."""

    f: NonNegative | None = None
    """Fbar (per year)."""
    catch: NonNegative | None = None
    """The whole catch (t)."""
    landings: NonNegative | None = None
    """The landings (t)."""
    ssb: Positive | None = None
    """The SSB (t) of the year after."""
    multiplier: NonNegative | None = None
    """A factor on F as it carries on. Unlike the others, it is not applied again in later years."""

    @model_validator(mode="after")
    def _check_one(self) -> Self:
        if sum(value is not None for _, value in self) != 1:
            raise ValueError("give one of f, catch, landings, ssb and multiplier")
        return self


class StochasticForecast(Settings):
    """The settings of SAM's forecast."""

    options: dict[str, dict[int, YearTarget]] | None = None
    """By name, the targets by year, as {2026: {catch: 50000}, 2027: {f: 0.3}}. F carries on until
    the first, and each holds until the next. Left out, status quo and the rule's F; {} for none."""
    base_year: int | None = None
    """The year whose estimates are drawn. Left out, the last of the fit."""
    last_year: int | None = None
    """The last year. Left out, the one after the advice year, or the last that has a target."""
    draws: Annotated[int, Field(ge=100, le=200_000)] = 10_000
    """The number of simulations."""
    recruitment_years: Period = 10
    """The years whose estimated recruits are resampled: how many last ones, or [first, last]."""
    biology_years: Period = 5
    """The years whose mean biology is assumed where the files give none, in the same way."""
    f_steps: bool = True
    """Whether F at age carries on its random walk."""


@dataclass(frozen=True)
class _Year:
    """Numbers on 1 January, (draw, age), and F before the year's factor, (draw, fleet, age)."""

    year: int
    numbers: Array
    f: Array


class Simulations:
    """One set of draws, which every option meets."""

    def __init__(
        self,
        settings: StochasticForecast,
        estimates: Histories,
        histories: Callable[[Draws], Histories],
        seed: int,
        max_fbar: float,
    ) -> None:
        """`estimates` are the fit's, and `histories` draws from their uncertainty."""
        assert estimates.process is not None
        self.settings, self.max_fbar, self.stock = settings, max_fbar, estimates.stock
        self.process: ProcessFit = estimates.process
        self.draws, stock = Draws(seed, range(settings.draws), "stochastic/"), estimates.stock
        base = stock.last_year if settings.base_year is None else settings.base_year
        if base not in stock.years:
            raise InputError(
                f"stochastic.base_year: the fit covers {stock.first_year} to {stock.last_year}. "
                "Give one of those."
            )
        years = window(stock.years, settings.biology_years, "stochastic.biology_years")
        self.usual = mean_schedule(stock, years, years)
        years = window(stock.years, settings.recruitment_years, "stochastic.recruitment_years")
        self.pool = stock.recruits[0, years]
        steps = self.process.f_covariance if settings.f_steps else None
        self.steps = [] if steps is None else [correlate(x) for x in steps.swapaxes(0, 1)]
        at, replicates = base - stock.first_year, self.draws.replicates
        # After a closed year, F starts from zero times the pattern of the last that was fished.
        fished = int(np.flatnonzero(stock.fbar[0, : at + 1] > 0).max(initial=0))
        self.first_factor = float(fished == at)
        blocks = [
            _states(
                histories(replace(self.draws, replicates=replicates[x : x + _BLOCK])), at, fished
            )
            for x in replicates[::_BLOCK]
        ]
        self.start = _Year(base, *(np.concatenate(each) for each in zip(*blocks, strict=True)))
        self._shocks: dict[int, tuple[Array, Array, Array]] = {}

    def run(
        self, name: str, targets: Mapping[int, YearTarget], last_year: int
    ) -> Iterator[tuple[int, dict[str, Array], bool]]:
        """Each year, with its outcomes, each (draw,), and whether its target was reached."""
        now, target, factor = self.start, None, self.first_factor
        if not now.year <= last_year <= now.year + _MOST_YEARS:
            raise InputError(
                f"stochastic.last_year: give a year from {now.year} to {now.year + _MOST_YEARS}."
            )
        for year in (year for year in targets if not now.year <= year <= last_year):
            raise InputError(
                f"stochastic.options.{name}: {year} is not within {now.year} to {last_year}. "
                "Correct it, or set stochastic.base_year or stochastic.last_year."
            )
        for year in range(now.year, last_year + 1):
            target, reached = targets.get(year, target), True
            if target is not None and target.multiplier is not None:
                factor, target = factor * target.multiplier, None
            elif target is not None:
                factor, reached = self._factor_for(target, now)
            yield year, self._outcomes(now, factor), reached
            now = self._next(now, factor)

    def _schedule(self, year: int) -> Schedule:
        return with_known(self.usual, self.stock.biology, year - self.stock.first_year)

    def _outcomes(self, now: _Year, factor: float) -> dict[str, Array]:
        schedule, f = self._schedule(now.year), factor * total(now.f, axis=1)
        caught = baranov(now.numbers, f, schedule.m)
        alive = survival_to_spawning(f, schedule)
        return {
            "fbar": self.stock.ages.mean_f(f),
            "ssb": total(now.numbers * alive * (schedule.maturity * schedule.stock_wt)),
            "catch": total(caught * yield_weights(schedule, False)),
            "landings": total(caught * yield_weights(schedule, True)),
            "recruits": now.numbers[:, 0],
        }

    def _next(self, now: _Year, factor: float) -> _Year:
        year, ages = now.year + 1, self.stock.ages
        if year not in self._shocks:
            survival = self.process.n_sd * self.draws.normal("survival", year, len(ages))
            steps = np.zeros(now.f.shape)
            for fleet, step in enumerate(self.steps):
                steps[:, fleet] = step(self.draws.normal(f"F {fleet}", year, len(ages)))
            recruits = self.pool[self.draws.integers("recruits", self.pool.size, year)]
            self._shocks[year] = np.exp(survival), np.exp(steps), recruits
        survival, steps, recruits = self._shocks[year]
        z = factor * total(now.f, axis=1) + self._schedule(now.year).m
        numbers = next_year(now.numbers, z, ages.plus_group) * survival
        numbers[:, 0] = recruits
        return _Year(year, numbers, now.f * steps)

    def _factor_for(self, target: YearTarget, now: _Year) -> tuple[float, bool]:
        """The factor that meets a target, or else comes nearest between no F and `max_fbar`."""
        fbar = float(np.median(self.stock.ages.mean_f(total(now.f, axis=1))))
        if target.f is not None:
            return target.f / fbar, True

        def excess(factor: float) -> float:
            """It rises with the factor."""
            if target.ssb is not None:
                after = self._outcomes(self._next(now, factor), factor)
                return target.ssb - float(np.median(after["ssb"]))
            name = "landings" if target.catch is None else "catch"
            return float(np.median(self._outcomes(now, factor)[name]) - getattr(target, name))

        most = self.max_fbar / fbar
        if (at_zero := excess(0.0)) >= 0:
            return 0.0, at_zero == 0
        return (most, False) if excess(most) < 0 else (brentq(excess, 0.0, most, rtol=1e-10), True)


def _states(drawn: Histories, at: int, fished: int) -> tuple[Array, Array]:
    stock: StockAtAge = drawn.stock
    by_fleet = [fleet.f[:, fished] for fleet in drawn.fleets.values()] or [stock.f[:, fished]]
    return stock.stock_n[:, at].copy(), np.stack(by_fleet, axis=1)
