"""Data that start later than the true past."""

from dataclasses import replace

from mse.data.observations import Observations
from mse.errors import InputError
from mse.numerics.arrays import Array


def data_since(data: Observations, year: int) -> Observations:
    """The data without the years before `year`, in every source."""
    if not data.first_year <= year <= data.last_year:
        raise InputError(
            f"observation.first_year: give a year from {data.first_year} to {data.last_year}, "
            "which the first assessment's catches would cover."
        )
    start, truth = year - data.first_year, data.truth

    def cut(table: Array | None) -> Array | None:
        return None if table is None else table[:, start:]

    if truth is not None:
        truth = replace(
            truth,
            at_age=truth.at_age and truth.at_age.between(year, truth.at_age.last_year),
            series={name: values[:, start:] for name, values in truth.series.items()},
        )
    return replace(
        data,
        first_year=year,
        catch=data.catch[:, start:],
        landings=cut(data.landings),
        effort=cut(data.effort),
        catch_n=cut(data.catch_n),
        biology=data.biology and data.biology.years(start, data.biology.n_years),
        surveys=tuple(survey.since(year) for survey in data.surveys),
        length_surveys=tuple(survey.since(year) for survey in data.length_surveys),
        lengths=data.lengths and data.lengths.since(year),
        series={name: values[:, start:] for name, values in data.series.items()},
        truth=truth,
        catch_n_weights=cut(data.catch_n_weights),
        catch_fleets=tuple(fleet.years(data.n_years, start) for fleet in data.catch_fleets),
        catch_sums=tuple(fleet.years(data.n_years, start) for fleet in data.catch_sums),
        components=tuple(survey.since(year) for survey in data.components),
        tags=data.tags and data.tags.take(data.tags.release_year >= year),
    )
