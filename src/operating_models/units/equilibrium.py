"""A stock of several units in equilibrium with a level of its usual pattern of fishing."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from mse.numerics.arrays import Array, dense, ratio
from mse.numerics.bisection import Condition, bisect
from mse.population.schedule import Schedule
from mse.recruitment.curves import Curves
from mse.reference_points.equilibrium import HIGHEST_F
from operating_models.units import kernels
from operating_models.units.growth import grown
from operating_models.units.rates import Rates
from operating_models.units.settling import settle
from operating_models.units.sums import summed
from operating_models.units.year import NOT_COUNTED, FishedYear, as_state

_PLUS_GROUP_YEARS = 60  # After these the lengths of a cohort have stopped changing.
_GRID = HIGHEST_F * 2.0 ** np.arange(-12, 1)
_NUDGE = 1e-8
_PEAK_STEPS, _ROOT_STEPS = 27, 36
_EXTINCT, _FEW = 1e-12, 1e-30


class Settled(NamedTuple):
    """An equilibrium."""

    year: FishedYear
    """Its year, fished for one recruit."""
    recruits: Array
    """(replicate,)."""

    def ssb(self) -> Array:
        """(replicate,)."""
        return self.recruits * summed(self.year.ssb(), 1, 2)

    def weight(self) -> Array:
        """The catch that was counted (t): (replicate,)."""
        return self.recruits * summed(self.year.taken, 0, 2, 3)

    def fbar(self) -> Array:
        """(replicate,)."""
        return summed(self.year.fbars()[0], 0)


class PerRecruit:
    """The fate of a year class under a level (replicate,) of the usual pattern."""

    def __init__(self, rates: Rates, size: int) -> None:
        self.rates, self.structure, self.size = rates, rates.structure, size

    def year(self, level: Array, counted: Array = NOT_COUNTED) -> FishedYear:
        """The year of a stock with one recruit, which settles in the usual shares."""
        (cells,) = self.cells(level, [self.structure.recruit_shares])
        return self.fished(cells, level, counted)

    def fished(self, cells: Array, level: Array, counted: Array = NOT_COUNTED) -> FishedYear:
        """The year of some numbers in cells."""
        year = FishedYear(self.rates, *as_state(cells))
        return year.fish(self._effort(level), counted)

    @cached_property
    def unfished_ssb(self) -> Array:
        """That of one recruit: (replicate, area)."""
        return summed(self.year(np.zeros(self.size)).ssb(), 2)

    @property
    def area_shares(self) -> Array:
        """Each area's share of the unfished SSB: (replicate, area)."""
        return ratio(self.unfished_ssb, summed(self.unfished_ssb, 1)[:, None], 0.0)

    def cells(self, level: Array, recruits: list[Array]) -> list[Array]:
        """The cells on 1 January, for each of some steady recruitments (replicate, area, morph)."""
        steps = self._steps(level)
        return [self._follow(steps, self.structure.recruit_cells(each)) for each in recruits]

    def _effort(self, level: Array) -> Array:
        return np.asarray(level[:, None, None, None] * self.structure.pattern)

    def _steps(self, level: Array) -> Array:
        """The share of each cell that is in each area a year on: (replicate, from, to, ...)."""
        (areas, _, ages, _), moves = self.structure.shape, self.rates.moves
        here = np.eye(areas)[:, :, None, None, None]

        def survivors(start: Array) -> Array:
            year = FishedYear(self.rates, np.ones((self.size, ages)), start)
            return year.fish(self._effort(level)).survivors()

        if all(each is None for each in moves[:-1]):
            steps = survivors(np.ones(1))[:, :, None] * here
        else:
            steps = np.stack([survivors(start) for start in here], axis=1)
        if moves[-1] is None:
            return np.asarray(steps)
        at_new_age = dense(moves[-1][:, :, np.minimum(np.arange(ages) + 1, ages - 1)])
        moved, every = np.empty((areas, *steps[:, 0].shape)), np.ones(self.size, bool)
        for area in range(areas):
            kernels.move(every, dense(steps[:, area]), at_new_age, moved[area])
        return moved.swapaxes(0, 1)

    def _follow(self, steps: Array, recruits: Array) -> Array:
        structure = self.structure
        cells = np.zeros((self.size, *structure.shape))
        last, cohort = cells.shape[3] - 1, dense(recruits, cells[:, :, :, 0].shape)

        def year_on(cohort: Array, age: int) -> Array:
            alive = summed(cohort[:, :, None] * steps[..., age, :], 1)
            return grown(alive, structure)

        for age in range(last):
            cells[:, :, :, age], cohort = cohort, year_on(cohort, age)
        if structure.ages.plus_group and structure.follows_lengths:
            for _ in range(_PLUS_GROUP_YEARS + 1):
                cells[:, :, :, last] += cohort
                earlier, cohort = cohort, year_on(cohort, last)
            kept = ratio(summed(cohort, 1, 3), summed(earlier, 1, 3), 0.0)
            cohort = cohort / (1 - kept[:, None, :, None])
        elif structure.ages.plus_group:
            lost = np.eye(cells.shape[1]) - steps[..., last, 0].transpose(0, 3, 2, 1)
            cohort = np.linalg.solve(lost, cohort.swapaxes(1, 2)).swapaxes(1, 2)
        cells[:, :, :, last] += cohort
        return cells


