"""The record of a year that has been fished."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mse.numerics.arrays import Array, dense, ratio
from mse.population.catch_equation import survival_to
from mse.population.growth import spread
from mse.population.schedule import Schedule
from operating_models.units.structure import SAME_MOMENT, Structure
from operating_models.units.sums import summed


class AtLength(NamedTuple):
    """The lengths of a stock in which they are followed."""

    start: Array
    """Numbers at the start of each season: (replicate, season, area, morph, class)."""
    z: Array
    """Their total mortality over it."""
    catch_n: Array
    """The catch in numbers: (replicate, class)."""


@dataclass(frozen=True)
class UnitYear:
    """What surveys and samples can later ask of a year."""

    structure: Structure
    start: Array
    """Numbers at the start of each season: (replicate, season, area, morph, age)."""
    z: Array
    """Their total mortality over it."""
    stock_wt: Array
    """(replicate or 1, season, morph, age)."""
    ssb: Array
    """(replicate, area, morph)."""
    caught: Array
    """The share of each age that each fleet kills: (replicate, fleet, morph, age). Morphs are
    kept apart only if the stock has lengths."""
    landed_fraction: Array
    """The share of those that it lands, if there are several fleets: (replicate, fleet, age)."""
    fleet_catch: Array
    """In tonnes: (replicate, fleet)."""
    fleet_landings: Array
    catch_key: Array | None
    """As in `Rates`."""
    at_length: AtLength | None

    def alive(self, timing: tuple[float, float], weighed: bool = False) -> Array:
        """Mean numbers, or biomass, over a part of the year: (replicate, area, morph, age)."""
        counted = self.stock_wt if weighed else self.structure.settled[None]
        return self._mean(timing, self.start, self.z, counted[:, :, None])

    def alive_at_length(self, timing: tuple[float, float], covered: Array) -> Array:
        """Mean numbers (replicate, class) in the units `covered`, (replicate, area, morph, 1)."""
        assert self.structure.lengths is not None
        if (own := self.at_length) is not None:
            return summed(self._mean(timing, own.start, own.z, np.ones((1, 1))) * covered, 1, 2)
        return _spread(summed(self.alive(timing) * covered, 1), self.structure.lengths.key)

    def catch_at_length(self, catch_n: Array) -> Array:
        """A catch at age (replicate, age) by length, as this year's was made up."""
        if self.at_length is not None:
            own = self.at_length.catch_n
            return np.asarray(own * ratio(summed(catch_n, 1), summed(own, 1), 0.0)[:, None])
        assert self.catch_key is not None
        shares = ratio(self.caught, summed(self.caught, 1, 2)[:, None, None], 0.0)
        return _spread(shares * catch_n[:, None, None], self.catch_key)

    def fleet_shares(self, landings_only: bool = False) -> Array:
        """Each fleet's share of the catch, or the landings, by age: (replicate, fleet, age)."""
        caught = summed(dense(self.caught), 2) * (self.landed_fraction if landings_only else 1.0)
        return ratio(caught, summed(caught, 1)[:, None], 0.0)

    def _mean(self, timing: tuple[float, float], start: Array, z: Array, weights: Array) -> Array:
        edges, (first, last) = self.structure.edges, timing
        seasons = np.searchsorted(edges[1:-1], [first + SAME_MOMENT, last - SAME_MOMENT])
        parts = []
        for at in range(seasons[0], max(seasons) + 1):
            opens, span = edges[at], edges[at + 1] - edges[at]
            begin, end = np.clip([(first - opens) / span, (last - opens) / span], 0, 1)
            share = (end - begin) * span / (last - first) if seasons[1] > seasons[0] else 1.0
            weight = weights[:, min(at, weights.shape[1] - 1)]
            parts.append(share * start[:, at] * survival_to((begin, end), z[:, at]) * weight)
        return sum(parts[1:], parts[0])


@dataclass(frozen=True)
class YearBook:
    """A year by unit, by fleet and as one stock. Catches are of the fish that die."""

    units: UnitYear
    stock_n: Array
    """The whole stock on 1 January: (replicate, age)."""
    f: Array
    """Its F: the rate that would leave as many survivors, (replicate, age)."""
    means: dict[str, Array]
    """Its M, maturity, weights and share landed, (replicate, age); NaN where no fish has one."""
    total_catch_n: Array
    """Its catch in numbers: (replicate, age)."""
    area_fbar: Array
    """(replicate, area)."""
    landings: Array
    """In tonnes: (replicate, fleet, area)."""
    discards: Array
    """In tonnes: (replicate, fleet, area)."""
    revenue: Array
    """(replicate, fleet)."""

    @property
    def start(self) -> Array:
        """Numbers at the start of each season: (replicate, season, area, morph, age)."""
        return self.units.start

    @property
    def ssb(self) -> Array:
        """(replicate, area, morph)."""
        return self.units.ssb

    @property
    def fbar(self) -> Array:
        """(replicate,)."""
        return self.units.structure.ages.mean_f(self.f)

    @property
    def selectivity(self) -> Array:
        """F over Fbar; zero in a year without fishing: (replicate, age)."""
        return dense(ratio(self.f, self.fbar[:, None], 0.0))

    @property
    def catch_n(self) -> Array:
        """Each fleet's catch in numbers: (replicate, fleet, age)."""
        return self.units.fleet_shares() * self.total_catch_n[:, None]

    def with_catches(self, landings: Array, discards: Array) -> "YearBook":
        """With each fleet's scaled to these tonnes, (replicate, fleet)."""
        landed = ratio(landings, summed(self.landings, 2), 1.0)
        thrown = ratio(discards, summed(self.discards, 2), 1.0)
        return replace(
            self,
            landings=self.landings * landed[..., None],
            discards=self.discards * thrown[..., None],
            revenue=self.revenue * landed,
        )

    def schedule(self, usual: Schedule) -> Schedule:
        """The year as that of one stock, with `usual` values where it has none of its own."""
        return with_means(usual, self.means)


def with_means(usual: Schedule, means: dict[str, Array]) -> Schedule:
    """A schedule with some tables replaced, except where those are NaN."""
    return usual._replace(
        **{k: dense(np.where(np.isnan(x), getattr(usual, k), x)) for k, x in means.items()}
    )


def _spread(numbers: Array, key: Array) -> Array:
    """Numbers (replicate, ...) over the classes of a key (replicate or 1, ..., class)."""
    key = dense(key, (len(key), *numbers.shape[1:], key.shape[-1]))
    return spread(
        dense(numbers).reshape(len(numbers), -1), key.reshape(len(key), -1, key.shape[-1])
    )
