"""Surveys by age, and indices without ages."""

from dataclasses import dataclass

from mse.numerics.laplace.expressions import Value, added, exp, log, log_sum_exp
from mse.numerics.laplace.terms import Row
from procedures.assessments.statistical.state_space.terms.base import Parameter, Stock
from procedures.assessments.statistical.state_space.terms.errors import POWER, Observed


@dataclass(frozen=True)
class Index(Observed):
    """ln index = ln q + power ln abundance, at one instant of the year."""

    stock: Stock
    kind: str
    """As in `Survey.kind`."""
    timing: float
    ages: tuple[range, ...]
    """The positions of the ages that each column sums."""
    q_keys: tuple[int, ...]
    power_keys: tuple[int, ...]

    def parameters(self) -> dict[str, Parameter]:
        found = {f"log_q_{key}": Parameter() for key in self.q_keys}
        found |= {f"log_q_power_{key}": POWER for key in self.power_keys if key >= 0}
        return found | super().parameters()

    def predicted(self, row: Row) -> list[Value]:
        return [
            row.parameter(f"log_q_{q}") + power * self.log_abundance(row, ages)
            for ages, q, power in zip(self.ages, self.q_keys, self.powers(row), strict=True)
        ]

    def powers(self, row: Row) -> list[Value]:
        """That of each column."""
        return [1.0 if x < 0 else exp(row.parameter(f"log_q_power_{x}")) for x in self.power_keys]

    def log_abundance(self, row: Row, ages: range) -> Value:
        """What a column follows."""
        stock = self.stock
        if self.kind == "ssb":
            return stock.log_ssb(row)
        if self.kind == "fbar":
            return stock.log_fbar(row)
        timing = 0.5 if self.kind == "exploitable" else self.timing
        alive = [stock.log_n(row, age) - timing * stock.z(row, age) for age in ages]
        if self.kind in ("numbers", "abundance"):
            return log_sum_exp(alive)
        if self.kind == "biomass":
            return log(added(stock.biology(row, "stock_wt", a) * exp(alive[a]) for a in ages))
        if self.kind == "catch":
            alive = [stock.log_n(row, age) + stock.log_caught_per_f(row, age) for age in ages]
        fleets = range(len(stock.f_keys))

        def landed(age: int) -> Value:
            weights = (stock.biology(row, "catch_wt", i * stock.ages + age) for i in fleets)
            return added(each * stock.pattern(row, i, age) for i, each in enumerate(weights))

        weight = log(added(landed(age) * exp(alive[age]) for age in ages))
        if self.kind == "catch":
            return weight
        return weight - log(added(stock.pattern(row, i, age) for i in fleets for age in ages))
