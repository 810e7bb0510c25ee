"""One year's tables, as the kernels take them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mse.data.biology import catch_weight
from mse.numerics.arrays import Array, dense, ratio, total
from mse.population.schedule import Schedule
from operating_models.units.structure import SAME_MOMENT, Structure
from operating_models.units.sums import summed


class Deaths(NamedTuple):
    """The fish that fleets kill: (season or 1, replicate or 1, fleet, morph, age, class)."""

    selectivity: Array
    """The F that a unit of effort causes."""
    landed_fraction: Array
    landings_wt: Array
    discards_wt: Array

    def counted(self, landings_only: bool) -> Array:
        """The weight that counts against a TAC, for a unit of effort on one fish (kg)."""
        discards_wt = np.zeros(1) if landings_only else self.discards_wt
        weight = catch_weight(self.landed_fraction, self.landings_wt, discards_wt)
        return dense(self.selectivity * weight)

    def following(self, now: Schedule, usual: Schedule) -> "Deaths":
        """With the weights and the share landed of a year that is not the usual one."""
        tables = {
            name: dense(
                _follow(getattr(self, name), getattr(now, name), getattr(usual, name), 1, 4)
            )
            for name in ("landed_fraction", "landings_wt", "discards_wt")
        }
        if now.landed_fraction is not usual.landed_fraction:
            tables["landed_fraction"] = np.minimum(tables["landed_fraction"], 1.0)
        return self._replace(**tables)


class Spawning(NamedTuple):
    """The ages that spawn in one season."""

    season: int
    f_before: Array
    """The share of the season's F that comes first: (replicate or 1, 1, 1, age)."""
    output: Array
    """What a fish at the season's start would add to SSB, unfished: (replicate, unit..., age)."""


@dataclass(frozen=True)
class Rates:
    """A `Structure` in one year."""

    structure: Structure
    m: Array
    """Natural mortality over each season: (season, replicate or 1, area, morph, age)."""
    late_m: Array
    """That at the end of the year: (replicate or 1, 1, morph, age)."""
    stock_wt: Array
    """(replicate or 1, season, morph, age)."""
    fecundity: Array
    """(replicate or 1, morph, age)."""
    f_time: Array
    """The fraction of the year up to which F acts before spawning: (replicate or 1, age)."""
    m_time: Array
    """The same for M."""
    deaths: Deaths
    catch_key: Array | None
    """The lengths of each fleet's catch, (replicate or 1, fleet, morph, age, class), if the stock
    has lengths that are not followed."""
    moves: tuple[Array | None, ...]
    """After each season, (replicate or 1, morph, age, from, to); None if no fish move."""
    by_age: Array
    """A factor on all F: (replicate or 1, age)."""

    @classmethod
    def of(cls, structure: Structure) -> "Rates":
        """Those of the usual year."""
        areas, morphs, ages, _ = structure.shape
        settled, time = structure.settled, structure.spawning_time
        m = structure.m * (structure.durations[:, None, None] * settled)[:, None]
        late = np.zeros((1, 1, 1)) if structure.late_m is None else structure.late_m
        m_time = time if structure.m_spawning_time is None else structure.m_spawning_time
        return cls(
            structure,
            dense(m.swapaxes(0, 1), (m.shape[1], len(m), areas, morphs, ages)),
            dense(late[:, None], (len(late), 1, morphs, ages)),
            structure.stock_wt * settled,
            dense(structure.fecundity, (len(structure.fecundity), morphs, ages)),
            dense(time, (len(time), ages)),
            dense(m_time, (len(m_time), ages)),
            *_deaths(structure),
            _moves(structure),
            np.ones((1, ages)),
        )

    def following(self, now: Schedule, usual: Schedule) -> "Rates":
        """These usual rates, changed at each age as the whole stock's are from `usual` to `now`."""
        if now is usual:
            return self
        durations = np.diff(self.structure.edges)[:, None, None, None, None]
        mature = (each.maturity * each.stock_wt for each in (now, usual))
        m_time = self.m_time
        if self.structure.late_m is None:
            m_time = np.clip(m_time + (now.m_spawn - usual.m_spawn), 0, 1)
        return replace(
            self,
            m=dense(_follow(self.m, now.m, usual.m, 1, 4, durations)),
            late_m=_follow(self.late_m, now.m, usual.m, 0, 3, 0.0),
            stock_wt=_follow(self.stock_wt, now.stock_wt, usual.stock_wt, 0, 3),
            fecundity=_follow(self.fecundity, next(mature), next(mature), 0, 2),
            f_time=np.clip(self.f_time + (now.f_spawn - usual.f_spawn), 0, 1),
            m_time=m_time,
            deaths=self.deaths.following(now, usual),
            by_age=ratio(now.selectivity, usual.selectivity, 1.0),
        )

    @property
    def rows(self) -> int:
        """The replicates that its tables tell apart: 1 if they share them all."""
        structure = self.structure
        tables = [self.m[0], self.late_m, self.fecundity, self.f_time, self.m_time, self.stock_wt]
        tables += [table[0] for table in self.deaths] + [structure.effort, structure.recruit_shares]
        return max(len(table) for table in (*tables, *self.moves) if table is not None)

    @cached_property
    def spawning(self) -> list[Spawning]:
        """Each season in which some age spawns."""
        edges = self.structure.edges
        starts, spans = edges[:-1, None, None], np.diff(edges)[:, None, None]
        f_share, m_share = (
            np.clip((time - starts) / spans, 0, 1)[:, :, None, None]
            for time in (self.f_time, self.m_time)
        )
        seasons = np.searchsorted(edges[1:-1], self.f_time + SAME_MOMENT)
        m_before, m_by_start = summed(self.m * m_share, 0), np.cumsum(self.m, axis=0) - self.m
        return [
            Spawning(
                at,
                f_share[at],
                np.exp(m_by_start[at] - m_before)
                * (self.fecundity * self.structure.settled[at] * (seasons == at)[:, None])[:, None],
            )
            for at in np.unique(seasons)
        ]

    @cached_property
    def reach(self) -> tuple[Array, Array]:
        """Roughly the Fbar that a unit of effort causes in an area, and the most F in any cell.

        Both are (replicate or 1, season or 1, fleet, 1).
        """
        structure, by_cell = self.structure, self.deaths.selectivity
        by_age = by_cell[..., 0]
        if structure.lengths and structure.follows_lengths:
            by_age = total(by_cell * structure.lengths.key[:, None])
        fbar = summed(structure.ages.mean_f(by_age), -1) / len(structure.morphs)
        return fbar.swapaxes(0, 1)[..., None], by_cell.max(axis=(3, 4, 5)).swapaxes(0, 1)[..., None]

    @cached_property
    def peak_over_fbar(self) -> Array:
        """Under the usual pattern, the most F in any cell over the Fbar of the most fished area."""
        fbar, peak = (summed(self.structure.pattern * x, 1, 2).max(axis=1) for x in self.reach)
        return ratio(peak, fbar, np.inf)


