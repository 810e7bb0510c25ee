"""The data that an estimator by age gets, once lengths have been turned into ages."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from mse.data.belief import Belief
from mse.data.biology import Biology
from mse.data.observations import Observations
from mse.data.survey import Survey
from mse.formats.assembly.ages import grouped
from mse.numerics.arrays import Array, ratio, total
from procedures.assessments.wrappers.aged_lengths.template import Template


@dataclass(frozen=True)
class Source:
    """The lengths of the catch or of a survey: `numbers` (replicate, year, class) in `years`."""

    name: str
    years: range
    numbers: Array
    timing: tuple[float, float]
    template: Template


@dataclass(frozen=True)
class Conversion:
    """The `data` that the estimator had, and its own `belief`.

    `first` holds each of the `sources` by age before any SP-Key pass, and `last` after them all.
    """

    data: Observations
    belief: Belief
    sources: list[Source]
    first: list[Array]
    last: list[Array]


def with_lengths_only(data: Observations) -> Observations:
    """The data from the first year that has both catches and lengths, without any aged catch."""
    assert data.lengths is not None and data.biology is not None
    first = max(data.first_year, data.lengths.first_year)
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
        biology=data.biology.years(start, data.biology.n_years),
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
    assert data.ages is not None and data.biology is not None
    ages, (catch_n, *indices) = replace(data.ages, last=last_age), at_age
    weight = total(catch_n * data.biology.years(0, data.n_years).catch_wt)
    if raised:
        catch_n = catch_n * ratio(data.catch, weight, 0.0)[..., None]
    true_ages = ages.span(ages.first, ages.oldest_true)
    surveys = (
        [_up_to(survey, ages.oldest_true) for survey in data.surveys]
        if last_age < data.ages.last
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
    tables = data.biology.tables() | {"catch_n": catch_n}
    if last_age < data.ages.last:
        tables = grouped(tables, range(ages.first, data.ages.last + 1), ages)
    return replace(
        data,
        catch=data.catch if raised else weight,
        ages=ages,
        catch_n=tables.pop("catch_n"),
        biology=Biology(**tables),
        surveys=(*filter(None, surveys), *converted),
        length_surveys=(),
    )


def _up_to(survey: Survey, age: int) -> Survey | None:
    if survey.ages is None or survey.ages[1] <= age:
        return survey
    if survey.ages[0] > age:
        return None
    kept = age - survey.ages[0] + 1
    return replace(survey, index=survey.index[..., :kept], ages=(survey.ages[0], age), cv=None)
