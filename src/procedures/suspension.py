"""When banking and borrowing are suspended."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from mse.numerics.arrays import Array
from mse.parts.settings import Positive, Settings


@dataclass(frozen=True)
class Prospects:
    """What managers expect under a TAC. Each is (replicate,), and is worked out only if asked."""

    ssb: Callable[[], Array]
    """The stock size in the TAC's year, as the limits on change take it."""
    fbar: Callable[[], Array]
    """The Fbar that takes the TAC."""
    ssb_after: Callable[[], Array]
    """SSB a year later, if that year has the same Fbar."""


class Suspension(Settings):
    """A state in which there is no new banking or borrowing. All that it gives must hold."""

    ssb_below: Positive | Literal["btrigger", "blim"] | None = None
    """The stock size (t, or index units) that the TAC's year is below."""
    f_above: Positive | Literal["fmsy"] | None = None
    """The Fbar (per year) that the TAC is forecast to exceed."""
    ssb_after_below: Positive | Literal["btrigger", "blim"] | None = None
    """The SSB (t) that the year after the TAC's is forecast to be below."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if all(value is None for _, value in self):
            raise ValueError("give ssb_below, f_above or ssb_after_below")
        return self

    @property
    def forecasts(self) -> bool:
        """Whether it needs a forecast."""
        return self.f_above is not None or self.ssb_after_below is not None

    def with_points(self, find: Callable[[str], float]) -> Self:
        """With a number for each reference point that it names."""
        return self.replace(**{key: find(x) for key, x in self if isinstance(x, str)})

    def holds(self, prospects: Prospects) -> Array:
        """In which replicates. Any point that it names must have been found."""
        tests = (
            (np.less, prospects.ssb, self.ssb_below),
            (np.greater, prospects.fbar, self.f_above),
            (np.less, prospects.ssb_after, self.ssb_after_below),
        )
        return np.all([beyond(get(), float(limit)) for beyond, get, limit in tests if limit], 0)
