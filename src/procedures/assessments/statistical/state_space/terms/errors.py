"""The errors of one source's log observations in a year."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from mse.numerics.laplace.expressions import Value, added, exp, log
from mse.numerics.laplace.normal import add_deviate, chained, correlated, independent
from mse.numerics.laplace.terms import Row
from mse.numerics.parameters import BETWEEN, HIGHEST_RHO, LOG_DISTANCE, LOG_POWER, Scale
from procedures.assessments.statistical.fitting.model import START_SD
from procedures.assessments.statistical.state_space.terms.base import (
    ModelTerm,
    Parameter,
    log_sd,
    tails,
)

OBSERVED = "observed"
"""With a column, the label of an observation's residual."""
POWER = Parameter(Scale(LOG_POWER, 0.01), late=True)
_DISTANCE = Parameter(Scale(LOG_DISTANCE, 1e-10, HIGHEST_RHO), 0.5, late=True)
_UNSTRUCTURED = Parameter(Scale(BETWEEN, -10.0, 10.0), late=True)


@dataclass(frozen=True)
class Errors:
    """Their sds and their correlation (Berg and Nielsen 2016, ICES J. Mar. Sci. 73: 1788-1797)."""

    columns: tuple[int, ...]
    """Those of the tables of observations."""
    sd_keys: tuple[int, ...]
    link_keys: tuple[int, ...]
    weighted: bool = False
    has_extra_sd: bool = False
    heavy_tails: float = 0.0
    distance_keys: tuple[tuple[int, ...], ...] = ()
    """Under ar1, the keys of the gaps between each column and the next."""
    gaps: tuple[bool, ...] = ()
    """Under ar1, marks each column but the last that is ever missing when a later one is not."""
    unstructured: range = range(0)
    """The keys of an unstructured correlation."""

    @property
    def is_correlated(self) -> bool:
        """Whether any correlation is estimated."""
        return bool(self.distance_keys or self.unstructured)

    def parameters(self) -> dict[str, Parameter]:
        """By name, those that it reads."""
        found = {f"log_sd_obs_{key}": log_sd(START_SD) for key in self.sd_keys}
        for sd, link in zip(self.sd_keys, self.link_keys, strict=True):
            if link >= 0:
                found[f"log_sd_obs_{sd}"] = Parameter(start=2 * math.log(START_SD), late=True)
                found[f"log_link_{link}"] = POWER
        found |= {f"log_distance_{key}": _DISTANCE for keys in self.distance_keys for key in keys}
        return found | {f"unstructured_{key}": _UNSTRUCTURED for key in self.unstructured}

    def linked_log_sd(self, row: Row, i: int, predicted: Value) -> Value:
        """The log sd that follows from a prediction (Breivik et al. 2021)."""
        slope = exp(row.parameter(f"log_link_{self.link_keys[i]}")) - 1
        level = row.parameter(f"log_sd_obs_{self.sd_keys[i]}")
        # A refit first finds its new states with the sds that the observations themselves give.
        gap = row.data("observed", self.columns[i]) - predicted
        size = predicted + row.data("anchored", self.columns[i]) * gap
        return log(log(1 + exp(level + slope * size))) / 2

    def log_sds(self, row: Row, predicted: Sequence[Value]) -> list[Value]:
        """Each one's. A weight comes before an extra sd, and that before the link."""
        found = []
        for i, column in enumerate(self.columns):
            value = row.parameter(f"log_sd_obs_{self.sd_keys[i]}")
            if self.weighted:
                value = row.data("estimated_sd", column) * value + row.data("log_sd_shift", column)
            if self.has_extra_sd:
                unweighted = row.data("unweighted", column) if self.weighted else 1.0
                value += unweighted * row.parameter_at("extra_sd", column)
            if self.link_keys[i] >= 0:
                linked = row.data("linked", column)
                value = (1 - linked) * value + linked * self.linked_log_sd(row, i, predicted[i])
            found.append(value)
        return found

    def neighbours(self, row: Row) -> list[Value]:
        """Under ar1, the correlation of each column with the next."""
        return [
            exp(math.log(0.5) * added(exp(row.parameter(f"log_distance_{key}")) for key in keys))
            for keys in self.distance_keys
        ]

    def correlation(self, row: Row) -> list[list[Value]]:
        """The whole matrix."""
        each, keys, rho = range(len(self.columns)), iter(self.unstructured), self.neighbours(row)
        if not self.unstructured:
            rho = rho or [0.0] * len(each)
            return [[math.prod(rho[min(i, j) : max(i, j)], start=1.0) for j in each] for i in each]
        lower = [
            [*(row.parameter(f"unstructured_{next(keys)}") for _ in range(i)), 1.0] for i in each
        ]
        products = [
            [added(x * y for x, y in zip(a, b, strict=False)) for b in lower] for a in lower
        ]
        scales = [exp(-log(products[i][i]) / 2) for i in each]
        return [
            [products[i][j] * (scales[i] * scales[j]) if i != j else 1.0 for j in each]
            for i in each
        ]

    def add_to(self, row: Row, predicted: Sequence[Value]) -> None:
        """Add the density of the observations."""
        errors = [row.data("observed", c) - x for c, x in zip(self.columns, predicted, strict=True)]
        parts = errors, self.log_sds(row, predicted), [row.data("seen", c) for c in self.columns]
        if self.unstructured:
            deviates = correlated(*parts, self.correlation(row))
        elif self.distance_keys:
            deviates = chained(*parts, self.neighbours(row), self.gaps)
        else:
            deviates = independent(*parts)
        for i, (column, deviate) in enumerate(zip(self.columns, deviates, strict=True)):
            add_deviate(row, (OBSERVED, column), deviate, tails(row, self.heavy_tails))
            if self.link_keys[i] >= 0:
                # SAM integrates over a missing value, whose sd then still moves the mode.
                left = row.data("linked_missing", column) * self.linked_log_sd(row, i, predicted[i])
                row.density += left
                row.at_mode -= left


@dataclass(frozen=True)
class Observed(ModelTerm):
    """A source of lognormal observations."""

    name: str
    errors: Errors

    @abstractmethod
    def predicted(self, row: Row) -> list[Value]:
        """The log prediction of each column."""

    def log_sds(self, row: Row) -> list[Value]:
        """The log sd of each column."""
        return self.errors.log_sds(row, self.predicted(row))

    def parameters(self) -> dict[str, Parameter]:
        return self.errors.parameters()

    def add_to(self, row: Row) -> None:
        self.errors.add_to(row, self.predicted(row))
