"""A block's catches and surveys as one table of log observations."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

import numpy as np

from mse.data.ages import Ages
from mse.data.biology import Biology
from mse.data.observations import Observations
from mse.data.survey import Survey
from mse.numerics.arrays import Array, log_positive
from mse.numerics.parameters import numbered
from procedures.assessments.statistical.fitting.keys import key_count
from procedures.assessments.statistical.fitting.predictions import BIOMASS, CATCH, NUMBERS, SSB

_KINDS = {"numbers": NUMBERS, "biomass": BIOMASS, "ssb": SSB}
_OF_THE_CATCH = ("exploitable", "catch")


def usable_surveys(data: Observations, also: Collection[str] = ()) -> list[Survey]:
    """The surveys that the models can predict, up to a year past the catches.

    Those named in `also` count whatever their kind. One that needs catch weights ends with them.
    """
    return [
        survey.since(data.first_year).until(data.last_year + (survey.kind not in _OF_THE_CATCH))
        for survey in data.surveys
        if survey.kind in _KINDS or survey.name in also
    ]


@dataclass(frozen=True)
class ObservationLayout:
    """A block's data as series: the catch at each age, each survey's, and then any others."""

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
    sources: list[tuple[Survey, slice]]
    """The catch, each survey and each of the others, all as surveys, with their series."""
    rows: list[tuple[int, int, int, int, int, float]]
    """Each series of the catch and the surveys, as `new_series` takes it."""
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

    @cached_property
    def used(self) -> Array:
        """Marks the `names` that have any data: (replicate, name)."""
        reads = np.zeros((len(self.rows), len(self.names) + 1))
        for keys in (*zip(*self.rows, strict=True),)[3:5]:
            reads[np.arange(len(reads)), keys] = 1.0
        return np.isfinite(self.observed[:, :, : len(reads)]).any(axis=1) @ reads[:, :-1] > 0

    @cached_property
    def has_enough(self) -> Array:
        """Marks the replicates that have a catch and an index."""
        caught = np.isfinite(self.observed[:, :, : len(self.ages)]).any(axis=(1, 2))
        return np.asarray(caught & self.used[:, : self.n_q].any(axis=1))

    def table(self, of: Callable[[Survey], Array | None]) -> Array:
        """One array of each source, as (replicate or 1, year, series), with NaN for the rest."""
        return _table(self.sources, of, self.first_year, self.n_years)

    @classmethod
    def of(
        cls,
        data: Observations,
        surveys: list[Survey],
        catch_sd_keys: Sequence[int],
        catchability_keys: Sequence[Sequence[int]],
        survey_sd_keys: Sequence[Sequence[int]],
        plus_groups: Sequence[str],
        others: Sequence[Survey] = (),
    ) -> "ObservationLayout":
        """Lay out the data. Biology that ends too soon repeats its last year."""
        ages, catch_n, of_catch_years = data.aged()
        n_q, span = key_count(*catchability_keys), (ages.first, ages.last)
        catch = Survey("Catch", data.first_year, catch_n, span, weights=data.catch_n_weights)
        every = (catch, *surveys, *others)
        # The years follow from the shapes alone, so that they are the same in every block.
        n_years = max(s.last_year for s in every if s.index.shape[1]) - data.first_year + 1
        ends = list(accumulate(each.index.shape[2] for each in every))
        sources = [
            (x, slice(end - x.index.shape[2], end)) for x, end in zip(every, ends, strict=True)
        ]
        rows = [(CATCH, a, 1, -1, n_q + max(key, 0), 0.0) for a, key in enumerate(catch_sd_keys)]
        for survey, q_keys, sd_keys in zip(surveys, catchability_keys, survey_sd_keys, strict=True):
            kind = _KINDS.get(survey.kind, BIOMASS)
            for i, (q, sd) in enumerate(zip(q_keys, sd_keys, strict=True)):
                age = survey.ages[0] - ages.first + i if survey.ages else 0
                plus = not survey.ages or (survey.name in plus_groups and i == len(q_keys) - 1)
                count = len(ages) - age if plus else 1
                rows.append((kind, age, count, q, n_q + sd, sum(survey.timing) / 2))
        observed = log_positive(_table(sources, lambda each: each.index, data.first_year, n_years))
        observed = np.broadcast_to(observed, (data.size, *observed.shape[1:]))
        closed = np.zeros((data.size, n_years), bool)
        closed[:, : data.n_years] = (catch_n == 0).all(axis=2)
        biology = (data.biology or of_catch_years).years(0, n_years)
        if biology.n_years < n_years:
            biology = biology.map(lambda table: np.concatenate([table, table[:, -1:]], axis=1))
        n_sd = key_count(catch_sd_keys, *survey_sd_keys, (0,))
        names = numbered("log_q", n_q) + numbered("log_sd_obs", n_sd)
        columns = [each for _, each in sources[1 : 1 + len(surveys)]]
        parts = (biology, surveys, columns, sources, rows, observed, closed, n_q, names)
        return cls(data.first_year, ages, *parts)


def _table(
    sources: Sequence[tuple[Survey, slice]],
    of: Callable[[Survey], Array | None],
    first_year: int,
    n_years: int,
) -> Array:
    given = [(each, span, values) for each, span in sources if (values := of(each)) is not None]
    size = max((len(values) for *_, values in given), default=1)
    table = np.full((size, n_years, sources[-1][1].stop), np.nan)
    for each, span, values in given:
        start = each.first_year - first_year
        table[:, start : start + values.shape[1], span] = values
    return table
