"""SPiCT's joint density (Pedersen and Berg 2017).

The states are b = ln B and c = ln(F B), in place of SPiCT's ln B and ln F. The likelihood is the
same, since the change has a Jacobian of 1. But a year's catch then reads half as many states, which
halves the width of the Hessian's band.
"""

import math
from dataclasses import dataclass

from mse.numerics.laplace.expressions import Value, added, exp, log, log_sum_exp
from mse.numerics.laplace.normal import HALF_LOG_2PI, add_deviate, independent
from mse.numerics.laplace.terms import Row, Term
from procedures.assessments.biomass.spict.priors import Prior, differences

CATCH = "catch"
"""The label of a catch's residual. That of an index is its position, from 0."""
_F_DRIFT = 1e-8  # SPiCT multiplies F by 1 + 1e-8 at every step.
# SPiCT's objective includes the wide prior of an sd of effort, which is never used.
_EFFORT_PRIOR = ((math.log(0.2) + 0.9162907) / 10) ** 2 / 2 + math.log(10) + HALF_LOG_2PI


def _add(row: Row, label: object, error: Value, log_sd: Value, seen: Value = 1.0) -> None:
    add_deviate(row, label, independent([error], [log_sd], [seen])[0])


def _log_r(row: Row, fox: bool) -> Value:
    log_n = row.parameter("logn")
    return row.parameter("logm") - row.parameter("logK") + (1 if fox else log_n / (1 - exp(-log_n)))


@dataclass(frozen=True)
class Steps(Term):
    """One Euler step of the biomass and of F. With `fox`, n is exactly 1."""

    steps: int
    fox: bool

    @property
    def over(self) -> str:
        return "steps"

    def add_to(self, row: Row) -> None:
        h, log_sdb = 1 / self.steps, row.parameter("logsdb")
        b, next_b = row.state("b"), row.state("b", lag=1)
        f, next_f = row.state("c") - b, row.state("c", lag=1) - next_b
        depletion, bend = b - row.parameter("logK"), exp(row.parameter("logn")) - 1
        room = -depletion if self.fox else (1 - exp(bend * depletion)) / bend
        drift = exp(_log_r(row, self.fox)) * room - exp(f) - exp(2 * log_sdb) / 2
        _add(row, "biomass", next_b - b - h * drift, log_sdb + math.log(h) / 2)
        _add(row, "fishing", next_f - f - _F_DRIFT, row.parameter("logsdf") + math.log(h) / 2)


@dataclass(frozen=True)
class Catch(Term):
    """A year's catch."""

    steps: int

    @property
    def over(self) -> str:
        return "catch_years"

    def add_to(self, row: Row) -> None:
        rates = [row.state("year_c", step) for step in range(self.steps)]
        error = row.data(CATCH, 0) + math.log(self.steps) - log_sum_exp(rates)
        _add(row, CATCH, error, row.parameter("logsdc") + row.data(CATCH, 1), row.data(CATCH, 2))


@dataclass(frozen=True)
class Index(Term):
    """A year's value of the index at one position."""

    at: int

    @property
    def over(self) -> str:
        return "years"

    def add_to(self, row: Row) -> None:
        value, log_factor, seen = (row.data("indices", 3 * self.at + i) for i in range(3))
        error = value - row.parameter(f"logq{self.at + 1}") - row.state("index_b", self.at)
        _add(row, self.at, error, row.parameter(f"logsdi{self.at + 1}") + log_factor, seen)


@dataclass(frozen=True)
class PriorDensity(Term):
    """The priors. `gamma` is the shape and rate of one on ln n."""

    priors: tuple[Prior, ...]
    gamma: tuple[float, float] | None
    fox: bool

    @property
    def over(self) -> str:
        return "start"

    def add_to(self, row: Row) -> None:
        row.density += _EFFORT_PRIOR
        for prior in self.priors:
            _add(row, prior.name, self._value(row, prior.name) - prior.mean, math.log(prior.sd))
        if self.gamma:
            (shape, rate), x = self.gamma, row.parameter("logn")
            constant = math.lgamma(shape) - shape * math.log(rate)
            row.density += rate * x - (shape - 1) * log(x) + constant

    def _value(self, row: Row, name: str) -> Value:
        if name == "logr":
            return _log_r(row, self.fox)
        if name == "logbkfrac":
            return row.state("b") - row.parameter("logK")
        if name == "logF0":
            return row.state("c") - row.state("b")
        return added(weight * row.parameter(each) for each, weight in differences(name).items())
