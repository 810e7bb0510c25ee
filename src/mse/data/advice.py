"""What a rule advises, and what a fleet aims at."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from mse.numerics.arrays import Array

AdviceKind = Literal["catch", "landings", "f", "effort"]


@dataclass(frozen=True)
class Advice:
    """A target for one year, (replicate,). NaN asks for the procedure's fallback.

    Catch and landings are weights, F is Fbar, and effort is relative to that of the last
    historical year. `factors` holds the steps of the calculation, to show to the user.
    """

    value: Array
    kind: AdviceKind = "catch"
    factors: Mapping[str, Array] = field(default_factory=dict)
