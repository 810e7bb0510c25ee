"""Recruits and the fully recruited, from a table without ages or by pooling a survey's ages."""

from dataclasses import dataclass

import numpy as np

from mse.data.observations import Observations
from mse.data.survey import Survey
from mse.data.yearly import on_years
from mse.numerics.arrays import Array, dense, finite_mean, mean, ratio, total

INDEX_NAMES = ("full", "recruits")
"""What the two indices are called in data without ages."""

_WEIGHT_YEARS = 3


@dataclass(frozen=True)
class Stages:
    """The model's data, to the year after the last catch. NaN is missing.

    The fully recruited are the first stage, and the recruits the second.
    """

    first_year: int
    """The first catch year."""
    index: Array
    """Indices in numbers: (replicate, year, stage)."""
    catch_n: Array
    """The catch in numbers: (replicate, year)."""
    m: Array
    """Natural mortality: (replicate or 1, year)."""
    weight: Array
    """Kg a fish: (replicate or 1, year, stage)."""
    spawning_weight: Array | None = None
    """That times maturity, if it is known."""

    @classmethod
    def from_table(cls, data: Observations, m: float, late: bool) -> "Stages":
        """From two indices and yearly series. A `late` survey counts for the next year."""
        surveys = {survey.name: survey for survey in data.surveys}
        index = [_survey_years(surveys[name], data, late)[..., 0] for name in INDEX_NAMES]
        weights = [
            _placed(data.series.get(name, np.empty((1, 0))), late, data)
            for name in ("full_wt", "recruit_wt")
        ]
        return cls(
            data.first_year,
            np.stack(index, axis=-1),
            _placed(data.series["catch_n"][:, : data.n_years], 0, data),
            np.full((1, data.n_years + 1), m),
            _filled(np.stack(np.broadcast_arrays(*weights), axis=-1)),
        )

    @classmethod
    def from_ages(
        cls, data: Observations, survey: Survey, recruit_age: int, m: float | None, late: bool
    ) -> "Stages":
        """From catch and a survey by age. Fish below `recruit_age` are left out of both."""
        ages, catch_n, biology = data.aged()
        if survey.ages is None:
            raise TypeError("A survey without ages cannot be pooled into stages.")
        index = _survey_years(survey, data, late)[..., recruit_age - survey.ages[0] :]
        span = ages.span(recruit_age, survey.ages[1])
        years = np.clip(np.arange(data.n_years + 1) - late, 0, data.n_years - 1)
        full = total(index[..., 1:])

        def by_stage(table: Array) -> Array:
            table = table[:, years, span]
            older = ratio(total(index[..., 1:] * table[..., 1:]), full)
            return _filled(np.stack(np.broadcast_arrays(older, table[..., 0]), axis=-1))

        # Young fish are many and die fastest, so a plain mean over ages would be far too low.
        rates = _filled(ratio(total(index * biology.m[:, years, span]), total(index)))
        return cls(
            data.first_year,
            np.stack([full, index[..., 0]], axis=-1),
            _placed(total(catch_n[..., recruit_age - ages.first :]), 0, data),
            rates if m is None else np.full((1, data.n_years + 1), m),
            by_stage(biology.stock_wt),
            by_stage(biology.stock_wt * biology.maturity),
        )

    def recent(self, table: Array) -> Array:
        """The mean weights of the last years: (replicate, stage)."""
        return mean(table[:, -_WEIGHT_YEARS:], axis=1)

    def per_fish(self, weight: Array) -> Array:
        """A weight (replicate, catch year) over the numbers caught, in the last years."""
        caught = self.catch_n[:, :-1][:, -_WEIGHT_YEARS:]
        return ratio(total(weight[:, -_WEIGHT_YEARS:]), total(caught))


def _survey_years(survey: Survey, data: Observations, late: bool) -> Array:
    return _placed(survey.index, survey.first_year + late - data.first_year, data)


def _placed(values: Array, start: int, data: Observations) -> Array:
    """A table that begins at position `start`, on the model's years."""
    return on_years(values, start, np.arange(data.n_years + 1))


def _filled(table: Array) -> Array:
    """A missing value is the year before's, or at the start the mean of all."""
    table = dense(table)
    known = finite_mean(table, axis=1)
    for year in range(table.shape[1]):
        known = table[:, year] = np.where(np.isnan(table[:, year]), known, table[:, year])
    return table
