"""The step of each cohort to the next year."""

from dataclasses import dataclass

from mse.numerics.laplace.expressions import Value, log_sum_exp
from mse.numerics.laplace.normal import add_deviate, independent
from mse.numerics.laplace.terms import Row
from procedures.assessments.statistical.state_space.terms.base import (
    ModelTerm,
    Parameter,
    Stock,
    log_sd,
    tails,
)

LOG_N = "ln N"
"""With the position of the age that is reached, the label of a step's residual."""


def add_step(row: Row, stock: Stock, age: int, mean: Value, sd_key: int, share: float) -> None:
    """Add the density of next year's ln N at one age, with a `share` of heavy tails."""
    error, sd = stock.log_n(row, age, 1) - mean, row.parameter(f"log_sd_n_{sd_key}")
    (deviate,) = independent([error], [sd], [row.data("has_next")])
    add_deviate(row, (LOG_N, age), deviate, tails(row, share))


@dataclass(frozen=True)
class Survival(ModelTerm):
    """Each age but the first is last year's survivors, with a lognormal error."""

    stock: Stock
    sd_keys: tuple[int, ...]
    heavy_tails: tuple[float, ...]

    def parameters(self) -> dict[str, Parameter]:
        return {f"log_sd_n_{key}": log_sd(0.15) for key in self.sd_keys[1:]}

    def add_to(self, row: Row) -> None:
        stock = self.stock
        left = [stock.log_n(row, age) - stock.z(row, age) for age in range(stock.ages)]
        if stock.plus_group:
            left[-2] = log_sum_exp(left[-2:])
        for age in range(1, stock.ages):
            add_step(row, stock, age, left[age - 1], self.sd_keys[age], self.heavy_tails[age])
