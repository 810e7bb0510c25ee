"""The data that an estimator by age gets, once lengths have been turned into ages."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Generic

from mse.data.ages import Ages
from mse.data.belief import Belief, Memory
from mse.data.biology import Biology
from mse.data.lengths import Lengths
from mse.data.observations import Observations
from mse.data.survey import Survey
from mse.formats.assembly.ages import grouped, grouped_masks
from mse.numerics.arrays import Array, ratio, total
from procedures.assessments.wrappers.aged_lengths.length_at_age import AgeLengthShares


@dataclass(frozen=True)
class LengthFrequencies:
    """The length frequencies of the catch or of a survey."""

    name: str
    """The survey's name, or `catch`."""
    years: range
    """The years that `numbers` covers."""
    numbers: Array
    """Fish by length: (replicate, year, class)."""
    timing: tuple[float, float]
    """The start and end of the sampling, as fractions of the year."""
    length_at_age: AgeLengthShares
    """The distribution of length at each age at that time."""


@dataclass(frozen=True)
class AgedLengthsFit(Generic[Memory]):
    """What a fit to aged lengths leaves."""

    data: Observations
    """The aged data that the estimator had."""
    belief: Belief[Memory]
    """The estimator's own belief."""
    sources: list[LengthFrequencies]
    """The lengths of the catch, and then of each survey."""
    first: list[Array]
    """Each of those by age, (replicate, year, age), before any SP-Key pass."""
    last: list[Array]
    """The same after all the passes."""


def by_length(data: Observations) -> tuple[Ages, Lengths, Biology]:
    """The ages, the catch's lengths and the biology, for a part that declared the need."""
    if data.ages is None or data.lengths is None or data.biology is None:
        raise TypeError("Lengths and biology were used by a part that does not list those needs.")
    return data.ages, data.lengths, data.biology


def with_lengths_only(data: Observations) -> Observations:
    """The data from the first year that has both catches and lengths, without any aged catch."""
    _, lengths, biology = by_length(data)
    first = max(data.first_year, lengths.first_year)
    start = first - data.first_year

    def cut(table: Array | None) -> Array | None:
        return None if table is None else table[:, start:]

    return replace(
        data,
        first_year=first,
        catch=data.catch[:, start:],
        landings=cut(data.landings),
        effort=cut(data.effort),
        catch_n=None,
        catch_n_weights=None,
        catch_fleets=(),
        catch_sums=(),
        biology=biology.years(start, biology.n_years),
        surveys=tuple(survey.since(first) for survey in data.surveys),
        length_surveys=tuple(survey.since(first) for survey in data.length_surveys),
        series={name: values[:, start:] for name, values in data.series.items()},
    )


def aged_data(
    data: Observations, at_age: Sequence[Array], raised: bool, last_age: int
) -> Observations:
    """`data` with the catch, then each survey by length, as `at_age` (replicate, year, age).

    A `raised` catch is scaled to the total catch in weight. Older ages are joined to `last_age`.
    """
    given, _, biology = by_length(data)
    ages, (catch_n, *indices) = replace(given, last=last_age), at_age
    weight = total(catch_n * biology.years(0, data.n_years).catch_wt)
    if raised:
        catch_n = catch_n * ratio(data.catch, weight, 0.0)[..., None]
    true_ages = ages.span(ages.first, ages.oldest_true)
    surveys = (
        [_up_to(survey, ages.oldest_true) for survey in data.surveys]
        if last_age < given.last
        else data.surveys
    )
    converted = [
        Survey(
            each.name,
            each.first_year,
            index[:, :, true_ages],
            (ages.first, ages.oldest_true),
            each.timing,
        )
        for each, index in zip(data.length_surveys, indices, strict=True)
    ]
    tables, absent = biology.tables() | {"catch_n": catch_n}, dict(biology.absent)
    if last_age < given.last:
        absent = grouped_masks(absent, tables, range(ages.first, given.last + 1), ages)
        tables = grouped(tables, range(ages.first, given.last + 1), ages)
    return replace(
        data,
        catch=data.catch if raised else weight,
        ages=ages,
        catch_n=tables.pop("catch_n"),
        biology=Biology(**tables, absent=absent),
        surveys=(*filter(None, surveys), *converted),
        length_surveys=(),
    )


def _up_to(survey: Survey, age: int) -> Survey | None:
    if survey.ages is None or survey.ages[1] <= age:
        return survey
    if survey.ages[0] > age:
        return None
    kept = age - survey.ages[0] + 1
    index = survey.index[..., :kept]
    return replace(survey, index=index, ages=(survey.ages[0], age), cv=None, weights=None)
