"""The escapement rule for Icelandic capelin (ICES 1999)."""

from typing import Self

import numpy as np

from mse.data.advice import Advice
from mse.data.observations import Observations
from mse.errors import InputError
from mse.numerics.arrays import Array, dense, finite_mean
from mse.parts.registry import register
from mse.parts.settings import NonNegative, Positive
from mse.population.catch_equation import ssb_at, yield_at
from mse.population.next_year import grow_older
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

    def prepare(self, background: Background) -> Self:
        ages, biology = background.data.ages, background.data.biology
        assert ages is not None and biology is not None
        if not np.all(biology.f_spawn[:, -1] == 1):
            raise InputError(
                "rule=escapement needs a year that ends with spawning, so that all the catch comes "
                "first. Set the operating model's spawning_time, or the stock's f_spawn, to 1."
            )
        if self.selectivity is not None and len(self.selectivity) != len(ages):
            raise InputError(f"rule.selectivity: give {len(ages)} values, one an age.")
        target = self.escapement or background.reference_point("btrigger")
        return super().prepare(background).replace(escapement=target)

    def decide(self, situation: Situation) -> Advice:
        data, step = situation.data, situation.step
        survey = latest_survey(data)
        surveyed = surveyed_numbers(survey, data)
        numbers = surveyed[:, -1]
        if step.season and not is_current(survey, step):
            return Advice(np.full(data.size, np.nan))
        if not is_current(survey, step):
            assert data.ages is not None and data.biology is not None
            time, m = sum(survey.timing) / 2, data.biology.m[:, -1]
            rest = self._rest_of_year(data, time)
            recruits = finite_mean(surveyed[:, :, 0]) * np.exp(
                time * self._rest_of_year(data, 0).m[:, 0]
            )
            after_spawning = m * (1 - data.biology.m_spawn[:, -1])
            for _ in range(survey.last_year, step.year):
                # The rule itself is the best guess at how the years between were fished.
                f = self._f_to_target(numbers, rest)[:, None] * rest.selectivity
                numbers = grow_older(
                    numbers * np.exp(-f - rest.m - after_spawning), data.ages.plus_group
                )
                numbers[:, 0], rest = recruits, self._rest_of_year(data, 0)

        rest = self._rest_of_year(data, step.elapsed)
        surplus = yield_at(self._f_to_target(numbers, rest), numbers, rest)
        value = surplus * (self.opening_share or 0) if data.taken is None else data.taken + surplus
        unfished = ssb_at(np.zeros(data.size), numbers, rest)
        return Advice(value, factors={"ssb": unfished, "surplus": surplus})

    def _rest_of_year(self, data: Observations, elapsed: float) -> Schedule:
        assert data.biology is not None
        last = {name: dense(table[:, -1]) for name, table in data.biology.tables().items()}
        last["m"] = last["m"] * last["m_spawn"] * (1 - elapsed)
        last["m_spawn"] = last["f_spawn"]
        pattern = last["maturity"] if self.selectivity is None else np.array([self.selectivity])
        return Schedule(selectivity=pattern / pattern.max(axis=1, keepdims=True), **last)

    def _f_to_target(self, numbers: Array, rest: Schedule) -> Array:
        low, high = np.zeros(len(numbers)), np.full(len(numbers), 10.0)
        for _ in range(50):
            middle = (low + high) / 2
            spare = ssb_at(middle, numbers, rest) > self.escapement
            low, high = np.where(spare, middle, low), np.where(spare, high, middle)
        return low