def of_season(table: Array, season: int) -> Array:
    """One season of a table whose first axis has all of them, or one that they share."""
    return table[min(season, len(table) - 1)]


def _follow(
    table: Array, now: Array, usual: Array, rows: int, ages: int, otherwise: Array | float = 1.0
) -> Array:
    """A table times `now` over `usual`, both (replicate, age), which lie on the axes named.

    Where `usual` is zero there is nothing to scale, and it is `now` times `otherwise`.
    """
    if now is usual:
        return table
    others = tuple(axis for axis in range(table.ndim) if axis not in (rows, ages))
    now, usual = np.expand_dims(now, others), np.expand_dims(usual, others)
    return np.where((usual == 0) & (now > 0), now * otherwise, table * ratio(now, usual, 1.0))


def _deaths(structure: Structure) -> tuple[Deaths, Array | None]:
    gear, lengths = structure.gear, structure.lengths
    selectivity, retained, survival, landings_wt, discards_wt = (
        table.swapaxes(0, 1)[..., None]
        for table in (
            gear.selectivity,
            gear.retained,
            gear.discard_survival,
            gear.landings_wt,
            gear.discards_wt,
        )
    )
    if structure.settles is not None:
        selectivity = selectivity * structure.settled[:, None, None, :, :, None]
    caught = selectivity * gear.selected_by_size
    landed = caught * retained * gear.retained_by_size
    usually_dead = caught * (1 - retained) * (1 - survival)
    too_small = caught * retained * (1 - gear.retained_by_size) * (1 - survival)
    key = None
    if lengths and not structure.follows_lengths:
        in_sea = lengths.key[:, None]
        by_length = summed((landed + usually_dead + too_small) * in_sea, 0)
        by_age = total(by_length)[..., None]
        key = np.where(by_age > 0, ratio(by_length, by_age), in_sea)
        key = dense(key, (len(key), len(structure.fleets), *structure.shape[1:3], key.shape[-1]))
        landed, usually_dead, too_small = (
            x if x.shape[-1] == 1 else total(x * in_sea)[..., None]
            for x in (landed, usually_dead, too_small)
        )
    dead = landed + usually_dead + too_small
    heavier = ratio(too_small, usually_dead + too_small, 0.0) * (landings_wt - discards_wt)
    tables = dead, ratio(landed, dead, 1.0), landings_wt, discards_wt + heavier
    cells = (len(structure.fleets), *structure.shape[1:])
    return Deaths(*(dense(x, (*x.shape[:2], *cells)) for x in tables)), key


def _moves(structure: Structure) -> tuple[Array | None, ...]:
    seasons, (areas, morphs, ages, _) = structure.durations.size, structure.shape
    if (movement := structure.movement) is None:
        return (None,) * seasons
    stay, moves = np.eye(areas), []
    for season in range(seasons):
        own = of_season(movement.swapaxes(0, 1), season)
        own = np.where(structure.settled[season, :, :, None, None] > 0, own, stay)
        still = (own == stay).all()
        moves.append(None if still else dense(own, (len(own), morphs, ages, areas, areas)))
    return tuple(moves)
