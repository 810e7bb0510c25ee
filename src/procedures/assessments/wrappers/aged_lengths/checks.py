"""What must hold before lengths can be aged, and what the user should know of how they are."""

import numpy as np

from mse.data.ages import Ages
from mse.data.belief import Memory
from mse.data.observations import Observations
from mse.data.yearly import on_years
from mse.errors import InputError
from mse.notes import note
from mse.numerics.arrays import total
from procedures.assessments.wrappers.aged_lengths.aged_data import LengthFrequencies, by_length
from procedures.assessments.wrappers.aged_lengths.settings import AgedLengthsSettings

_MOST_UNEXPLAINED = 0.5


def check_settings(settings: AgedLengthsSettings[Memory], data: Observations) -> None:
    """Refuse settings that do not fit the stock's ages."""
    ages, lengths, _ = by_length(data)
    if lengths.at_age is not None and not (
        settings.growth or settings.mean_lengths or settings.key
    ):
        if settings.lower_bounds:
            raise InputError("assessment.lower_bounds: simulated lengths are middles. Drop it.")
        note("Lengths are aged by the true growth. Set assessment.growth to try a mistaken one.")
    for key in ("mean_lengths", "length_sd"):
        if isinstance(given := getattr(settings, key), tuple) and len(given) != len(ages):
            raise InputError(
                f"assessment.{key}: it has {len(given)} values. Give one for each of the ages "
                f"{ages.first} to {ages.last}."
            )
    if (plus := settings.plus_group_age) is not None:
        if not ages.plus_group:
            raise InputError("assessment.plus_group_age: the stock has no plus group. Drop it.")
        if not max(ages.fbar[1], ages.first + 1) <= plus <= ages.last:
            raise InputError(
                f"assessment.plus_group_age: give an age from {max(ages.fbar[1], ages.first + 1)}, "
                f"so that Fbar keeps its ages, to {ages.last}."
            )


def check_catches(raised: bool | None, data: Observations) -> bool:
    """Refuse a year of fishing with no lengths. Returns whether they are to be raised."""
    lengths = by_length(data)[1]
    used = data.years >= lengths.first_year
    years, catch = data.years[used], data.catch[0, used]
    fish = total(on_years(lengths.numbers, lengths.first_year, years)[0])
    if not (fish > 0).any():
        raise InputError(
            f"The lengths ({lengths.first_year} to {lengths.last_year}) have no fish in the "
            f"stock's years, {data.first_year} to {data.last_year}. "
            "Check stock.lengths and stock.years."
        )
    if missing := years[~(fish > 0) & (catch != 0)].tolist():
        raise InputError(
            f"assessment=aged_lengths needs the lengths of every year's catch, and has none in "
            f"{missing}. Add them, or leave those years out with stock.years."
        )
    if not used.all():
        note(f"The assessment starts in {years[0]}, the first year with lengths.")
    if data.catch_n is not None:
        note("The stock's own catch at age is set aside for the aged lengths.")
    raised = bool(np.isfinite(catch).any()) if raised is None else raised
    if raised and (unknown := years[np.isnan(catch)].tolist()):
        raise InputError(
            f"Lengths cannot be raised to the catch, which is missing in {unknown}. Add it, or set "
            "assessment.raised=false if the lengths are the whole catch, in thousands."
        )
    note(
        "The aged lengths are raised to the total catch by the catch weights at age."
        if raised
        else "The lengths are taken as the whole catch, in thousands of fish."
    )
    return raised


def check_sources(
    settings: AgedLengthsSettings[Memory], sources: list[LengthFrequencies], ages: Ages
) -> None:
    """Refuse lengths that the growth cannot explain, and say where ages are hard to tell apart."""
    for source in sources:
        length_at_age = source.length_at_age
        means, fish = length_at_age.means[0], np.nansum(source.numbers[0], axis=0)
        lengths = length_at_age.middles[length_at_age.positions]
        if settings.first_conversion == "slicing" and np.any(np.diff(means) <= 0):
            raise InputError(
                f"Slicing needs mean lengths that rise with age, and age "
                f"{ages.first + 1 + np.argmax(np.diff(means) <= 0)} is no longer than the one "
                "before. Correct them, or choose kimura_chikuni."
            )
        outside = (lengths < means[0] / 2) | (lengths > 1.5 * means.max())
        if fish[outside].sum() > _MOST_UNEXPLAINED * fish.sum():
            raise InputError(
                f"The lengths of the {source.name}, {lengths[0]:g} to {lengths[-1]:g}, do not fit "
                f"mean lengths at age of {means[0]:.3g} to {means[-1]:.3g}. Give both in one unit."
            )
    length_at_age = sources[0].length_at_age
    overlap = total(np.minimum(length_at_age.shares[0, :-1], length_at_age.shares[0, 1:]))
    last = settings.plus_group_age or ages.last
    # Two normal curves have this much in common when their means are one deviation apart.
    if (blurred := overlap[: last - ages.first] > 0.617).any():
        note(
            f"From age {ages.first + blurred.argmax()}, neighbouring ages share most of their "
            "lengths, so their catches are poorly known. See assessment.plus_group_age."
        )
    if not settings.growth and any(abs(sum(each.timing) - 1) > 0.25 for each in sources[1:]):
        note("The surveys are aged by the same lengths at age as the catch, whatever their timing.")


def check_gaps(settings: AgedLengthsSettings[Memory], aged: Observations) -> None:
    """Say if an age has no catch although an older one has, which is the conversion's doing."""
    catch_n = aged.aged()[1][0]
    at_least = np.cumsum(catch_n[:, ::-1], axis=1)[:, ::-1]
    gaps = (catch_n == 0) & (at_least > 0) & (np.cumsum(catch_n, axis=1) > 0)
    if gaps.any() and settings.conversion in ("clark", "kimura_chikuni"):
        note(
            f"{settings.conversion} leaves an age with no catch in {gaps.any(axis=1).sum()} of "
            f"{aged.n_years} years. An estimator that takes catches as exact can then be wrong "
            "many times over. Choose sp_key, or a younger assessment.plus_group_age."
        )
