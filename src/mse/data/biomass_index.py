"""Surveys as one figure a year, for methods that know nothing of ages."""

from collections.abc import Container
from dataclasses import replace
from typing import Literal

import numpy as np

from mse.data.observations import Observations
from mse.data.survey import STOPPED_AFTER, Survey
from mse.errors import InputError, suggest
from mse.notes import note
from mse.numerics.arrays import Array, dense
from mse.numerics.compiled import kernel

WeightAtAge = Literal["stock", "catch"]


def check_survey_names(names: tuple[str, ...] | None) -> None:
    """Refuse a setting `surveys` that is empty, or that names an index twice."""
    if names is not None and len(set(names)) < max(len(names), 1):
        raise ValueError("surveys must name at least one index, and each only once")


def find_survey(data: Observations, name: str | None, key: str = "assessment.survey") -> Survey:
    """The survey of a name; with none, the one that ends last and, of those, starts first."""
    if name is None:
        return max(data.surveys, key=lambda each: (each.last_year, -each.first_year))
    for survey in data.surveys:
        if survey.name == name:
            return survey
    names = [survey.name for survey in data.surveys]
    raise InputError(f"{key}: there is no survey '{name}'. {suggest(name, names)}")


def require_stock_index(survey: Survey) -> None:
    """Refuse an index of the catch or of F."""
    if survey.kind in ("catch", "fbar"):
        raise InputError(
            f"The survey '{survey.name}' is an index of {survey.kind}, not of the stock's size. "
            "Choose another, or leave it out with stock.fleets."
        )


def as_biomass(data: Observations, survey: Survey, weighed_as: WeightAtAge = "stock") -> Survey:
    """A survey by age times the weights at age, summed over its ages. Others are unchanged.

    Ages that it counts no more are left out of every year, and a year that lacks any other age
    is missing. Years beyond the weights take the nearest ones.
    """
    require_stock_index(survey)
    if survey.ages is None:
        return survey
    if data.biology is None or data.ages is None:
        raise InputError(
            f"The survey '{survey.name}' is by age, and there are no {weighed_as} weights to turn "
            "it into biomass. Add them, or give an index of biomass."
        )
    years = np.arange(survey.first_year, survey.last_year + 1) - data.first_year
    at = years.clip(0, data.biology.n_years - 1)
    weights = data.biology.stock_wt if weighed_as == "stock" else data.biology.catch_wt
    weights = weights[:, at, data.ages.span(*survey.ages)]
    biomass = _weigh(dense(survey.index), dense(weights), STOPPED_AFTER)
    index = biomass[:, :, None]
    return replace(survey, index=index, ages=None, kind="biomass", cv=None, weights=None)


def without_ages(data: Observations, surveys: Container[str], first_year: int) -> Observations:
    """The catches from `first_year`, all of it landed, and the whole of some surveys as biomass."""
    start = first_year - data.first_year
    kept = data.series.keys() & {"advice", "catch_sd_factor"}
    return Observations(
        first_year,
        data.catch[:, start:],
        data.catch[:, start:],
        surveys=tuple(as_biomass(data, x).trimmed() for x in data.surveys if x.name in surveys),
        series={name: data.series[name][:, start:] for name in sorted(kept)},
    )


def note_zeros(data: Observations, survey: Survey) -> None:
    """Say so if a method that takes logarithms will pass over values of one replicate's index."""
    if zeros := int((as_biomass(data, survey).index[0] <= 0).sum()):
        note(f"'{survey.name}' is zero in {zeros} years, which count as missing.")


def note_conversion(survey: Survey, weighed_as: WeightAtAge = "stock") -> None:
    """Say what `as_biomass` does to a survey of one replicate."""
    if survey.ages is None:
        return
    first, last = survey.ages
    note(
        f"The index is '{survey.name}' times the {weighed_as} weights, over ages {first} to {last}."
    )
    counted = _counted(dense(survey.index[0]), STOPPED_AFTER)
    if stopped := ", ".join(map(str, first + np.flatnonzero(~counted))):
        note(f"'{survey.name}' no longer counts age {stopped}, which is left out of every year.")
    note_partial_years(survey.name, survey.index[0][:, counted])


def note_partial_years(name: str, summed: Array) -> None:
    """Say so if some years of a survey lack a part of the (year, age) table that is `summed`."""
    missing = np.isnan(summed)
    if partial := int((missing.any(axis=1) & ~missing.all(axis=1)).sum()):
        note(f"'{name}' lacks some ages in {partial} years, which count as missing.")


@kernel
def _counted(numbers: Array, surveys: int) -> Array:
    """Which ages of (year, age) have a value in the last `surveys`; all, if none was held."""
    counted, held = np.zeros(numbers.shape[1], np.bool_), 0
    for y in range(numbers.shape[0] - 1, -1, -1):
        found = False
        for a in range(numbers.shape[1]):
            if not np.isnan(numbers[y, a]):
                counted[a] = found = True
        held += found
        if held == surveys:
            break
    if held == 0:
        counted[:] = True
    return counted


@kernel
def _weigh(numbers: Array, weights: Array, surveys: int) -> Array:
    size, years, ages = numbers.shape
    biomass = np.empty((size, years))
    for r in range(size):
        rw = r if weights.shape[0] > 1 else 0
        counted = _counted(numbers[r], surveys)
        for y in range(years):
            weight = 0.0
            for a in range(ages):
                if counted[a]:
                    weight += numbers[r, y, a] * weights[rw, y, a]
            biomass[r, y] = weight
    return biomass
