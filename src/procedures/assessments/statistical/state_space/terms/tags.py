"""Recaptures of tagged fish. A row is one of `Tags`."""

from dataclasses import dataclass

from mse.numerics.laplace.expressions import Value, exp, log, log_gamma, logistic
from mse.numerics.laplace.terms import Row
from mse.numerics.parameters import BETWEEN, Scale, numbered
from procedures.assessments.statistical.state_space.terms.base import ModelTerm, Parameter

# Counts that vary no more than Poisson's, or tags that all survive, send a logit off to infinity.
_LOGIT = Scale(BETWEEN, -15.0, 8.0)


@dataclass(frozen=True)
class Recaptures(ModelTerm):
    """Negative binomial, about the share of a year class that was tagged and survived it."""

    types: int

    @property
    def over(self) -> str:
        return "tags"

    def parameters(self) -> dict[str, Parameter]:
        survival = dict.fromkeys(numbered("logit_tag_survival", self.types), Parameter(_LOGIT))
        p = dict.fromkeys(numbered("logit_tag_p", self.types), Parameter(_LOGIT, late=True))
        return survival | p

    def expected(self, row: Row) -> Value:
        """The mean count."""
        survival = logistic(row.parameter_at("tag_parameters", 0))
        return survival * row.data("tag_chances") * exp(-row.state("tagged"))

    def p(self, row: Row) -> Value:
        """The mean count over its variance."""
        return logistic(row.parameter_at("tag_parameters", 1))

    def add_to(self, row: Row) -> None:
        count, logit = row.data("recaptured"), row.parameter_at("tag_parameters", 1)
        size = exp(logit) * self.expected(row)
        ways = log_gamma(count + size) - log_gamma(size) - log_gamma(count + 1)
        odds = size * log(1 + exp(-logit)) + count * log(1 + exp(logit))
        row.density += row.data("tags_seen") * (odds - ways)
        information = row.data("tags_seen") * self.expected(row) * self.p(row)
        row.squares.append((row.state("tagged"), information))
