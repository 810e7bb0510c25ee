"""The record of surveys of spawning components."""

from dataclasses import replace

import numpy as np

from mse.data.survey import STOPPED_AFTER, Survey
from mse.data.yearly import on_years
from mse.notes import note
from mse.numerics.arrays import Array, dense, read_only, total
from mse.randomness import Draws, correlate
from operating_models.observation.sampling.errors import INDEPENDENT
from operating_models.observation.sampling.weights import weights_in
from operating_models.truth import Truth


class ComponentRecord:
    """The components' shares of the SSB carry on their random walk.

    A survey goes on in the periods of its last three years, unless it has ended.
    """

    def __init__(
        self, real: tuple[Survey, ...], truth: Truth, shows_real: bool, draws: Draws
    ) -> None:
        self.real, self.draws = real, draws
        self.fit = truth.fitted.components if truth.fitted else None
        last = max(survey.last_year for survey in real)
        self.first_year = min(survey.first_year for survey in real)
        self.ahead = min(max(last - truth.projection_year + 1, 0), 1)
        self.filed_until = truth.projection_year - 1 + self.ahead
        self.real_until = self.filed_until if shows_real or not self.fit else None
        self.next_year = self.first_year if self.real_until is None else self.real_until + 1
        years = range(self.first_year, truth.last_year + 1)
        self.indices = [
            dense(
                on_years(x.index, x.first_year, np.array(years)),
                (draws.size, len(years), len(x.index.T)),
            ).copy()
            for x in real
        ]
        self.weights = [
            weights_in(years, x.index, x.weights, x.first_year, self.real_until, INDEPENDENT)
            for x in real
        ]
        self.going = [_periods_in_future(survey, truth) for survey in real]
        if self.fit is None:
            note("The operating model's fit has no spawning components, so their surveys end.")
            return
        note("The shares of the spawning components carry on their random walk.")
        self.log_shares = self.fit.log_shares[:, -1].copy()
        self.fitted_until = truth.first_year + self.fit.log_shares.shape[1] - 1
        self.step = correlate(self.fit.step_covariance)

    def show(self, truth: Truth, through: int, open_year: int) -> tuple[Survey, ...]:
        """The surveys, as far ahead of the catches as the real ones, once spawning is over."""
        through = max(
            min(through + self.ahead, open_year - 1), min(through + self.ahead, self.next_year - 1)
        )
        for year in range(self.next_year, through + 1) if self.fit else ():
            self._sample(truth, year)
        self.next_year = max(self.next_year, through + 1)
        return tuple(
            replace(
                survey, first_year=self.first_year, index=read_only(index), weights=weights
            ).until(through)
            for survey, index, weights in zip(self.real, self.indices, self.weights, strict=True)
        )

    def _sample(self, truth: Truth, year: int) -> None:
        assert self.fit is not None
        if year > self.fitted_until:
            normal = self.draws.normal("component shares", year, len(self.real) - 1)
            self.log_shares[:, 1:] += self.step(normal)
        past = self.fit.log_shares[:, min(year, self.fitted_until) - truth.first_year]
        shares = np.exp(self.log_shares if year > self.fitted_until else past)
        spawners = truth.abundance(year, "ssb", (0.0, 0.0)) * shares / total(shares)[:, None]
        for at, index in enumerate(self.indices):
            held = (
                index[:, year - self.first_year] > 0 if year <= self.filed_until else self.going[at]
            )
            normal = self.draws.normal(f"component {at + 1}", year, index.shape[2])
            logs = self.fit.log_q[at] + self.fit.sd[:, at, None] * normal
            values = spawners[:, at, None] * np.exp(logs)
            index[:, year - self.first_year] = np.where(held, values, np.nan)


def _periods_in_future(survey: Survey, truth: Truth) -> Array:
    recent = survey.since(truth.projection_year - STOPPED_AFTER).index[0]
    if not (recent > 0).any():
        note(f"The survey of {survey.name} ended in {survey.last_year}, and stays ended.")
    return np.asarray((recent > 0).any(axis=0))
