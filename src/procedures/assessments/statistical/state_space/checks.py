"""Checking the settings that name years, sources and parameters, and saying what data are used."""

import numpy as np

from mse.data.observations import Observations
from mse.errors import InputError, suggest
from mse.notes import note, warn
from procedures.assessments.statistical.fitting.keys import check_length, check_numbering
from procedures.assessments.statistical.state_space.design import TOTAL_CATCH
from procedures.assessments.statistical.state_space.model import StateSpaceLikelihood
from procedures.assessments.statistical.state_space.options import StateSpaceOptions
from procedures.assessments.statistical.state_space.tables import without_catch


def check_names_and_years(options: StateSpaceOptions, data: Observations) -> None:
    """Years after the data are allowed, so that a retrospective peel keeps its settings."""
    ages, first = data.aged()[0], data.first_year
    indices = [each.name for each in data.surveys if each.kind == "exploitable"]
    for name in (name for name in options.exploitable_indices or () if name not in indices):
        raise InputError(
            f"assessment.exploitable_indices: no index of exploitable biomass is '{name}'. "
            f"{suggest(name, indices)} See stock.biomass_indices."
        )
    breaks = options.recruitment_breaks or ()
    if breaks and options.recruitment != "constant":
        raise InputError("assessment.recruitment_breaks need assessment.recruitment=constant.")
    if list(breaks) != sorted(set(breaks)):
        raise InputError(f"assessment.recruitment_breaks: {list(breaks)} must rise. Sort them.")
    scaled = options.catch_scale_keys or {}
    for keys in scaled.values():
        check_length("catch_scale_keys", keys, len(ages))
    check_numbering("catch_scale_keys", (key for keys in scaled.values() for key in keys))
    catches = [each.name for each in data.catch_fleets] if options.catch_fleets else [TOTAL_CATCH]
    spans = dict.fromkeys(catches, (ages.first, ages.last))
    spans |= {each.name: each.ages for each in options.surveys(data) if each.ages}
    extra = options.extra_sd_keys or ()
    for name, _, age, _ in extra:
        if name not in spans:
            raise InputError(
                f"assessment.extra_sd_keys: no catch or survey by age is '{name}'. "
                f"{suggest(name, spans)}"
            )
        if not spans[name][0] <= age <= spans[name][1]:
            raise InputError(f"assessment.extra_sd_keys: {name} has no age {age}. Correct it.")
    check_numbering("extra_sd_keys", (key for *_, key in extra))
    years = {"catch_scale_keys": [*scaled], "extra_sd_keys": [row[1] for row in extra]}
    for setting, given in years.items():
        if min(given, default=first) < first:
            raise InputError(
                f"assessment.{setting}: the data start in {first}. Remove {min(given)}."
            )
    for setting, given in (years | {"recruitment_breaks": [x + 1 for x in breaks]}).items():
        if max(given, default=first) > data.last_year + 1:
            note(f"assessment.{setting} has years after the data, which change nothing yet.")


def closed_years(options: StateSpaceOptions, data: Observations, as_sam: bool) -> dict[str, str]:
    """The setting, if it has to be chosen. It says what a year without any catch is taken for."""
    tables = [x.catch_n for x in data.catch_fleets if options.catch_fleets] or [data.aged()[1]]
    zero = [without_catch(each[:1])[0] for each in tables]
    closed = ", ".join(map(str, data.years[np.any(zero, axis=0)]))
    meaning = options.closed_years or ("missing" if as_sam and closed else "unfished")
    whose = "A fleet's" if options.catch_fleets else "The"
    if closed and meaning == "missing":
        warn(
            "closed_year",
            f"{whose} catch is zero at every age in {closed}. As in SAM it is taken as unknown, so "
            "F there is like that of the years around it, and the fit removes fish that were not "
            "caught. If there was no fishing, set assessment.closed_years=unfished.",
        )
    elif closed:
        note(
            f"{whose} catch is zero at every age in {closed}, so F is zero there. If it is unknown "
            "instead, set assessment.closed_years=missing."
        )
    return {"closed_years": meaning} if meaning == "missing" else {}


def check_model(model: StateSpaceLikelihood, data: Observations, from_file: bool) -> None:
    """Refuse names of parameters that it lacks, and say which further data it uses.

    For a model `from_file`, that has been said.
    """
    options, names, design = model.design.options, model.parameters.names, model.design
    # A saved fit also has estimates of parameters that nothing reads.
    for setting in ("fixed",) if from_file else ("fixed", "initial"):
        for name in (name for name in getattr(options, setting) or {} if name not in names):
            raise InputError(
                f"assessment.{setting}: the model has no parameter '{name}'. {suggest(name, names)}"
                + " If the files hold it, set assessment.fixed_file=none." * from_file
            )
    for field in design.fields:
        seen = model.tables.data[f"{field.name}_seen"][0].any(axis=0)
        if unseen := set(field.mean_keys) - set(np.array(field.mean_keys)[seen]):
            raise InputError(
                f"assessment.{field.name}_model: the ages with the mean key {min(unseen)} have no "
                "positive values. Give them the key of a neighbouring age."
            )
    if design.has_heavy_tails and not options.initial:
        note(
            "With heavy tails a fit can have several optima, whose SSBs differ. Compare the nll "
            "with SAM's, and to start from other estimates, set assessment.initial."
        )
    weighted = weighted_counts(model)
    if weighted and not from_file:
        listed = ", ".join(f"{count} of {name}" for name, count in weighted.items())
        note(f"These observations have weights: {listed}.")
    if design.by_variance and not weighted:
        warn(
            "no_weights",
            "Weights are set to be variances, and the data have none, so every sd is estimated. "
            "If the working group's script gives weights, give them as stock.observation_weights.",
        )
    if data.tags is not None:
        rows, used = data.tags.type.size, model.tables.tags.type.size if model.tables.tags else 0
        rest = f" The other {rows - used} have no fish, or are outside the years or ages."
        if rows > used or not from_file:
            note(f"{used} rows of tags are fitted.{rest * (rows > used)}")


def weighted_counts(model: StateSpaceLikelihood) -> dict[str, int]:
    """By source, the number of fitted observations of the first replicate that have a weight."""
    if model.tables.weights is None:
        return {}
    weighted = model.tables.seen[0] & (model.tables.weights[0] > 0)
    counts = {x.name: int(weighted[:, x.errors.columns].sum()) for x in model.design.observed}
    return {name: count for name, count in counts.items() if count}
