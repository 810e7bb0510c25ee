"""The catch at age of one fleet."""

from dataclasses import dataclass

from mse.numerics.laplace.expressions import Value
from mse.numerics.laplace.terms import Row
from procedures.assessments.statistical.state_space.terms.base import Stock
from procedures.assessments.statistical.state_space.terms.errors import Observed


@dataclass(frozen=True)
class Catch(Observed):
    """Baranov's equation, less the log of any ratio of removals to the reported catch."""

    stock: Stock
    fleet: int
    ages: tuple[int, ...]
    """The position of each column's age."""
    scaled: bool

    def predicted(self, row: Row) -> list[Value]:
        stock, keys = self.stock, self.stock.f_keys[self.fleet]
        return [
            stock.log_n(row, age)
            + (stock.log_f(row, keys[age]) + stock.log_caught_per_f(row, age))
            - (row.parameter_at("catch_scale", age) if self.scaled else 0.0)
            for age in self.ages
        ]
