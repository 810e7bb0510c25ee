"""F as a level and a selection, in place of its random walk."""

import math
from dataclasses import dataclass

from mse.numerics.laplace.expressions import Value, added, tanh
from mse.numerics.laplace.normal import add_deviate, independent
from mse.numerics.laplace.terms import Row
from mse.numerics.parameters import ATANH, HIGHEST_RHO, Scale, numbered
from procedures.assessments.statistical.state_space.terms.base import (
    ModelTerm,
    Parameter,
    Stock,
    log_sd,
)

SEPARABLE = "separable F"
"""With the key of a state, the label of its step's residual. The last stands for the mean."""
START_RHO = 0.9


@dataclass(frozen=True)
class SeparableF(ModelTerm):
    """The mean of the ln F states, and each one's departure from it, are autoregressive."""

    stock: Stock
    size: int

    def parameters(self) -> dict[str, Parameter]:
        rho = Parameter(Scale(ATANH, -HIGHEST_RHO, HIGHEST_RHO), math.atanh(START_RHO), late=True)
        return (
            dict.fromkeys(numbered("separable_alpha", self.size), Parameter())
            | dict.fromkeys(numbered("separable_atanh_rho", 2), rho)
            | dict.fromkeys(numbered("separable_log_sd", 2), log_sd(0.15))
        )

    def add_to(self, row: Row) -> None:
        for key, (now, later) in enumerate(
            zip(*(self._parts(row, x) for x in (0, 1)), strict=True)
        ):
            is_mean = int(key == self.size - 1)
            drift = row.parameter(f"separable_alpha_{key}") * (-1.0 if is_mean else 1.0)
            error = later - tanh(row.parameter(f"separable_atanh_rho_{is_mean}")) * now - drift
            sd = row.parameter(f"separable_log_sd_{is_mean}")
            add_deviate(
                row, (SEPARABLE, key), independent([error], [sd], [row.data("has_next")])[0]
            )
        row.density += math.log(self.size)  # The Jacobian of the change of states.

    def _parts(self, row: Row, lag: int) -> list[Value]:
        states = [self.stock.log_f(row, key, lag) for key in range(self.size)]
        mean = added(states) / self.size
        return [*(each - mean for each in states[:-1]), mean]
