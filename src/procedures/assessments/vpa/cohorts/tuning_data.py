"""Catches and surveys by age, checked and laid out for the tuned estimators."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from mse.data.observations import Observations
from mse.data.survey import Survey
from mse.errors import InputError
from mse.notes import note
from mse.numerics.arrays import Array
from mse.numerics.compiled import kernel
from mse.population.back_calculation import numbers_at_start

if TYPE_CHECKING:
    import pandas as pd


def check_catches(data: Observations, method: str, fewest_years: int = 5) -> None:
    """Refuse catch at age that a VPA cannot follow."""
    ages, catch_n, _ = data.aged()
    if ages.oldest_true - ages.first < 2 or data.n_years < fewest_years:
        raise InputError(
            f"assessment={method} needs at least 3 true ages and {fewest_years} years, and the "
            f"data have {ages.oldest_true - ages.first + 1} and {data.n_years}. Widen "
            "stock.ages or stock.years."
        )
    if missing := data.years[np.isnan(catch_n).any(axis=(0, 2))].tolist():
        raise InputError(
            f"assessment={method} takes catches as exact, and some are missing in {missing}. "
            "Fill them in, or leave those years out with stock.years."
        )


@dataclass(frozen=True)
class TuningSeries:
    """One row for each survey and true age. `index` is (replicate, row, catch year).

    `fleet` is a row's position in `surveys` and `age` its position on the age axis. Years before
    `first` have no weight or no data.
    """

    surveys: list[Survey]
    fleet: Array
    age: Array
    index: Array
    first: int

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
            start, stop = (
                max(survey.first_year, earliest),
                min(survey.last_year, data.last_year) + 1,
            )
            values = survey.index[
                :, start - survey.first_year : stop - survey.first_year, : len(span)
            ]
            years = slice(start - data.first_year, stop - data.first_year)
            index[:, row : row + len(span), years] = values.transpose(0, 2, 1)
            first, row = min(first, years.start), row + len(span)
        return cls(surveys, fleet, age, index, first)

    def labels(self, data: Observations) -> "pd.DataFrame":
        """The `fleet` and `age` of each row."""
        import pandas as pd

        names = [self.surveys[fleet].name for fleet in self.fleet]
        return pd.DataFrame({"fleet": names, "age": data.aged()[0].values[self.age]})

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


@kernel
def add_plus_group(stock_n: Array, f: Array, catch_n: Array, m: Array) -> None:
    """Give the last age of (year, age) tables the F of the age below, and N from its catch."""
    plus = f.shape[1] - 1
    for y in range(f.shape[0]):
        f[y, plus] = f[y, plus - 1] if f[y, plus - 1] > 0 else f[y, plus - 2]
        stock_n[y, plus] = numbers_at_start(catch_n[y, plus], f[y, plus], m[y, plus])
        # With no fishing the catch says nothing of the plus group, so it is carried forward.
        if f[y, plus] == 0 and y > 0:
            for a in (plus - 1, plus):
                stock_n[y, plus] += stock_n[y - 1, a] * np.exp(-f[y - 1, a] - m[y - 1, a])
