"""Choosing surveys, and cutting them to a stock's years and ages."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mse.data.ages import Ages
from mse.data.observations import Observations
from mse.data.survey import Survey
from mse.errors import suggest
from mse.formats.assembly.faults import where
from mse.formats.selection import Selection
from mse.notes import note

_APART = ("lengths", "component")
_SCARCE = 0.01
"""Below this share of its median, an index may well fall to zero."""


def choice_faults(surveys: Sequence[Survey], choice: Selection) -> list[str]:
    """Faults in the settings that name surveys."""
    names = [survey.name for survey in surveys]
    faults = [
        f"stock.{key}: there is no survey '{name}'. {suggest(name, names)}"
        for key in ("fleets", "biomass_indices", "timing")
        for name in getattr(choice, key) or ()
        if name not in names
    ]
    faults += [
        f"stock.biomass_indices: {survey.name} is no index of biomass. Drop it there."
        for survey in surveys
        if (survey.ages or survey.kind in _APART) and survey.name in choice.biomass_indices
    ]
    return faults


def with_surveys(
    data: Observations,
    surveys: Sequence[Survey],
    choice: Selection,
    oldest: int = 0,
    trim: bool = True,
) -> Observations:
    """The data with the chosen surveys, cut to its years and ages. `oldest` is the files' last."""
    chosen = []
    for survey in named_surveys(surveys, choice):
        survey = replace(survey, kind=choice.biomass_indices.get(survey.name, survey.kind))
        if choice.years:
            survey = survey.until(choice.years[1]).since(choice.years[0])
        if data.ages:  # Without ages, an index may start before the catch.
            survey = survey.since(data.first_year)
        survey = _without_skipped_years(survey)
        if survey.ages and data.ages:
            survey = _at_ages(survey, *survey.ages, data.ages, oldest)
        if np.any(survey.index > 0):
            chosen.append(survey.trimmed() if trim else survey)
        else:
            note(f"{survey.name} has no values in the chosen years and ages, and is left out.")
    return replace(
        data,
        surveys=tuple(survey for survey in chosen if survey.kind not in _APART),
        components=tuple(survey for survey in chosen if survey.kind == "component"),
        length_surveys=tuple(survey for survey in chosen if survey.lengths is not None),
    )


def named_surveys(surveys: Sequence[Survey], choice: Selection) -> list[Survey]:
    """The surveys that `stock.fleets` picks."""
    return [survey for survey in surveys if choice.fleets is None or survey.name in choice.fleets]


def _without_skipped_years(survey: Survey) -> Survey:
    """A year of zeros at several ages is missing, if the years beside it are well above zero.

    Those have fish at two ages or more, and at half as many as the fullest year. Any other year
    of zeros may be a true one, so it is only named.
    """
    index, years = survey.index, range(survey.first_year, survey.last_year + 1)
    known, found = (cells.any(axis=0).sum(axis=1) for cells in (~np.isnan(index), index > 0))
    zero, others = (known > 0) & (found == 0), np.flatnonzero(found)
    if not (zero.any() and others.size):
        return survey
    totals = np.nansum(index, axis=(0, 2))
    plenty = (found >= max(2, found.max() / 2)) & (totals > _SCARCE * np.median(totals[others]))
    after = np.searchsorted(others, np.arange(len(years)))
    beside = others[np.clip([after - 1, after], 0, others.size - 1)]
    skipped = (zero & (known > 1) & plenty[beside].all(axis=0))[None, :, None]
    if (kept := zero[None, :, None] & ~skipped).any():
        note(
            f"{survey.name} is zero for a whole year ({where(kept, years, None)}). That is kept as "
            "a value. If there was no survey, leave the year blank or give -1."
        )
    if not skipped.any():
        return survey
    note(
        f"{survey.name} is zero throughout a year ({where(skipped, years, None)}), though well "
        "above zero in the years beside it. That is taken as missing."
    )
    return replace(survey, index=np.where(skipped, np.nan, index))


def _at_ages(survey: Survey, first: int, last: int, ages: Ages, oldest: int) -> Survey:
    """A survey of the ages `first` to `last`, cut to the stock's."""
    if last > oldest:
        note(
            f"{survey.name} has ages up to {last} and the stock up to {oldest}, so their plus "
            "groups differ. Only the stock's true ages are used."
        )
    # A survey's age is not the plus group, if either goes on beyond it.
    same_plus_group = ages.last == oldest and last <= oldest
    low, high = (
        max(first, ages.first),
        min(last, ages.last if same_plus_group else ages.oldest_true),
    )
    kept = slice(low - first, max(high - first + 1, 0))
    cv, weights = (None if x is None else x[:, :, kept] for x in (survey.cv, survey.weights))
    return replace(survey, index=survey.index[:, :, kept], ages=(low, high), cv=cv, weights=weights)
