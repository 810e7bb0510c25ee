"""A stock by age at the start of a forecast year, and what an F would do to it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from mse.data.advice import MAX_FBAR
from mse.numerics.arrays import Array, ratio, total
from mse.population.catch_equation import (
    baranov,
    fbar_for,
    ssb_at,
    survival_to_spawning,
    yield_at,
    yield_weights,
)
from mse.population.next_year import grow_older, next_year
from mse.population.schedule import Schedule

_COMBINATIONS = 251
_LATTICE = (1, 70, 119, 87, 27, 85, 64, 39)
"""By age, the steps of a rank-1 lattice, each chosen in turn for the most even spread. Its median
is within about 1% of the drawn classes' part, which is closer than that of 1,000 random draws."""
_CORRECTIONS = 8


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
    max_fbar: float = MAX_FBAR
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

    def next_year(self, fbar: Array) -> Self:
        """The outlook after this year is fished at `fbar`."""
        z = fbar[:, None] * self.schedule.selectivity + self.schedule.m
        return replace(
            self,
            stock_n=next_year(self.stock_n, z, self.plus_group, self.recruits[0]),
            schedules=self.schedules[1:] or self.schedules,
            recruits=self.recruits[1:] or self.recruits,
        )


@dataclass(frozen=True, kw_only=True)
class ResampledOutlook(AgeOutlook):
    """An outlook whose SSB and catch are medians over recruits that are drawn from past ones.

    It holds the median recruits. At a given F a result is a sum over year classes, so with one
    that is drawn, its median is that of the median recruits. With several it is taken over a
    fixed, even spread of their combinations, which needs no random numbers.
    """

    pool: Array
    """The past recruits over their median, in rising order: (replicate, year)."""
    drawn: Array
    """Which ages hold a year class that is drawn: (replicate, age)."""

    def ssb(self, fbar: Array) -> Array:
        return self._ssb(fbar) if self.schedule.f_spawn.any() else self._unfished_ssb + 0 * fbar

    @cached_property
    def _unfished_ssb(self) -> Array:
        return self._ssb(np.zeros(len(self.stock_n)))

    def _ssb(self, fbar: Array) -> Array:
        rates = self.schedule
        alive = survival_to_spawning(fbar[:, None] * rates.selectivity, rates)
        spawning = self.stock_n * alive * rates.maturity * rates.stock_wt
        return super().ssb(fbar) + self._skew(spawning)

    def catch(self, fbar: Array, landings_only: bool = False) -> Array:
        rates = self.schedule
        caught = baranov(self.stock_n, fbar[:, None] * rates.selectivity, rates.m)
        weights = caught * yield_weights(rates, landings_only)
        return super().catch(fbar, landings_only) + self._skew(weights)

    def fbar_for(self, catch: Array, max_fbar: float, landings_only: bool = False) -> Array:
        fbar = super().fbar_for(catch, max_fbar, landings_only)
        # The two catches are in a ratio that hardly moves with F, so this settles at once.
        for _ in range(_CORRECTIONS if (total(self.drawn) > 1).any() else 0):
            plain, median = super().catch(fbar, landings_only), self.catch(fbar, landings_only)
            fbar = super().fbar_for(catch * ratio(plain, median, 1.0), max_fbar, landings_only)
        return fbar

    def next_year(self, fbar: Array) -> Self:
        drawn = grow_older(self.drawn, False, True)
        drawn[:, -1] &= not self.plus_group  # It is mostly older fish, which are known.
        return replace(super().next_year(fbar), drawn=drawn)

    def _skew(self, by_age: Array) -> Array | float:
        """How far the median of a sum lies above the sum of its terms' medians: (replicate,)."""
        parts = np.where(self.drawn, by_age, 0.0)
        several = np.count_nonzero(parts, axis=1) > 1
        if not several.any():
            return 0.0
        sums = np.zeros((len(parts), _COMBINATIONS))
        for age in np.flatnonzero(parts.any(axis=0)):
            points = np.arange(_COMBINATIONS) * _LATTICE[age % len(_LATTICE)] % _COMBINATIONS
            picked = ((points + 0.5) / _COMBINATIONS * self.pool.shape[1]).astype(int)
            sums += parts[:, age, None] * self.pool[:, picked]
        median = np.partition(sums, _COMBINATIONS // 2, axis=1)[:, _COMBINATIONS // 2]
        return np.where(several, median - total(parts), 0.0)
