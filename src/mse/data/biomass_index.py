"""Surveys as one figure a year, for methods that know nothing of ages."""

from dataclasses import replace

import numpy as np

from mse.data.observations import Observations
from mse.data.survey import Survey
from mse.errors import InputError, suggest
from mse.notes import note
from mse.numerics.arrays import Array, dense
from mse.numerics.compiled import kernel


def find_survey(data: Observations, name: str | None, key: str = "assessment.survey") -> Survey:
    """The survey of a name; with none, the one that ends last and, of those, starts first."""
    if name is None:
        return max(data.surveys, key=lambda each: (each.last_year, -each.first_year))
    for survey in data.surveys:
        if survey.name == name:
            return survey
    names = [survey.name for survey in data.surveys]
    raise InputError(f"{key}: there is no survey '{name}'. {suggest(name, names)}")


def as_biomass(data: Observations, survey: Survey) -> Survey:
    """A survey by age times the stock weights, summed over its ages. Others are unchanged.

    A year that lacks any age is missing. Years beyond the weights take the nearest ones.
    """
    if survey.ages is None:
        return survey
    if data.biology is None or data.ages is None:
        raise InputError(
            f"The survey '{survey.name}' is by age, and there are no stock weights to turn it "
            "into biomass. Add them, or give an index of biomass."
        )
    weights = data.biology.stock_wt
    years = np.arange(survey.first_year, survey.last_year + 1) - data.first_year
    weights = weights[:, years.clip(0, weights.shape[1] - 1), data.ages.span(*survey.ages)]
    biomass = _weigh(dense(survey.index), dense(weights))
    return replace(survey, index=biomass[:, :, None], ages=None, kind="biomass", cv=None)


def note_conversion(survey: Survey) -> None:
    """Say what `as_biomass` does to a survey of one replicate."""
    if survey.ages is None:
        return
    first, last = survey.ages
    note(f"The index is '{survey.name}' times the stock weights, over ages {first} to {last}.")
    missing = np.isnan(survey.index[0])
    if partial := int((missing.any(axis=1) & ~missing.all(axis=1)).sum()):
        note(f"'{survey.name}' lacks some ages in {partial} years, which count as missing.")


@kernel
def _weigh(numbers: Array, weights: Array) -> Array:
    size, years, ages = numbers.shape
    biomass = np.empty((size, years))
    for r in range(size):
        rw = r if weights.shape[0] > 1 else 0
        for y in range(years):
            weight = 0.0
            for a in range(ages):
                weight += numbers[r, y, a] * weights[rw, y, a]
            biomass[r, y] = weight
    return biomass
