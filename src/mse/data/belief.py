"""What an assessment concludes, and what a rule advises."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, Literal, Protocol

import numpy as np

from mse.data.estimates import StockAtAge
from mse.numerics.arrays import Array


class Status(IntEnum):
    """How one replicate's assessment ended. Results store the name in lower case."""

    OK = 0
    NOT_CONVERGED = 1
    NO_SOLUTION = 2
    TOO_FEW_DATA = 3
    IMPLAUSIBLE = 4
    ERROR = 5
    TIMED_OUT = 6
    NOT_ASSESSED = 7


class Outlook(Protocol):
    """A forecast to the start of the advice year. Arguments and results are (replicate,)."""

    def ssb(self, fbar: Array) -> Array:
        """SSB at spawning time in the advice year, if it is fished at `fbar`."""

    def ssb_after(self, fbar: Array) -> Array:
        """SSB a year later, if both years are fished at `fbar`."""

    def catch(self, fbar: Array, landings_only: bool = False) -> Array:
        """The weight that `fbar` takes in the advice year."""


@dataclass(frozen=True)
class Belief:
    """The estimates for a block, up to `data_year`. They count only where `status` is OK.

    An age-based assessment sets `at_age`, which may run a year past `data_year` if a survey does.
    `series` holds other yearly estimates, (replicate, year), that end in `data_year`; `values`
    holds one figure a replicate, such as `fmsy`. A model that is not by age can bring its own
    `forecast`: a function from the catches (replicate, year) of the years between `data_year` and
    the advice year, NaN for status quo F, to an outlook. `memory` is handed back to the next
    assessment, for a warm start.
    """

    status: Array
    data_year: int
    at_age: StockAtAge | None = None
    series: Mapping[str, Array] = field(default_factory=dict)
    values: Mapping[str, Array] = field(default_factory=dict)
    forecast: Callable[[Array], Outlook] | None = None
    memory: Any = None

    @property
    def ok(self) -> Array:
        """Which replicates have usable estimates."""
        return self.status == Status.OK

    def latest(self, name: str) -> Array:
        """`ssb`, `fbar`, `biomass` or another series in `data_year`; NaN if it is not estimated."""
        if name in self.series:
            values = self.series[name][:, -1]
        elif self.at_age is not None and name in ("ssb", "fbar", "biomass", "recruits"):
            with np.errstate(all="ignore"):  # A failed fit may hold anything.
                values = getattr(self.at_age.between(self.data_year, self.data_year), name)[:, 0]
        else:
            values = np.array(np.nan)
        return np.where(self.ok, values, np.nan)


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
