"""What a rule advises, and what a fleet aims at."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from mse.errors import InputError
from mse.numerics.arrays import Array, ratio

AdviceKind = Literal["catch", "landings", "f", "effort"]
"""What advice is a target for: the catch (t), the landings (t), Fbar, or relative effort."""
MAX_FBAR = 3.0
"""The most Fbar (per year) that a forecast takes a TAC to cause, unless it is told otherwise."""


@dataclass(frozen=True)
class Target:
    """Advice in the terms of one stock: a weight to take, or an Fbar to exert."""

    value: Array
    """The weight (t) or the Fbar (per year): (replicate,)."""
    by_weight: bool
    """Whether it is a weight."""
    landings_only: bool = False
    """Whether only the landings count against that weight."""

    def fbar(self, fbar_for: Callable[[Array, bool], Array]) -> Array:
        """The Fbar that is asked for. `fbar_for(weight, landings_only)` solves it for a weight."""
        return fbar_for(self.value, self.landings_only) if self.by_weight else self.value


@dataclass(frozen=True)
class Advice:
    """A target for one year, (replicate,). NaN asks for the procedure's fallback.

    Catch and landings are weights, F is Fbar, and effort is relative to that of the last
    historical year. `factors` holds the steps of the calculation, to show to the user.
    """

    value: Array
    kind: AdviceKind = "catch"
    factors: Mapping[str, Array] = field(default_factory=dict)

    def target(self, f_per_effort: Array) -> Target:
        """What it asks of a stock in which an effort of 1 causes the Fbar `f_per_effort`."""
        if self.kind == "effort":
            return Target(self.value * f_per_effort, by_weight=False)
        return Target(self.value, self.kind != "f", self.kind == "landings")


def require_effort(fishing: Array, year: int) -> None:
    """Refuse effort that is relative to a year whose Fbar or catch, (replicate,), is zero."""
    if np.any(fishing == 0):
        raise InputError(
            f"Effort is relative to that of {year}, a year with no fishing. Advise a catch or an F "
            "for a single stock, as rule=constant_f does, or end stock.years in a fished year."
        )


def shortfall(reached: Array, wanted: Array) -> Array:
    """The share of a weight or an Fbar that was not reached. A solver's rounding counts as none."""
    share = 1 - ratio(reached, wanted, 1.0)
    return np.where(share > 1e-9, share, 0.0)
