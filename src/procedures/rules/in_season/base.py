"""What rules that revise their advice within the year have in common."""

import numpy as np

from mse import needs
from mse.data.observations import Observations
from mse.data.survey import Survey
from mse.errors import InputError
from mse.numerics.arrays import Array
from mse.parts.settings import Count, Share
from mse.roles.rule import Background, UnpreparedRule
from mse.roles.step import Step


class InSeasonRule(UnpreparedRule):
    """A rule that reads surveys by age as absolute numbers, and opens with a cautious TAC."""

    revisions: tuple[Count, ...] = ()
    """The numbers of seasons after which the TAC is revised. Each needs a survey at that moment,
    with a lag of 0."""
    opening_share: Share | None = None
    """The share of the first estimate that opens the year. Left out, 0.7 if it is revised."""

    @property
    def needs(self) -> frozenset[str]:
        return frozenset({needs.SURVEY_AT_AGE, needs.BIOLOGY})

    @property
    def usual_assessment(self) -> str:
        return "none"

    @property
    def revision_seasons(self) -> tuple[int, ...]:
        return self.revisions

    def check_revisions(self, background: Background) -> None:
        """Refuse a revision that has no survey to go by."""
        data = background.data
        for season in self.revisions:
            moment = season / background.seasons
            if not any(np.allclose(survey.timing, moment) for survey in _by_age(data)):
                raise InputError(
                    f"rule.revisions: no survey by age is held after {season} season(s). Add one "
                    f"under observation.surveys, with timing [{moment:.9g}, {moment:.9g}] and "
                    "lag 0."
                )

    def chosen_opening_share(self) -> float:
        """`opening_share`, or the usual one."""
        usual = 0.7 if self.revisions else 1.0
        return usual if self.opening_share is None else self.opening_share


def latest_survey(data: Observations) -> Survey:
    """The survey by age that was held last."""
    return max(_by_age(data), key=lambda survey: (survey.last_year, survey.timing[1]))


def is_current(survey: Survey, step: Step) -> bool:
    """Whether a survey shows the stock at the very start of this step."""
    return survey.last_year == step.year and bool(np.allclose(survey.timing, step.elapsed))


def surveyed_numbers(survey: Survey, data: Observations) -> Array:
    """A survey on the stock's own age axis, (replicate, year, age), zero at ages that it lacks."""
    ages = needs.met(data.ages, needs.BIOLOGY)
    numbers = np.zeros((*survey.index.shape[:2], len(ages)))
    numbers[:, :, ages.span(*needs.met(survey.ages, needs.SURVEY_AT_AGE))] = survey.index
    return numbers


def _by_age(data: Observations) -> list[Survey]:
    return [survey for survey in data.surveys if survey.ages and survey.index.shape[1]]
