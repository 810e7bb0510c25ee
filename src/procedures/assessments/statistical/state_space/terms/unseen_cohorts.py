"""A weak prior on the first year's cohorts that nothing counts."""

from dataclasses import dataclass

from mse.numerics.laplace.terms import Row
from procedures.assessments.statistical.state_space.terms.base import ModelTerm, Stock


@dataclass(frozen=True)
class UnseenCohorts(ModelTerm):
    """Normal with an sd of 1, about the usual ln N of the age. Its constant is left out."""

    stock: Stock
    ages: tuple[int, ...]

    @property
    def over(self) -> str:
        return "first year"

    def add_to(self, row: Row) -> None:
        for age in self.ages:
            error = self.stock.log_n(row, age) - row.data("usual_log_n", age)
            row.density += error * error / 2
            row.squares.append((error, 1.0))
