"""What the terms share: their parameters, and the stock in one year."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from mse.numerics.laplace.expressions import Value, added, exp, log, logistic
from mse.numerics.laplace.terms import Row, Term
from mse.numerics.parameters import LOG_SD, Scale

LOWEST_SD = 0.01


class Parameter(NamedTuple):
    """How one is searched."""

    scale: Scale = Scale()
    start: float = 0.0
    late: bool = False
    """Whether a first fit holds it until the levels are roughly right. Until then, a variance can
    give one series all the weight."""


def log_sd(start: float, lowest: float = LOWEST_SD) -> Parameter:
    """The log of a standard deviation."""
    return Parameter(Scale(LOG_SD, lowest), math.log(start), late=True)


def tails(row: Row, share: float) -> Value:
    """A share of heavy tails, which the table `tailed` can turn off on the way to a first fit."""
    return share * row.data("tailed") if share else 0.0


class ModelTerm(Term):
    """A term that brings its own parameters."""

    @property
    def over(self) -> str:
        return "years"

    def parameters(self) -> dict[str, Parameter]:
        """By name, those that it reads."""
        return {}


@dataclass(frozen=True)
class Stock:
    """Numbers, mortality and biology at each age, by position, `lag` years on from a row's year.

    The table `stock` has a year's states: ln N at each age, and then each ln F.
    """

    ages: int
    plus_group: bool
    fbar: range
    f_keys: tuple[tuple[int, ...], ...]
    """For each fleet the F state of each age, or -1."""
    modelled: frozenset[str]
    """The tables of the biology that are states."""

    def log_n(self, row: Row, age: int, lag: int = 0) -> Value:
        """ln N on 1 January."""
        return row.state("stock", age, lag)

    def log_f(self, row: Row, key: int, lag: int = 0) -> Value:
        """An F state. It walks on through a closed year, in which F itself is zero."""
        return row.state("stock", self.ages + key, lag)

    def fleet_f(self, row: Row, fleet: int, age: int, lag: int = 0) -> Value:
        """One fleet's F."""
        key = self.f_keys[fleet][age]
        return 0.0 if key < 0 else row.data("open", fleet, lag) * exp(self.log_f(row, key, lag))

    def f(self, row: Row, age: int, lag: int = 0) -> Value:
        """Total F."""
        return added(self.fleet_f(row, fleet, age, lag) for fleet in range(len(self.f_keys)))

    def pattern(self, row: Row, fleet: int, age: int) -> Value:
        """One fleet's F, but as if the year were open when every fleet is closed."""
        key = self.f_keys[fleet][age]
        counted = row.data("counted", fleet) if len(self.f_keys) > 1 else 1.0
        return 0.0 if key < 0 else counted * exp(self.log_f(row, key))

    def z(self, row: Row, age: int) -> Value:
        """Total mortality."""
        return self.f(row, age) + self.biology(row, "m", age)

    def biology(self, row: Row, name: str, column: int, lag: int = 0) -> Value:
        """A value of a table, or of the field that replaces it."""
        if name not in self.modelled:
            return row.data(name, column, lag)
        return (logistic if name == "maturity" else exp)(row.state(name, column, lag))

    def log_caught_per_f(self, row: Row, age: int) -> Value:
        """ln((1 - exp(-Z)) / Z), which is ln catch less ln N and ln F."""
        z = self.z(row, age)
        return log((1 - exp(-z)) / z)

    def log_ssb(self, row: Row, lag: int = 0) -> Value:
        """ln SSB, at spawning time."""

        def spawners(age: int) -> Value:
            dead = row.data("f_spawn", age, lag) * self.f(row, age, lag)
            dead += row.data("m_spawn", age, lag) * self.biology(row, "m", age, lag)
            weight, mature = (self.biology(row, x, age, lag) for x in ("stock_wt", "maturity"))
            return weight * mature * exp(self.log_n(row, age, lag) - dead)

        return log(added(map(spawners, range(self.ages))))

    def log_fbar(self, row: Row) -> Value:
        """ln Fbar of the `pattern`."""
        fleets = range(len(self.f_keys))
        return log(
            added(self.pattern(row, i, a) for i in fleets for a in self.fbar) / len(self.fbar)
        )
