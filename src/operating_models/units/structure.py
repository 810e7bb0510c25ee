"""The tables that describe a stock of sexes, areas, seasons and fleets.

Any axis of a table may have length 1, and then holds for all. A morph is a sex, or a part of one
with its own growth or season of birth. A unit is a morph in an area.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from mse.data.ages import Ages
from mse.numerics.arrays import Array, dense, ratio
from operating_models.units.economics import Economics
from operating_models.units.sums import summed

UNNAMED = ("",)
"""The names of the one area, sex or fleet of a stock that is not divided in that way."""
SAME_MOMENT = 1e-9
"""The share of a year within which a time counts as the edge of a season."""


@dataclass(frozen=True)
class Gear:
    """What the fleets catch and keep. The first five are (replicate, season, fleet, morph, age)."""

    selectivity: Array
    """The F that a unit of effort brings on deck, whether or not the fish then die."""
    retained: Array
    """The share of those that is landed."""
    discard_survival: Array
    """The share of the rest that lives."""
    landings_wt: Array
    """The weight of a landed fish (kg)."""
    discards_wt: Array
    """The weight of one that is discarded and dies (kg)."""
    selected_by_size: Array = field(default_factory=lambda: np.ones((1,) * 5))
    """A factor on `selectivity`: (replicate, fleet, morph, age, length class)."""
    retained_by_size: Array = field(default_factory=lambda: np.ones((1,) * 5))
    """One on `retained`, likewise. The fish that it rejects have the weight of landed ones."""
    fully_selected: Array | None = None
    """The `selectivity` where a fleet's curve is 1, with one age. If None, that of its best age."""


@dataclass(frozen=True)
class SurveyGear:
    """What each fish adds to one survey."""

    selectivity: Array
    """Zero outside its areas: (replicate, area, morph, age)."""
    weights: Array | None = None
    """Its own weights (kg), (replicate, morph, age), for an index of biomass."""
    ages: tuple[int, int] | None = None
    """The first and last age that it catches well, if it can be counted by age."""


@dataclass(frozen=True)
class MorphLengths:
    """Length at age, at mid-year."""

    classes: Array
    """The middle of each length class (cm)."""
    key: Array
    """The share of an unfished age in each class: (replicate, morph, age, class)."""
    growth: Array | None = None
    """A year's moves, (replicate, morph, class, class), if lengths are followed within each age.
    Without them the key always holds, whatever is caught."""


@dataclass(frozen=True)
class Structure:
    """The usual tables of the future. Scenarios and measures change them year by year."""

    ages: Ages
    areas: tuple[str, ...]
    morphs: tuple[str, ...]
    """The sex of each morph."""
    fleets: tuple[str, ...]
    durations: Array
    """The length of each season (years)."""
    m: Array
    """Natural mortality (per year): (replicate, season, area, morph, age)."""
    stock_wt: Array
    """Weight in the sea (kg): (replicate, season, morph, age)."""
    fecundity: Array
    """What a fish alive at spawning adds to SSB: (replicate, morph, age)."""
    gear: Gear
    effort: Array
    """The usual pattern of fishing, which one multiplier scales: (replicate, season, fleet, area).
    It is F over the whole season at a selectivity of 1, or with `pope` the share that is taken."""
    recruit_shares: Array
    """Where recruits settle: (replicate, area, morph)."""
    movement: Array | None = None
    """The shares that move after each season: (replicate, season, morph, age, from, to). After the
    last they move at their new age."""
    spawning_time: Array = field(default_factory=lambda: np.zeros((1, 1)))
    """The fraction of the year at which fish spawn: (replicate, age)."""
    m_spawning_time: Array | None = None
    """That up to which M acts before spawning, if it is another."""
    late_m: Array | None = None
    """Mortality that comes all at once at the end of the year: (replicate, morph, age)."""
    settles: Array | None = None
    """The season in which each morph's recruits arrive. They are counted from 1 January, but until
    then they neither die nor move, and cannot be caught or seen."""
    pope: bool = False
    """Whether each season's catch is taken at its middle (Pope 1972), and not all through it."""
    local_recruitment: bool = False
    """Whether each area's recruits come from its own spawners, and not from those of all."""
    area_sizes: Array = field(default_factory=lambda: np.ones(1))
    """The effort that an F takes in each area, relative to the others."""
    lengths: MorphLengths | None = None
    surveys: Mapping[str, SurveyGear] = field(default_factory=dict)
    """By name, the real surveys that have their own selection."""
    economics: Mapping[str, Economics] = field(default_factory=dict)
    """By fleet, any prices and costs."""

    @property
    def shape(self) -> tuple[int, int, int, int]:
        """The cells of one replicate: areas, morphs, ages, and the length classes followed."""
        classes = self.lengths.classes.size if self.lengths and self.follows_lengths else 1
        return len(self.areas), len(self.morphs), len(self.ages), classes

    @property
    def follows_lengths(self) -> bool:
        """Whether fishing changes length at age."""
        return self.lengths is not None and self.lengths.growth is not None

    @property
    def is_lone(self) -> bool:
        """Whether it is one unit with one fleet."""
        return len(self.areas) == len(self.morphs) == len(self.fleets) == 1

    @property
    def recruits_as_one(self) -> bool:
        """Whether the whole stock's curve gives the number of its recruits."""
        return not self.local_recruitment and np.allclose(
            self.recruit_shares.sum((1, 2)), 1, 0, 1e-12
        )

    @cached_property
    def edges(self) -> Array:
        """The fractions of the year at which the seasons start, and then 1."""
        edges = np.concatenate([[0.0], np.cumsum(self.durations)])
        return np.asarray(edges / edges[-1])

    @cached_property
    def settled(self) -> Array:
        """1 for the fish that have arrived, and else 0: (season, morph, age)."""
        settled = np.ones((self.durations.size, *self.shape[1:3]))
        if self.settles is not None:
            settled[:, :, 0] = np.arange(self.durations.size)[:, None] >= self.settles
        return settled

    @cached_property
    def pattern(self) -> Array:
        """`effort`, with all its axes in full but the first."""
        axes = (self.durations.size, len(self.fleets), len(self.areas))
        return np.broadcast_to(self.effort, (len(self.effort), *axes))

    @cached_property
    def prices(self) -> Array:
        """The price of a tonne: (fleet, age)."""
        return np.stack(
            [
                self.economics.get(name, Economics()).prices(
                    self.ages, f"operating_model.fleets.{name}"
                )
                for name in self.fleets
            ]
        )

    def by_age_alone(self) -> "Structure":
        """The same stock, if fishing did not change its length at age."""
        if self.lengths is None:
            return self
        return replace(self, lengths=replace(self.lengths, growth=None))

    def recruits(self, curve: Callable[[Array], Array], ssb: Array, unfished: Array) -> Array:
        """Recruits (replicate, area, morph) from an SSB (replicate, area), by the stock's `curve`.

        With local recruitment, each area's SSB is first raised by its share of the `unfished`.
        """
        parents = ratio(ssb, unfished, 0.0).T if self.local_recruitment else [summed(ssb, 1)]
        whole = np.stack([curve(dense(each)) for each in parents], axis=1)
        return np.asarray(whole[..., None] * self.recruit_shares)

    def recruit_cells(self, recruits: Array) -> Array:
        """Recruits (replicate, area, morph) spread over the length classes that are followed."""
        if self.lengths is None or not self.follows_lengths:
            return recruits[..., None]
        return np.asarray(recruits[..., None] * self.lengths.key[:, None, :, 0])
