"""Next year's recruits."""

from dataclasses import dataclass

from mse.numerics.laplace.expressions import Value, exp, log
from mse.numerics.laplace.terms import Row
from mse.numerics.parameters import numbered
from procedures.assessments.statistical.state_space.terms.base import (
    ModelTerm,
    Parameter,
    Stock,
    log_sd,
)
from procedures.assessments.statistical.state_space.terms.survival import add_step

CURVES = ("hockey_stick", "ricker", "beverton_holt")
SIDES = "below_break"


@dataclass(frozen=True)
class Recruits(ModelTerm):
    """Lognormal about last year's, about the mean of a period, or about a curve of the SSB.

    The kink of a hockey stick would stop Newton's method whenever a year's SSB settled on it. So
    the table `SIDES` says which side each year is on, and the fit is repeated if any crosses.
    """

    stock: Stock
    kind: str
    age: int
    """The age of the recruits. Years before the first have the first's SSB."""
    periods: int
    sd_key: int
    heavy_tails: float

    @property
    def names(self) -> list[str]:
        """Those of the parameters of the mean."""
        count = {"random_walk": 0, "constant": self.periods}.get(self.kind, 2)
        return numbered("recruitment", count)

    def parameters(self) -> dict[str, Parameter]:
        return dict.fromkeys(self.names, Parameter()) | {f"log_sd_n_{self.sd_key}": log_sd(0.4)}

    def log_spawners(self, row: Row) -> Value:
        """ln SSB in the year that next year's recruits were spawned."""
        return self.stock.log_ssb(row, 1 - self.age)

    def mean(self, row: Row) -> Value:
        """That of next year's ln recruits."""
        if self.kind == "random_walk":
            return self.stock.log_n(row, 0)
        if self.kind == "constant":
            return row.parameter_at("recruitment_period", lag=1)
        (p0, p1), log_ssb = map(row.parameter, self.names), self.log_spawners(row)
        if self.kind == "hockey_stick":
            return p0 + row.data(SIDES) * (log_ssb - p1)
        crowding = exp(p1 + log_ssb)
        return p0 + log_ssb - (crowding if self.kind == "ricker" else log(1 + crowding))

    def add_to(self, row: Row) -> None:
        add_step(row, self.stock, 0, self.mean(row), self.sd_key, self.heavy_tails)
