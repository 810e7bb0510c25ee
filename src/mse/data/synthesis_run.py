"""A finished run of Stock Synthesis (Methot and Wetzel 2013), as its output describes it.

Numbers are thousands, weights kg and catches tonnes. Spawning output has the run's own unit.
Areas, seasons, morphs and fleets are counted from 0. A morph is one sex, growth pattern, time of
settlement and platoon.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mse.data.ages import Ages
from mse.numerics.arrays import Array


class Morph(NamedTuple):
    """Fish that share a size at age. All but `season` are numbered as in the report."""

    number: int
    sex: int
    pattern: int
    settlement: int
    season: int
    """The season in which its recruits settle."""


class RunFleet(NamedTuple):
    """A fishing fleet or a survey. `number` is the report's, and `units` its code for an index."""

    number: int
    name: str
    area: int
    units: int
    normal_errors: bool


class Rates(NamedTuple):
    """What governs a year. `Run.rates` has a further first axis of years."""

    m: Array
    """Per year: (season, area, morph, age)."""
    stock_wt: Array
    """At the start of the season: (season, morph, age)."""
    fecundity: Array
    """Spawning output for each thousand fish, zero for males: (morph, age)."""
    dead: Array
    """The selection of the fish that die, at the run's own scale: (season, fleet, morph, age)."""
    retained: Array
    """That of the fish that are kept."""
    dead_wt: Array
    """`dead` times the mean weight of those fish."""
    retained_wt: Array
    """`retained` times the mean weight of those fish."""
    f: Array
    """Per year, or under Pope's method a share of the fish at mid-season: (season, fleet)."""

    def of_year(self, at: int) -> "Rates":
        """The year at a position."""
        return Rates(*(table[at] for table in self))


class Catches(NamedTuple):
    """The weights (t) that die and that are kept, each (year, season, fleet)."""

    dead: Array
    retained: Array


@dataclass(frozen=True)
class RunRecruitment:
    """The stock-recruit curve, and the deviations from it."""

    code: int
    parameters: tuple[float, ...]
    """Those of the curve, from the log of R0 on."""
    varies: bool
    """Whether any of those changes from year to year."""
    sd: float
    autocorrelation: float
    r0: float
    b0: float
    expected: Array
    """The curve's value in each year."""
    regime: Array
    """That value after any shift of regime."""
    recruits: Array
    deviations: Array
    """NaN in a year that has none."""
    main: Array
    """Which years' deviations are of the main era, which the data inform."""


@dataclass(frozen=True)
class Benchmark:
    """The averages that the run's reference points rest on, and those points."""

    rates: Rates
    """Its `f` is the pattern that a multiplier scales."""
    shares: Array
    """The fish that settle for each recruit: (area, morph)."""
    bycatch_f: Array
    """F that no multiplier scales: (season, fleet)."""
    r0: float
    """With `b0`, it fixes the curve."""
    b0: float
    points: Mapping[str, float]
    """Whichever it gives of `b0`, `msy`, `ssb_msy`, `f_msy` (the multiplier) and `spr_target`."""
    msy_is_peak: bool
    """Whether those are at the greatest dead catch, and not at a proxy."""
    own_pattern: bool
    """Whether the run gave the pattern of F. If not, it is the mean of the last years."""


@dataclass(frozen=True)
class RunForecast:
    """The run's own forecast. Its rule cuts F from `top` to `bottom`, which are shares of B0."""

    limit_f: Array
    """(season, fleet)."""
    policy: int
    top: float
    bottom: float
    buffer: float


@dataclass(frozen=True)
class RunIndex:
    """One fleet's index in one season. The arrays are by observation, but for the last two."""

    name: str
    fleet: RunFleet
    season: int
    time: float
    """The share of the season that has gone."""
    power: float
    years: Array
    observed: Array
    expected: Array
    vulnerable: Array
    """What the run takes it to index."""
    sd: Array
    """The log standard deviation, with any that the run adds."""
    selection: Array
    """(year, morph, age), of the retained fish if the fleet discards."""
    weights: Array
    """The mean weight of those fish: (year, morph, age)."""


@dataclass(frozen=True)
class Run:
    """Tables by year go from the first year to the last of the forecast."""

    path: Path
    version: str
    first_year: int
    last_year: int
    """The last year before the forecast."""
    first_age: int
    """The age at which recruits settle, from which every table starts."""
    durations: Array
    """Each season's length in years."""
    spawning_season: int
    spawning_time: float
    """Years from the start of that season."""
    pope: bool
    morphs: tuple[Morph, ...]
    fleets: tuple[RunFleet, ...]
    """Those that fish."""
    rates: Rates
    movement: Array
    """The share that moves after each season: (season, morph, age, from, to)."""
    shares: Array
    """The fish that settle for each recruit, in the last year: (area, morph)."""
    numbers: Array
    """At the start of each season: (year, season, area, morph, age)."""
    spawning_output: Array
    """(year, area)."""
    catches: Catches
    recruitment: RunRecruitment
    benchmark: Benchmark
    forecast: RunForecast | None
    indices: tuple[RunIndex, ...]
    in_tonnes: bool
    """Whether spawning output is known to be the weight of mature fish."""
    varying: tuple[str, ...]
    """What varies by year, of the things that the report may print for one year only."""
    quantities: Mapping[str, float]
    """Its parameters and derived quantities, by their labels in lower case."""
    ssb_sd: float
    """The standard deviation of the last year's spawning output; 0 if there is none."""
    sources: tuple[Path, ...]

    @property
    def n_years(self) -> int:
        """The years before the forecast."""
        return self.last_year - self.first_year + 1

    @property
    def areas(self) -> int:
        """The number of areas."""
        return int(self.numbers.shape[2])

    @property
    def last_age(self) -> int:
        """The plus group."""
        return int(self.first_age + self.numbers.shape[-1] - 1)

    def share_of_year(self, season: int, gone: float) -> float:
        """The moment at which a share of a season has gone."""
        years = self.durations[:season].sum() + gone * self.durations[season]
        return min(float(years / self.durations.sum()), 1.0)

    @property
    def settlers(self) -> Array:
        """The fish that settle in each year: (year, area, morph)."""
        each = [self.numbers[:, x.season, :, at, 0] for at, x in enumerate(self.morphs)]
        return np.stack(each, axis=-1)


@dataclass(frozen=True)
class Runs:
    """One run, or a set that differ only in their figures."""

    members: Mapping[str, Run]
    """By the name of each one's folder."""
    ages: Ages

    @property
    def first(self) -> Run:
        """The run that stands for the years, seasons, areas, morphs and fleets of all."""
        return next(iter(self.members.values()))
