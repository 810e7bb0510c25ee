"""Histories that were made elsewhere: one assessment, or an ensemble."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mse.data.estimates import StockAtAge
from mse.errors import InputError
from mse.notes import note
from mse.numerics.arrays import Array, ratio
from mse.population.next_year import grow_older, survivors
from mse.randomness import Draws
from mse.roles.assessment import Histories


@dataclass(frozen=True)
class GivenHistories:
    """The numbers and F in the stock's file, as they stand. Replicate i is the file's i-th."""

    members: StockAtAge

    @classmethod
    def fit(cls, members: StockAtAge) -> "GivenHistories":
        """Say what the file's histories can and cannot stand for."""
        if len(members.stock_n) == 1:
            note("The file holds one assessment, so every replicate has the same history.")
        carried = grow_older(survivors(members)[:, :-1], members.ages.plus_group)[..., 1:]
        gap = np.abs(ratio(members.stock_n[:, 1:, 1:], carried, 1.0) - 1)
        if gap.size and (worst := np.quantile(gap, 0.95)) > 0.02:
            note(
                f"The file's numbers depart from the survival equation (by up to about "
                f"{worst:.0%}). They are kept; the projection obeys it."
            )
        return cls(members)

    @property
    def estimate(self) -> StockAtAge:
        """The median of the members, cell by cell."""
        return self._map(lambda table: np.median(table, axis=0, keepdims=True))

    def histories(self, draws: Draws) -> Histories:
        """The members that belong to a block."""
        count = len(self.members.stock_n)
        if 1 < count < draws.replicates.stop:
            raise InputError(
                f"replicates: the stock's file holds {count} histories. Set replicates={count} "
                "or fewer."
            )
        pick = np.array(draws.replicates) % count
        block = self._map(lambda table: table[pick] if len(table) > 1 else table)
        members = self.members
        return Histories(replace(block, stock_n=members.stock_n[pick], f=members.f[pick]))

    def _map(self, change: Callable[[Array], Array]) -> StockAtAge:
        members = self.members
        return replace(
            members,
            stock_n=change(members.stock_n),
            f=change(members.f),
            biology=members.biology.map(change),
        )
