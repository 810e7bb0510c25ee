"""Surveys by age, checked and laid out for the tuned estimators."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from mse.data.observations import Observations
from mse.data.survey import Survey
from mse.errors import InputError
from mse.notes import note
from mse.numerics.arrays import Array, dense

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class TuningSeries:
    """One row for each survey and true age."""

    surveys: list[Survey]
    """The surveys that are used."""
    fleet: Array
    """Each row's position in `surveys`."""
    age: Array
    """Each row's position on the age axis."""
    index: Array
    """The values: (replicate, row, catch year)."""
    first: int
    """The position of the first year that has weight and data."""

    @classmethod
    def of(cls, data: Observations, weights: Array) -> "TuningSeries":
        """Lay out the surveys that have values in a year with weight."""
        ages, earliest = data.aged()[0], data.first_year + int(np.argmax(weights > 0))
        surveys = [
            survey
            for survey in data.surveys
            if survey.ages
            and survey.ages[0] <= ages.oldest_true
            and max(survey.first_year, earliest) <= min(survey.last_year, data.last_year)
        ]
        spans = [range(s.ages[0], min(s.ages[1], ages.oldest_true) + 1) for s in surveys if s.ages]
        fleet = np.repeat(np.arange(len(surveys)), [len(span) for span in spans]).astype(np.int64)
        age = np.array([each - ages.first for span in spans for each in span], np.int64)
        index = np.zeros((data.size, fleet.size, data.n_years))
        first, row = data.n_years, 0
        for survey, span in zip(surveys, spans, strict=True):
            start = max(survey.first_year, earliest)
            stop = min(survey.last_year, data.last_year) + 1
            values = survey.index[
                :, start - survey.first_year : stop - survey.first_year, : len(span)
            ]
            years = slice(start - data.first_year, stop - data.first_year)
            index[:, row : row + len(span), years] = values.transpose(0, 2, 1)
            first, row = min(first, years.start), row + len(span)
        return cls(surveys, fleet, age, index, first)

    def timing(self) -> tuple[Array, Array]:
        """When each row's survey starts, and how long it lasts, as fractions of the year."""
        start, end = np.reshape([survey.timing for survey in self.surveys], (-1, 2))[self.fleet].T
        return dense(start), dense(end - start)

    def labels(self, data: Observations) -> "pd.DataFrame":
        """The `fleet` and `age` of each row."""
        import pandas as pd

        names = [self.surveys[fleet].name for fleet in self.fleet]
        return pd.DataFrame({"fleet": names, "age": data.aged()[0].values[self.age]})

    def points(self, data: Observations, chosen: Array, **columns: Array) -> "pd.DataFrame":
        """The `fleet`, `year`, `age` and other columns of the `chosen` points, all (row, year)."""
        row, year = np.nonzero(chosen)
        table = self.labels(data).iloc[row].reset_index(drop=True)
        table.insert(1, "year", data.first_year + year)
        return table.assign(**{name: values[row, year] for name, values in columns.items()})

    def note_newer_values(self, data: Observations, method: str) -> None:
        """For a method that stops at the last catch, say how a later survey can still count."""
        if any(survey.last_year > data.last_year for survey in self.surveys):
            note(
                f"{method} reads no survey after the last catch. A forecast takes its recruits "
                "from one with forecast.recruits=rct3."
            )

    def check(self, data: Observations, method: str) -> None:
        """Refuse data with nothing to tune to, and say which surveys are not used."""
        used = {survey.name for survey in self.surveys}
        if not np.any(self.index > 0):
            raise InputError(
                f"assessment={method}: no survey has a value at a true age in the years that have "
                "weight. Check stock.fleets and stock.years, or lengthen assessment.taper_years."
            )
        if unused := [survey.name for survey in data.surveys if survey.name not in used]:
            note(f"{method} does not use {', '.join(unused)}: no ages, or no years with weight.")
