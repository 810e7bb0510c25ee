"""Spawning components, whose shares of the SSB are surveyed through their larvae (Payne 2010)."""

from dataclasses import dataclass

from mse.numerics.laplace.expressions import Value, exp, log_sum_exp
from mse.numerics.laplace.normal import add_deviate, correlated
from mse.numerics.laplace.terms import Row
from mse.numerics.parameters import BETWEEN, HIGHEST_RHO, Scale
from procedures.assessments.statistical.state_space.terms.base import (
    LOWEST_SD,
    ModelTerm,
    Parameter,
    Stock,
    log_sd,
)
from procedures.assessments.statistical.state_space.terms.errors import Observed

SHARE = "ln share"
"""With the number of a component, the label of its step's residual."""
YEARS = "years of components"


@dataclass(frozen=True)
class ComponentWalk(ModelTerm):
    """The random walk of the log of each component over the first, with one correlation."""

    sd_keys: tuple[int, ...]

    @property
    def over(self) -> str:
        return YEARS

    def parameters(self) -> dict[str, Parameter]:
        root = log_sd(0.6, LOWEST_SD**0.5)
        found = {f"component_log_root_sd_{key}": root for key in self.sd_keys}
        if (others := len(self.sd_keys) - 1) > 0:
            scale = Scale(BETWEEN, -HIGHEST_RHO / others, HIGHEST_RHO)
            found["component_rho_0"] = Parameter(scale, late=True)
        return found

    def covariance(self, row: Row) -> list[list[Value]]:
        """That of the steps."""
        sds = [exp(2 * row.parameter(f"component_log_root_sd_{key}")) for key in self.sd_keys]
        return [
            [
                a * b * (1.0 if i == j else row.parameter("component_rho_0"))
                for j, b in enumerate(sds)
            ]
            for i, a in enumerate(sds)
        ]

    def add_to(self, row: Row) -> None:
        each = range(len(self.sd_keys))
        steps = [row.state("components", i, 1) - row.state("components", i) for i in each]
        seen = [row.data("has_next") for _ in each]
        for i, deviate in enumerate(
            correlated(steps, [0.0] * len(each), seen, self.covariance(row))
        ):
            add_deviate(row, (SHARE, i + 1), deviate)


@dataclass(frozen=True)
class Larvae(Observed):
    """The survey of one component. Its columns are periods, which share out its larvae."""

    stock: Stock
    component: int
    components: int
    q_key: int
    period_keys: range
    """Those of each period but the first."""

    @property
    def over(self) -> str:
        return YEARS

    def parameters(self) -> dict[str, Parameter]:
        periods = {f"component_period_{key}": Parameter() for key in self.period_keys}
        return {f"log_q_{self.q_key}": Parameter()} | periods | super().parameters()

    def log_q(self, row: Row) -> list[Value]:
        """That of each period."""
        periods = [0.0, *(row.parameter(f"component_period_{key}") for key in self.period_keys)]
        return [row.parameter(f"log_q_{self.q_key}") + x - log_sum_exp(periods) for x in periods]

    def predicted(self, row: Row) -> list[Value]:
        sizes = [0.0, *(row.state("components", i) for i in range(self.components - 1))]
        spawners = self.stock.log_ssb(row) + (sizes[self.component] - log_sum_exp(sizes))
        return [spawners + each for each in self.log_q(row)]
