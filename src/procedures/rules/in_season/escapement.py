"""The escapement rule for Icelandic capelin (ICES 1999)."""

import numpy as np

from mse import needs
from mse.data.advice import Advice
from mse.data.observations import Observations
from mse.data.survey import Survey
from mse.errors import InputError
from mse.numerics.arrays import Array, dense, finite_mean
from mse.numerics.bisection import bisect
from mse.parts.registry import register
from mse.parts.settings import NonNegative, Positive, Prepared, Share
from mse.population.catch_equation import ssb_at, yield_at
from mse.population.next_year import next_year
from mse.population.schedule import Schedule
from mse.roles.rule import Background, Situation
from procedures.rules.in_season.base import (
    InSeasonRule,
    is_current,
    latest_survey,
    surveyed_numbers,
)


@register("escapement")
class Escapement(InSeasonRule):
    """Catch whatever would leave a target SSB to spawn at the end of the year.

    The opening TAC rests on last year's survey, carried forward, with mean recruitment. The rest
    of the year is taken to be fished evenly, with last year's weights, maturity and M.
    """

    escapement: Positive | None = None
    """The SSB to leave (t). Left out, MSY Btrigger."""
    selectivity: tuple[NonNegative, ...] | None = None
    """The relative F at each age. Left out, the maturity ogive."""

    def prepare(self, background: Background) -> "PreparedEscapement":
        ages = needs.met(background.data.ages, needs.BIOLOGY)
        biology = needs.met(background.data.biology, needs.BIOLOGY)
        if not np.all(biology.f_spawn[:, -1] == 1):
            raise InputError(
                "rule=escapement needs a year that ends with spawning, so that all the catch comes "
                "first. Set the operating model's spawning_time, or the stock's f_spawn, to 1."
            )
        if self.selectivity is not None and len(self.selectivity) != len(ages):
            raise InputError(f"rule.selectivity: give {len(ages)} values, one an age.")
        target = self.escapement or background.reference_point("btrigger")
        self.check_revisions(background)
        return self._filled(
            PreparedEscapement, escapement=target, opening_share=self.chosen_opening_share()
        )


class PreparedEscapement(Escapement, Prepared):
    """The rule with its target and opening share."""

    escapement: Positive
    opening_share: Share

    def decide(self, situation: Situation) -> Advice:
        data, step = situation.data, situation.step
        survey = latest_survey(data)
        if is_current(survey, step):
            numbers = surveyed_numbers(survey, data)[:, -1]
        elif step.season:
            return Advice(np.full(data.size, np.nan))
        else:
            numbers = self._carried_forward(survey, data, step.year)
        rest = self._rest_of_year(data, step.elapsed)
        surplus = yield_at(self._f_to_target(numbers, rest), numbers, rest)
        value = surplus * self.opening_share if data.taken is None else data.taken + surplus
        unfished = ssb_at(np.zeros(data.size), numbers, rest)
        return Advice(value, factors={"ssb": unfished, "surplus": surplus})

    def _carried_forward(self, survey: Survey, data: Observations, year: int) -> Array:
        """Numbers on 1 January of `year`, (replicate, age), from an earlier survey."""
        biology = needs.met(data.biology, needs.BIOLOGY)
        plus_group = needs.met(data.ages, needs.BIOLOGY).plus_group
        surveyed, time = surveyed_numbers(survey, data), sum(survey.timing) / 2
        rest, whole_year = self._rest_of_year(data, time), self._rest_of_year(data, 0)
        recruits = finite_mean(surveyed[:, :, 0]) * np.exp(time * whole_year.m[:, 0])
        after_spawning = biology.m[:, -1] * (1 - biology.m_spawn[:, -1])
        numbers = surveyed[:, -1]
        for _ in range(survey.last_year, year):
            # The rule itself is the best guess at how the years between were fished.
            f = self._f_to_target(numbers, rest)[:, None] * rest.selectivity
            numbers = next_year(numbers, f + rest.m + after_spawning, plus_group, recruits)
            rest = whole_year
        return numbers

    def _rest_of_year(self, data: Observations, elapsed: float) -> Schedule:
        tables = needs.met(data.biology, needs.BIOLOGY).tables()
        last = {name: dense(table[:, -1]) for name, table in tables.items()}
        last["m"] = last["m"] * last["m_spawn"] * (1 - elapsed)
        last["m_spawn"] = last["f_spawn"]
        pattern = last["maturity"] if self.selectivity is None else np.array([self.selectivity])
        return Schedule(selectivity=pattern / pattern.max(axis=1, keepdims=True), **last)

    def _f_to_target(self, numbers: Array, rest: Schedule) -> Array:
        low, high = np.zeros(len(numbers)), np.full(len(numbers), 10.0)
        return bisect(lambda f: ssb_at(f, numbers, rest) > self.escapement, low, high, steps=50)[0]
