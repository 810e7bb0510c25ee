"""The total catch at age of several fleets, in the years when it was not split."""

from dataclasses import dataclass

from mse.numerics.laplace.expressions import Value, added, exp, log
from mse.numerics.laplace.normal import add_deviate, correlated
from mse.numerics.laplace.terms import Row
from procedures.assessments.statistical.state_space.terms.base import Parameter
from procedures.assessments.statistical.state_space.terms.catch import Catch
from procedures.assessments.statistical.state_space.terms.errors import OBSERVED, Observed


@dataclass(frozen=True)
class CatchSum(Observed):
    """Its errors are the fleets' own, weighted by their shares (Nielsen et al. 2021).

    So of `errors` only the columns count.
    """

    fleets: tuple[Catch, ...]
    ages: tuple[int, ...]
    """The position of each column's age."""

    @property
    def over(self) -> str:
        return f"years of {self.name}"

    def parameters(self) -> dict[str, Parameter]:
        return {}

    def predicted(self, row: Row) -> list[Value]:
        stock = self.fleets[0].stock
        return [
            stock.log_n(row, age) + (log(self._f(row, age)) + stock.log_caught_per_f(row, age))
            for age in self.ages
        ]

    def covariance(self, row: Row) -> list[list[Value]]:
        """That of the log totals."""
        matrix: list[list[Value]] = [[0.0 for _ in self.ages] for _ in self.ages]
        for fleet in self.fleets:
            at = [self.ages.index(age) for age in fleet.ages]
            parts = [
                exp(row.parameter(f"log_sd_obs_{key}"))
                * (fleet.stock.pattern(row, fleet.fleet, age) / self._f(row, age))
                for age, key in zip(fleet.ages, fleet.errors.sd_keys, strict=True)
            ]
            for i, correlations in enumerate(fleet.errors.correlation(row)):
                for j, correlation in enumerate(correlations):
                    matrix[at[i]][at[j]] += correlation * (parts[i] * parts[j])
        return matrix

    def log_sds(self, row: Row) -> list[Value]:
        return [log(each[i]) / 2 for i, each in enumerate(self.covariance(row))]

    def add_to(self, row: Row) -> None:
        columns = self.errors.columns
        errors = [
            row.data("observed", c) - x for c, x in zip(columns, self.predicted(row), strict=True)
        ]
        seen = [row.data("seen", column) for column in columns]
        deviates = correlated(errors, [0.0] * len(errors), seen, self.covariance(row))
        for column, deviate in zip(columns, deviates, strict=True):
            add_deviate(row, (OBSERVED, column), deviate)

    def _f(self, row: Row, age: int) -> Value:
        return added(each.stock.pattern(row, each.fleet, age) for each in self.fleets)
