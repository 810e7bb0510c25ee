"""The random walk of one fleet's F."""

from collections.abc import Sequence
from dataclasses import dataclass

from mse.numerics.laplace.expressions import Value, exp, tanh
from mse.numerics.laplace.normal import add_deviate, chained, correlated, independent
from mse.numerics.laplace.terms import Row
from mse.numerics.parameters import ATANH, HIGHEST_RHO, Scale
from procedures.assessments.statistical.state_space.terms.base import (
    ModelTerm,
    Parameter,
    Stock,
    log_sd,
    tails,
)

LOG_F = "ln F"
"""With the key of a state, the label of its step's residual."""


@dataclass(frozen=True)
class FWalk(ModelTerm):
    """Normal steps of ln F, which may be correlated equally or as ar1 over its states."""

    stock: Stock
    states: tuple[int, ...]
    sd_keys: tuple[int, ...]
    correlation: str
    rho: str
    """The name of the parameter of the correlation."""
    heavy_tails: float

    def parameters(self) -> dict[str, Parameter]:
        found = {f"log_sd_f_{key}": log_sd(0.15) for key in self.sd_keys}
        if self.correlation != "independent":
            lowest = -HIGHEST_RHO / (len(self.states) - 1 if self.correlation == "equal" else 1)
            found[self.rho] = Parameter(Scale(ATANH, lowest, HIGHEST_RHO), 1.0)
        return found

    def covariance(self, keys: Sequence[int], row: Row) -> list[list[Value]]:
        """That of the steps of some states, by their keys; zero for a key of -1."""
        log_sds, rho = self._log_sds(row), self._rho(row)

        def cell(i: int, j: int) -> Value:
            value = exp(log_sds[i] + log_sds[j])
            for _ in range(min(abs(i - j), 1) if self.correlation == "equal" else abs(i - j)):
                value *= rho
            return value

        at = {key: i for i, key in enumerate(self.states)}
        return [[cell(at[i], at[j]) if min(i, j) >= 0 else 0.0 for j in keys] for i in keys]

    def add_to(self, row: Row) -> None:
        steps = [self.stock.log_f(row, key, 1) - self.stock.log_f(row, key) for key in self.states]
        size, rho = len(steps), self._rho(row)
        parts = steps, self._log_sds(row), [row.data("has_next")] * size
        if self.correlation == "ar1":
            deviates = chained(*parts, [rho] * (size - 1), [False] * size)
        elif self.correlation == "equal":
            matrix = [[1.0 if i == j else rho for j in range(size)] for i in range(size)]
            deviates = correlated(*parts, matrix)
        else:
            deviates = independent(*parts)
        for key, deviate in zip(self.states, deviates, strict=True):
            add_deviate(row, (LOG_F, key), deviate, tails(row, self.heavy_tails))

    def _log_sds(self, row: Row) -> list[Value]:
        return [row.parameter(f"log_sd_f_{key}") for key in self.sd_keys]

    def _rho(self, row: Row) -> Value:
        return 0.0 if self.correlation == "independent" else tanh(row.parameter(self.rho))
