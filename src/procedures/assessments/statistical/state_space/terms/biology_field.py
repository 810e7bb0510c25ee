"""A table of the biology as observations of a Gaussian field over years and ages."""

from dataclasses import dataclass
from typing import ClassVar

from mse.numerics.laplace.expressions import Value, exp, log, log_gamma, logistic
from mse.numerics.laplace.normal import add_deviate, independent
from mse.numerics.laplace.terms import Residual, Row
from mse.numerics.parameters import BETWEEN, Scale, numbered
from procedures.assessments.statistical.state_space.terms.base import ModelTerm, Parameter, log_sd

YEARS_AHEAD = 10
"""SAM's field runs on this far past its table, which changes the likelihood."""
_LOWEST_SD = 0.001
_MOST_PRECISION = 1000.0
_LOG_PHI = Parameter(Scale(BETWEEN, -12.0, 16.0), 2.0, late=True)


@dataclass(frozen=True)
class FieldConstant(ModelTerm):
    """The field of the log, or the logit of maturity, less its mean. Years and cohorts are smooth.

    On its own it is the copy whose integral is the constant of the field's density.
    """

    normalises: ClassVar[bool] = True

    name: str
    mean_keys: tuple[int, ...]
    plus_group_steps: bool

    @property
    def over(self) -> str:
        return f"years of {self.name}"

    def departure(self, row: Row, age: int, lag: int) -> Value:
        """The field less its mean."""
        return row.state(f"{self.name}_copy", age, lag)

    def add_to(self, row: Row) -> None:
        ages = range(len(self.mean_keys))
        now, later = ([self.departure(row, age, lag) for age in ages] for lag in (0, 1))
        steps = [
            [later[age] - now[age] for age in ages],
            [later[age + 1] - now[age] for age in ages[:-1]],
            [later[-1] - now[-1]],
        ]
        scale = exp(-row.parameter(f"{self.name}_log_sd_process_0"))
        deviates = [scale * each for each in now]
        for key, some in enumerate(steps[: 2 + self.plus_group_steps]):
            root = exp(row.parameter(f"{self.name}_log_phi_{key}") / 2)
            deviates += [row.data(f"{self.name}_has_next") * scale * root * each for each in some]
        for each in deviates:
            row.density += each * each / 2
            row.squares.append((each, 1.0))
            row.residuals.append(Residual((self.name, -1), each, 1.0))


@dataclass(frozen=True)
class BiologyField(FieldConstant):
    """The field itself. Maturity is observed as beta about it, and the rest as lognormal."""

    normalises: ClassVar[bool] = False

    sd_keys: tuple[int, ...]

    def parameters(self) -> dict[str, Parameter]:
        name = self.name
        found = dict.fromkeys(numbered(f"{name}_log_phi", 2 + self.plus_group_steps), _LOG_PHI)
        found[f"{name}_log_sd_process_0"] = log_sd(0.5, _LOWEST_SD)
        found |= {f"{name}_mean_{key}": Parameter() for key in self.mean_keys}
        if name == "maturity":
            return found | {
                "maturity_logit_precision_0": Parameter(Scale(BETWEEN, -12, 12), -2, True)
            }
        return found | {f"{name}_log_sd_obs_{key}": log_sd(0.1, _LOWEST_SD) for key in self.sd_keys}

    def departure(self, row: Row, age: int, lag: int) -> Value:
        mean = row.parameter(f"{self.name}_mean_{self.mean_keys[age]}")
        return row.state(self.name, age, lag) - mean

    def add_to(self, row: Row) -> None:
        super().add_to(row)
        for age in range(len(self.mean_keys)):
            observed, seen = (row.data(f"{self.name}_{x}", age) for x in ("observed", "seen"))
            field = row.state(self.name, age)
            if self.name == "maturity":
                _add_beta(row, field, observed, seen)
            else:
                sd = row.parameter(f"{self.name}_log_sd_obs_{self.sd_keys[age]}")
                deviate = independent([observed - field], [sd], [seen])[0]
                add_deviate(row, (self.name, age), deviate)


def precision_of(row: Row) -> Value:
    """The sum of the shapes of the beta distribution of observed maturity."""
    return _MOST_PRECISION * logistic(row.parameter("maturity_logit_precision_0"))


def _add_beta(row: Row, field: Value, observed: Value, seen: Value) -> None:
    """Both the field and the observation are logits."""
    precision = precision_of(row)
    a, b = precision * logistic(field), precision * logistic(-field)
    log_share, log_rest = -log(1 + exp(-observed)), -log(1 + exp(observed))
    constant = log_gamma(a) + log_gamma(b) - log_gamma(precision)
    row.density += seen * (constant - (a - 1) * log_share - (b - 1) * log_rest)
    row.squares.append((field, seen * (1 + a * b / precision)))
