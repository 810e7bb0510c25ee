"""A block's catches and surveys as one table of log observations."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from mse.data.ages import Ages
from mse.data.biology import Biology
from mse.data.observations import Observations
from mse.data.survey import Survey
from mse.numerics.arrays import Array, log_positive
from procedures.assessments.statistical.fitting.keys import key_count
from procedures.assessments.statistical.fitting.parameters import numbered
from procedures.assessments.statistical.fitting.predictions import BIOMASS, CATCH, NUMBERS, SSB

_KINDS = {"numbers": NUMBERS, "biomass": BIOMASS, "ssb": SSB}


def usable_surveys(data: Observations, also: Collection[str] = ()) -> list[Survey]:
    """The surveys that the models can predict, up to a year past the catches.

    Those named in `also` count whatever their kind.
    """
    return [
        survey.since(data.first_year).until(data.last_year + 1)
        for survey in data.surveys
        if survey.kind in _KINDS or survey.name in also
    ]


@dataclass(frozen=True)
class ObservationLayout:
    """A block's data as series: the catch at each age, and then each survey's."""

    first_year: int
    """The first catch year."""
    ages: Ages
    """The stock's ages."""
    biology: Biology
    """For every year of `observed`."""
    surveys: list[Survey]
    """The surveys that are fitted."""
    columns: list[slice]
    """The series of each survey."""
    rows: list[tuple[int, int, int, int, int, float]]
    """Each series, as `new_series` takes it."""
    observed: Array
    """Logs, NaN where a value is zero or missing: (replicate, year, series)."""
    closed: Array
    """Marks the years whose catch is zero at every age: (replicate, year)."""
    n_q: int
    """The number of log catchabilities."""
    names: list[str]
    """Those of a model's first parameters: the log catchabilities, then the log sds."""

    @property
    def n_years(self) -> int:
        """The number of years, from the first catch to the last catch or survey."""
        return int(self.observed.shape[1])

    @classmethod
    def of(
        cls,
        data: Observations,
        catch_sd_keys: Sequence[int],
        catchability_keys: Sequence[Sequence[int]],
        survey_sd_keys: Sequence[Sequence[int]],
        plus_groups: Sequence[str],
    ) -> "ObservationLayout":
        """Lay out the data. Biology that ends too soon repeats its last year."""
        ages, catch_n, of_catch_years = data.aged()
        surveys, n_q = usable_surveys(data), key_count(*catchability_keys)
        # The years follow from the shapes alone, so that they are the same in every block.
        last = max([data.last_year, *(s.last_year for s in surveys if s.index.shape[1])])
        n_years = last - data.first_year + 1
        rows = [(CATCH, a, 1, -1, n_q + max(key, 0), 0.0) for a, key in enumerate(catch_sd_keys)]
        columns = []
        for survey, q_keys, sd_keys in zip(surveys, catchability_keys, survey_sd_keys, strict=True):
            columns.append(slice(len(rows), len(rows) + len(q_keys)))
            for i, (q, sd) in enumerate(zip(q_keys, sd_keys, strict=True)):
                age = survey.ages[0] - ages.first + i if survey.ages else 0
                plus = not survey.ages or (survey.name in plus_groups and i == len(q_keys) - 1)
                count = len(ages) - age if plus else 1
                rows.append((_KINDS[survey.kind], age, count, q, n_q + sd, sum(survey.timing) / 2))
        values = np.zeros((data.size, n_years, len(rows)))
        values[:, : data.n_years, : len(ages)] = catch_n
        for survey, span in zip(surveys, columns, strict=True):
            start = survey.first_year - data.first_year
            values[:, start : start + survey.index.shape[1], span] = survey.index
        closed = np.zeros((data.size, n_years), bool)
        closed[:, : data.n_years] = (catch_n == 0).all(axis=2)
        biology = (data.biology or of_catch_years).years(0, n_years)
        if biology.n_years < n_years:
            biology = biology.map(lambda table: np.concatenate([table, table[:, -1:]], axis=1))
        n_sd = key_count(catch_sd_keys, *survey_sd_keys)
        names = numbered("log_q", n_q) + numbered("log_sd_obs", n_sd)
        observed = log_positive(values)
        return cls(
            data.first_year, ages, biology, surveys, columns, rows, observed, closed, n_q, names
        )
