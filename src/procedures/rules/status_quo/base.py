"""What Pope's (1983) short cuts to a status quo TAC share, as CAFSAC (1988) describes them.

They carry the catch at age forward along cohorts at the last year's effort, with no assessment.
"""

from abc import abstractmethod
from typing import Literal, Self

import numpy as np

from mse import needs
from mse.data.advice import Advice, AdviceKind
from mse.data.observations import Observations
from mse.errors import InputError
from mse.numerics.arrays import Array, finite_mean, log_positive, ratio, total
from mse.parts.settings import Count
from mse.population.next_year import grow_older
from mse.roles.rule import Background, Rule, Situation


class StatusQuoRule(Rule):
    """Advise the catch that the last data year's effort would take, if it were held till then."""

    recruitment_years: Count = 10
    """The last years whose catch per effort at the first age stands for recruitment."""
    advise: Literal["catch", "landings"] = "catch"
    """Whether the advice covers the whole catch, or the landings alone."""

    @property
    def needs(self) -> frozenset[str]:
        return frozenset({needs.CATCH_AT_AGE, needs.BIOLOGY, needs.EFFORT})

    @property
    def kind(self) -> AdviceKind:
        return self.advise

    @property
    def usual_assessment(self) -> str:
        return "none"

    def prepare(self, background: Background) -> Self:
        if background.data.n_years < 4:
            raise InputError(f"rule={self.label} needs 4 years of catches. Widen stock.years.")
        return self

    def decide(self, situation: Situation) -> Advice:
        return Advice(self.tac(situation.data, situation.step.year), self.kind)

    @abstractmethod
    def log_ratios(self, ratios: Array, effort_term: Array) -> Array:
        """The log catch ratios (replicate, age) of a year whose effort is that of the year before.

        `ratios` (replicate, year, age) are ln C[a, y] / C[a - 1, y - 1], and `effort_term`
        (replicate, year) is what the change in effort added to them. NaN is missing.
        """

    def tac(self, data: Observations, year: int) -> Array:
        """The weight in `year`, (replicate,); NaN if the last year had no fishing to go by."""
        ages, catch_n, biology = data.aged()
        effort = needs.met(data.effort, needs.EFFORT)
        log_effort = log_positive(effort)
        ratios = log_positive(ratio(catch_n[:, 1:], grow_older(catch_n[:, :-1], ages.plus_group)))
        effort_term = 0.5 * (log_effort[:, 1:] - log_effort[:, :-1]) - log_effort[:, :-1]
        # Measured from a year at the last effort, for which the term is 0.5 ln(f / f^3).
        growth = np.exp(self.log_ratios(ratios, effort_term + log_effort[:, -1:]))
        caught = catch_n[:, -1]
        for each in range(data.last_year + 1, year + 1):
            older = grow_older(caught, ages.plus_group) * growth
            caught = np.where(np.isnan(older), caught, older)
            caught[:, 0] = self._recruit_catch(data, each)
        recent = biology.typical(slice(-3, None))
        landed = recent.landed_fraction * recent.landings_wt
        weights = finite_mean(landed if self.advise == "landings" else recent.catch_wt, axis=1)
        return np.where(effort[:, -1] > 0, total(caught * weights), np.nan)

    def _recruit_catch(self, data: Observations, year: int) -> Array:
        """The catch at the first age: in proportion to any survey of it in `year`, or as usual."""
        ages, catch_n, _ = data.aged()
        effort = needs.met(data.effort, needs.EFFORT)
        years = data.years[-self.recruitment_years :]
        rates = log_positive(ratio(catch_n[:, :, 0], effort))[:, -years.size :]
        expected = []
        for survey in data.surveys:
            if (
                survey.ages
                and survey.ages[0] == ages.first
                and survey.first_year < year <= survey.last_year
            ):
                index, shared = log_positive(survey.index[:, :, 0]), years >= survey.first_year
                scale = finite_mean(rates[:, shared] - index[:, years[shared] - survey.first_year])
                expected.append(scale + index[:, year - survey.first_year])
        rate = finite_mean(rates)
        if expected:
            surveyed = finite_mean(np.stack(expected, axis=1))
            rate = np.where(np.isnan(surveyed), rate, surveyed)
        return np.nan_to_num(np.exp(rate)) * effort[:, -1]
