"""The made-up past of a stock of several units, and the points that its managers are told."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mse.numerics.arrays import Array, dense
from mse.randomness import Draws
from mse.recruitment.curves import Curves
from operating_models.age.unit_pasts import fish_through, true_points
from operating_models.history.fishing_history import FishingHistory
from operating_models.units.book import YearBook
from operating_models.units.equilibrium import Equilibria, PerRecruit
from operating_models.units.rates import Rates
from operating_models.units.sums import summed
from operating_models.units.year import FishedYear


@dataclass(frozen=True)
class MadeUpUnits:
    """A block's units with their stock-recruit curves."""

    rates: Rates
    curves: Curves

    @cached_property
    def equilibria(self) -> Equilibria:
        """Those of each replicate."""
        return Equilibria(PerRecruit(self.rates, self.curves.model.size), self.curves)

    def points(self, landings_only: bool = True) -> dict[str, Array]:
        """The true MSY points."""
        return true_points(self.rates, self.curves, landings_only)

    def fmsy_or_proxy(self, fmsy: Array) -> Array:
        """F40% stands for an Fmsy that does not exist."""
        if np.isfinite(fmsy).all():
            return fmsy
        proxy = np.nan_to_num(self.equilibria.f_at_spr_share(0.4), nan=1.0)
        return np.where(np.isfinite(fmsy), fmsy, proxy)

    def fished(
        self,
        history: FishingHistory,
        points: Mapping[str, Array],
        strength: Array,
        max_fbar: float,
        draws: Draws,
    ) -> tuple[FishedYear, list[YearBook]]:
        """The last year of a history, and the books of all. `strength` multiplies recruits."""

        def depletion_under(levels: Array) -> Array:
            return summed(self._through(levels, strength, True).ssb(), 1, 2) / points["b0"]

        fmsy = self.fmsy_or_proxy(points["fmsy"])
        values = history.fbar(fmsy, self.equilibria.fcrash, max_fbar, depletion_under, draws)
        # Only the shape of a past by depletion is given, so it can be that of the effort.
        by_level, books = history.depletion is not None, list[YearBook]()
        return self._through(dense(values, strength.shape), strength, by_level, books), books

    def _through(
        self, values: Array, strength: Array, by_level: bool, books: list[YearBook] | None = None
    ) -> FishedYear:
        """If no stock can persist at the first F, it starts from a hundredth of the unfished."""
        structure, equilibria = self.rates.structure, self.equilibria
        first = equilibria.at(values[:, 0] if by_level else equilibria.level_for(values[:, 0]))
        start = np.maximum(first.recruits, self._unfished_recruits / 100)
        numbers = first.year.numbers * start[:, None]
        cells = first.year.shares * numbers[:, None, None, :, None]
        area_shares, lag = equilibria.per_recruit.area_shares, structure.ages.first

        def recruits(at: int, ssb: Sequence[Array]) -> Array:
            usual = cells[:, :, :, 0, 0]
            if at >= lag:
                usual = structure.recruits(self.curves.recruits, ssb[at - lag], area_shares)
            return np.asarray(usual * strength[:, at, None, None])

        return fish_through(self.rates, cells, values, recruits, by_level, books)

    @cached_property
    def _unfished_recruits(self) -> Array:
        return self.equilibria.at(np.zeros(self.curves.model.size)).recruits
