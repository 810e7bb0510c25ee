"""The record of catches by the fleets of the operating model itself."""

from collections.abc import Callable, Mapping

import numpy as np

from mse.data.catch_fleet import CatchFleet
from mse.numerics.arrays import Array, ratio, read_only, total
from mse.parts.settings import Positive, Relative, Settings
from mse.randomness import Draws
from operating_models.observation.sampling.errors import LogErrors
from operating_models.truth import Truth


class FleetSampling(Settings):
    """One fleet's errors, on top of those that all share. They leave the real past as it is."""

    sd: Relative = 0.0
    """The log standard deviation of an error of its own in the catch at age."""
    multiplier: Positive = 1.0
    """Its recorded over its true catch: 0.8 misses a fifth."""


class SplitRecord:
    """Each fleet's catch, in weight and if wanted by age. The totals are their sums.

    With no errors of their own, the fleets divide the total in their true shares. With
    `landings_only`, their discards are in none of it.
    """

    def __init__(
        self,
        own: Mapping[str, FleetSampling],
        truth: Truth,
        draws: Draws,
        by_age: bool,
        landings_only: bool,
    ) -> None:
        self.landings_only = landings_only
        self.names, self.first_year, self.has_errors = truth.fleets, truth.first_year, bool(own)
        self.own = [own.get(name, FleetSampling()) for name in self.names]
        self.multipliers = np.array([each.multiplier for each in self.own])
        shape, ages = truth.series["catch"].shape, len(truth.ages or ()) * by_age
        self.catch = np.full((len(self.names), *shape), np.nan)
        self.catch_n = np.full((len(self.names), *shape, ages), np.nan)
        self.catch_wt = np.full((*shape, ages), np.nan)
        self.errors = [LogErrors(draws, f"catch of {x}", ages, 0.0, 0.0) for x in self.names]

    def bias(self, truth: Truth, year: int, landings_only: bool) -> Array:
        """What the fleets' own multipliers do to a simulated total in weight: (replicate,)."""
        return 1 + total(truth.fleet_parts(year, landings_only)[1] * (self.multipliers - 1))

    def record_weight(self, truth: Truth, year: int, catch: Array, simulated: bool) -> None:
        """Share out a year's recorded total (replicate,)."""
        parts = truth.fleet_parts(year, self.landings_only)[1]
        parts = parts * (self.multipliers if simulated else 1.0)
        shares = ratio(parts, total(parts)[:, None], 0.0)
        self.catch[:, :, year - self.first_year] = shares.T * catch

    def split(
        self, truth: Truth, year: int, read: Callable[[Array], Array] | None, simulated: bool
    ) -> tuple[Array, Array | float]:
        """The fleets' recorded shares (fleet, replicate, age), and their errors' effect on the sum.

        `read` turns true ages into those that are read, if they differ.
        """
        shares = list(truth.fleet_parts(year, self.landings_only)[0].swapaxes(0, 1))
        if simulated and read is not None:
            caught = truth.reported_catch_n(year)
            shares = [ratio(read(caught * each), read(caught), 0.0) for each in shares]
        if not (simulated and self.has_errors):
            return np.stack(shares), 1.0
        parts = [
            share * own.multiplier * errors.factor(year, own.sd)
            for share, own, errors in zip(shares, self.own, self.errors, strict=True)
        ]
        whole = sum(parts[1:], parts[0])
        return ratio(np.stack(parts), whole, 0.0), whole

    def record_numbers(self, year: int, catch_n: Array, catch_wt: Array) -> None:
        """A year's catch (fleet, replicate, age). All fleets have the whole catch's weights."""
        at = year - self.first_year
        self.catch_n[:, :, at], self.catch_wt[:, at] = catch_n, catch_wt

    def show(self, stop: int) -> tuple[tuple[CatchFleet, ...], dict[str, Array]]:
        """The fleets' catches at age, if any, and in weight as `catch_NAME`, up to a position."""
        fleets = [
            CatchFleet(name, read_only(numbers), read_only(self.catch_wt)).years(stop)
            for name, numbers in zip(self.names, self.catch_n, strict=True)
            if numbers.size
        ]
        weights = zip(self.names, self.catch, strict=True)
        return tuple(fleets), {f"catch_{name}": read_only(x[:, :stop]) for name, x in weights}