class Equilibria:
    """A stock's equilibria under its stock-recruit curves."""

    def __init__(self, per_recruit: PerRecruit, curves: Curves) -> None:
        self.per_recruit, self.curves = per_recruit, curves
        self.structure, self.size = per_recruit.structure, per_recruit.size

    def at(self, level: Array, counted: Array = NOT_COUNTED) -> Settled:
        """That under a level (replicate,)."""
        if self.structure.local_recruitment:
            return self._local(level, counted)
        year = self.per_recruit.year(level, counted)
        return Settled(year, self._recruits(summed(year.ssb(), 1, 2)))

    def level_for(self, fbar: Array) -> Array:
        """The level whose equilibrium has an Fbar, or as near as the search for MSY goes."""

        def wanted(level: Array, _: Array) -> Array:
            reached = self.at(level[:, 0]).fbar()[:, None]
            return np.minimum(ratio(level * fbar[:, None], reached, 0.0), 10 * HIGHEST_F)

        return settle(wanted, dense(fbar[:, None]), fbar > 0)[:, 0]

    def as_one_stock(self, fbar: Array, usual: Schedule) -> tuple[Array, Schedule]:
        """The SSB (replicate,) in equilibrium with an Fbar, and the whole stock's schedule there.

        `usual` has the weights of any ages that are never caught.
        """
        settled = self.at(self.level_for(fbar))
        book = settled.year.book()
        return settled.ssb(), book.schedule(usual)._replace(selectivity=book.selectivity)

    def msy_points(self, landings_only: bool) -> dict[str, Array]:
        """`fmsy`, `bmsy`, `msy`, `catch_at_fmsy` and `b0`; NaN if yield has no peak."""
        deaths = self.per_recruit.rates.deaths
        counted = deaths.counted(landings_only)

        def yields(level: Array) -> Array:
            return self.at(level, counted).weight()

        found = np.stack([yields(np.full(self.size, level)) for level in _GRID])
        best = np.nan_to_num(found, posinf=0.0).argmax(axis=0)
        has_peak = (best < _GRID.size - 1) & (found.max(axis=0) > 0)
        has_peak &= np.isfinite(found).all(axis=0)
        level, _ = bisect(
            lambda level: yields(level) > yields(level * (1 - _NUDGE)),
            np.where(best > 0, _GRID[best] / 2, 0.0),
            _GRID[best] * 2,
            _PEAK_STEPS,
        )
        peak, b0 = self.at(level, counted), self.at(np.zeros(self.size)).ssb()
        points = {"fmsy": peak.fbar(), "bmsy": peak.ssb(), "msy": peak.weight()}
        points["catch_at_fmsy"] = self.at(level, deaths.counted(False)).weight()
        points = {name: np.where(has_peak, x, np.nan) for name, x in points.items()}
        return points | {"b0": np.where(np.isfinite(b0), b0, np.nan)}

    def fcrash(self) -> Array:
        """The lowest Fbar at which the stock dies out; NaN if there is none."""
        if self.structure.local_recruitment:
            return self._fbar_until(lambda level: self._by_origin(level)[2])
        return self._fbar_until(lambda level: self.at(level).recruits > 0)

    def f_at_spr_share(self, share: float) -> Array:
        """The Fbar that leaves a share of the unfished SSB per recruit; NaN if none does."""
        least = share * summed(self.per_recruit.unfished_ssb, 1)
        return self._fbar_until(lambda x: summed(self.per_recruit.year(x).ssb(), 1, 2) > least)

    def _fbar_until(self, holds: Condition) -> Array:
        most = np.full(self.size, HIGHEST_F)
        level, _ = bisect(holds, 0 * most, most, _ROOT_STEPS)
        return np.where(holds(most), np.nan, self.at(level).fbar())

    def _recruits(self, spr: Array) -> Array:
        recruits = np.empty(self.size)
        kernels.settled_recruits(self.curves.model, self.curves.parameters, dense(spr), recruits)
        return recruits

    def _by_origin(self, level: Array) -> tuple[Array, Array, Array]:
        """Under local recruitment, what follows from each area's share of one recruit.

        These are its cells (replicate, origin, ...); the SSB that it adds to each area, raised to
        the whole stock's, (replicate, origin, area); and whether any area can replace itself.
        """
        own, shares = self.per_recruit, self.structure.recruit_shares
        here = np.eye(len(self.structure.areas))[:, :, None]
        cells = own.cells(level, [shares * each for each in here])
        ssb = np.stack([summed(own.fished(each, level).ssb(), 2) for each in cells], axis=1)
        raised = ratio(ssb, own.area_shares[:, None], 0.0)
        steepest = self.curves.recruits(np.full(self.size, _FEW)) / _FEW
        persists = np.abs(np.linalg.eigvals(raised)).max(axis=1) * steepest > 1
        return np.stack(cells, axis=1), raised, persists

    def _local(self, level: Array, counted: Array) -> Settled:
        """Each area has the stock's curve, shrunk to its shares of the recruits and of B0."""
        own, (cells, raised, persists) = self.per_recruit, self._by_origin(level)
        unfished = np.nan_to_num(self._recruits(summed(own.unfished_ssb, 1)), posinf=0.0)[:, None]

        def wanted(recruits: Array, _: Array) -> Array:
            given = self.curves.recruits(summed(recruits[..., None] * raised, 1))
            return np.where(given > _EXTINCT * unfished, given, 0.0)

        recruits = settle(wanted, dense(unfished * persists[:, None], raised.shape[:2]), persists)
        whole = summed(recruits * summed(self.structure.recruit_shares, 2), 1)
        mix = ratio(recruits, whole[:, None], 1.0)[..., None, None, None, None]
        return Settled(own.fished(summed(cells * mix, 1), level, counted), whole)
