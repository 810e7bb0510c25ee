"""Checking the settings of the state-space model against the data, and choosing the rest."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from mse.data.observations import Observations
from mse.errors import InputError
from mse.notes import note
from mse.numerics.arrays import Array
from procedures.assessments.statistical.fitting.keys import (
    catch_counts,
    check_fished,
    check_length,
    check_numbering,
    fishing_keys,
    key_count,
)
from procedures.assessments.statistical.fitting.statistical import usual_catch_sd_keys
from procedures.assessments.statistical.state_space.options import (
    BiologyModel,
    FleetOptions,
    StateSpaceOptions,
    for_each,
)

Chosen = dict[str, Any]
"""Values by setting."""


def catch_settings(options: StateSpaceOptions, data: Observations, drop: bool) -> list[Chosen]:
    """Every key of each fleet. With `drop`, catches at an age without an F state are left out."""
    if not options.catch_fleets:
        if data.catch_fleets:
            note("The fleets' catches are fitted as one total. See assessment.catch_fleets.")
        found = [_fleet(options, data, "", [], drop)]
    else:
        _check_fleets(options, data)
        found = []
        for i, (own, fleet) in enumerate(zip(options.catch_fleets, data.catch_fleets, strict=True)):
            found.append(
                _fleet(own, replace(data, catch_n=fleet.catch_n), f"catch_fleets.{i}.", found, True)
            )
        states = [set(each["f_state_keys"]) - {-1} for each in found]
        if sum(map(len, states)) != len(set().union(*states)):
            raise InputError(
                "assessment.catch_fleets: two fleets have the same F state. Let f_state_keys count "
                "on from one fleet to the next."
            )
    for setting in ("f_state_keys", "f_sd_keys"):
        check_numbering(setting, flat(each[setting] for each in found))
    taken = {
        each["f_sd_keys"][each["f_state_keys"].index(state)]
        for each in found
        for state in set(each["f_state_keys"]) - {-1}
        if each["f_sd_keys"]
    }
    if taken != set(range(key_count(f_sd := flat(each["f_sd_keys"] for each in found)))):
        raise InputError(
            f"assessment.f_sd_keys: an F state takes the key of its youngest age, which leaves "
            f"{sorted(taken)} of {list(f_sd)}. Give every state a key, and every key a state."
        )
    return found


def flat(lists: Iterable[Sequence[int] | None]) -> tuple[int, ...]:
    """Several lists of keys as one."""
    return tuple(key for keys in lists for key in keys or ())


def _check_fleets(options: StateSpaceOptions, data: Observations) -> None:
    if len(options.fleets) != len(data.catch_fleets):
        names = ", ".join(each.name for each in data.catch_fleets) or "none"
        raise InputError(
            f"assessment.catch_fleets has {len(options.fleets)} fleet(s), and the data have the "
            f"catches of these: {names}. Give one for each, or see stock.catch_fleets."
        )
    for key, field in FleetOptions.model_fields.items():
        if getattr(options, key) not in (field.default, ()):
            raise InputError(
                f"assessment.{key} is for the total catch. With assessment.catch_fleets, give it "
                "for each fleet there."
            )
    pairs = {
        "separable F": any(each.f_correlation == "separable" for each in options.fleets),
        "catch_wt_model": options.catch_wt_model is not None,
    }
    for what in (what for what, found in pairs.items() if found):
        raise InputError(f"assessment.catch_fleets: {what} is for one fleet only. Leave one out.")
    linked = any(key >= 0 for key in flat(each.catch_link_keys for each in options.fleets))
    for total in data.catch_sums:
        if linked or total.weights is not None:
            raise InputError(
                f"assessment.catch_fleets: the errors of the sum {total.name} follow from the "
                "fleets' sds, so it takes no weights and they no catch_link_keys. Remove those."
            )


def _fleet(
    own: FleetOptions, data: Observations, prefix: str, earlier: Sequence[Chosen], drop: bool
) -> Chosen:
    def first(setting: str) -> int:
        return key_count(flat(each[setting] for each in earlier))

    catches = catch_counts(data)
    usual = tuple(key + first("f_state_keys") * (key >= 0) for key in fishing_keys(data))
    states = usual if own.f_state_keys is None else own.f_state_keys
    check_length(prefix + "f_state_keys", states, catches.size)
    if drop:
        catches = _without_unfished(prefix, catches, states)
    check_fished(prefix + "f_state_keys", states, catches)
    size = len(set(states) - {-1})
    if size == 1 and own.f_correlation not in (None, "independent"):
        raise InputError(
            f"assessment.{prefix}f_correlation: one F state has nothing to be correlated with. Set "
            "it to independent."
        )
    f_sd = (first("f_sd_keys"),) * catches.size if own.f_sd_keys is None else own.f_sd_keys
    if own.f_correlation == "separable":
        if own.f_sd_keys:
            raise InputError("assessment.f_sd_keys: separable F has its own sds. Leave it out.")
        f_sd = ()
    else:
        check_length(prefix + "f_sd_keys", f_sd, catches.size)
    sd = own.catch_sd_keys
    sd = usual_catch_sd_keys(catches, first("catch_sd_keys")) if sd is None else sd
    check_fished(prefix + "catch_sd_keys", sd, catches)
    if own.catch_link_keys is not None:
        check_length(prefix + "catch_link_keys", own.catch_link_keys, catches.size)
    fitted = [i for i, keys in enumerate(zip(states, sd, strict=True)) if min(keys) >= 0]
    if not fitted:
        raise InputError(f"assessment.{prefix}f_state_keys: no age is caught. Leave the fleet out.")
    gaps = _gap_keys(
        f"{prefix}catch_correlation",
        own.catch_correlation,
        own.catch_correlation_keys,
        [fitted[0] <= i < fitted[-1] for i in range(catches.size - 1)],
        first("catch_correlation_keys"),
    )
    return {
        "f_state_keys": states,
        "f_correlation": own.f_correlation or ("ar1" if size > 1 else "independent"),
        "f_sd_keys": f_sd,
        "catch_sd_keys": sd,
        "catch_correlation_keys": gaps or None,
    }


def _without_unfished(prefix: str, catches: Array, states: Sequence[int]) -> Array:
    kept = catches * [key >= 0 for key in states]
    if dropped := int((catches - kept).sum()):
        note(f"{dropped} catches are left out, at ages that have -1 in {prefix}f_state_keys.")
    return kept


def _gap_keys(
    setting: str, correlation: str, keys: Sequence[int] | None, needed: Sequence[bool], first: int
) -> tuple[int, ...]:
    """The keys of one source's gaps between ages, of which those that are `needed` have one."""
    if correlation != "ar1" or not any(needed):
        if max(keys or (), default=-1) >= 0:
            raise InputError(
                f"assessment.{setting.removesuffix('s')}_keys are for ar1 over two ages or more. "
                f"Leave them out, or set {setting} to ar1."
            )
        return ()
    if keys is None:
        return tuple(first if each else -1 for each in needed)
    if len(keys) != len(needed) or any(x and key < 0 for key, x in zip(keys, needed, strict=True)):
        raise InputError(
            f"assessment.{setting.removesuffix('s')}_keys: {list(keys)} needs a key for each of "
            f"the {len(needed)} gaps between neighbouring ages. Correct it."
        )
    return tuple(keys)


def survey_settings(
    options: StateSpaceOptions, data: Observations, fleets: Sequence[Chosen]
) -> Chosen:
    """The keys of the surveys' correlations, once every list for the surveys has been checked."""
    surveys = options.surveys(data)
    for setting in (
        *("survey_correlations", "survey_correlation_keys", "survey_weightings"),
        *("catchability_power_keys", "survey_link_keys", "survey_heavy_tails"),
    ):
        given = getattr(options, setting)
        if isinstance(given, tuple) and len(given) != len(surveys):
            raise InputError(
                f"assessment.{setting} has {len(given)} entries. Give one for each survey, in this "
                f"order: {', '.join(each.name for each in surveys)}."
            )
    for setting in ("catchability_power_keys", "survey_link_keys"):
        for survey, keys in zip(surveys, getattr(options, setting) or (), strict=False):
            check_length(setting, keys, survey.index.shape[2], survey.name)
    links = options.survey_link_keys or ((),) * len(surveys)
    tails = for_each(options.survey_heavy_tails, len(surveys), 0.0)
    for survey, keys, share in zip(surveys, links, tails, strict=True):
        if not survey.ages and (share or max(keys, default=-1) >= 0):
            note(f"As in SAM, {survey.name} has no ages, and so no link or heavy tails.")
    check_numbering("catchability_power_keys", flat(options.catchability_power_keys or ()))
    check_numbering(
        "survey_link_keys with catch_link_keys",
        flat([*(each.catch_link_keys for each in options.fleets), *links]),
    )
    gaps: list[tuple[int, ...]] = []
    before = flat(each["catch_correlation_keys"] for each in fleets)
    for i, word in enumerate(for_each(options.survey_correlations, len(surveys), "independent")):
        given = options.survey_correlation_keys[i] if options.survey_correlation_keys else None
        needed = [True] * (surveys[i].index.shape[2] - 1)
        gaps.append(_gap_keys("survey_correlations", word, given, needed, key_count(before, *gaps)))
    check_numbering("survey_correlation_keys with catch_correlation_keys", [*before, *flat(gaps)])
    return {"survey_correlation_keys": tuple(gaps)} if any(gaps) else {}


def component_settings(options: StateSpaceOptions, size: int, n_q: int, n_sd: int) -> Chosen:
    """The keys of `size` spawning components, after so many of the catches' and surveys'."""
    usual = {
        "component_catchability_keys": (n_q,) * size,
        "component_sd_keys": tuple(range(n_sd, n_sd + size)),
        "component_process_keys": tuple(range(size - 1)),
    }
    found = {}
    for setting, keys in usual.items():
        given = getattr(options, setting)
        if given is not None and len(given) != len(keys):
            raise InputError(
                f"assessment.{setting} has {len(given)} keys, and the data's {size} spawning "
                f"components need {len(keys)}. Correct it, or see stock.components."
            )
        found[setting] = keys if given is None else given
    check_numbering("component_process_keys", found["component_process_keys"])
    return found if size else {}


def process_settings(options: StateSpaceOptions, ages: int) -> Chosen:
    """The keys of the errors of N, and of the models of the biology."""
    n_sd = (0, *[1] * (ages - 1)) if options.n_sd_keys is None else options.n_sd_keys
    check_length("n_sd_keys", n_sd, ages)
    check_numbering("n_sd_keys", n_sd)
    if isinstance(options.n_heavy_tails, tuple) and len(options.n_heavy_tails) != ages:
        raise InputError(
            f"assessment.n_heavy_tails: give one share, or one for each of {ages} ages."
        )
    if options.f_heavy_tails and options.f_correlation == "separable":
        raise InputError("assessment.f_heavy_tails is for a random walk of F. Leave it out.")
    found: Chosen = {"n_sd_keys": n_sd}
    for name, model in options.biology_models.items():
        found[f"{name}_model"] = _biology_model(f"{name}_model", model, ages)
    return found


def _biology_model(setting: str, model: BiologyModel, ages: int) -> BiologyModel:
    usual = {"mean_keys": tuple(range(ages)), "sd_keys": (0,) * ages}
    if setting == "maturity_model":
        if model.sd_keys is not None:
            raise InputError(f"assessment.{setting}.sd_keys: maturity has no sd. Leave it out.")
        del usual["sd_keys"]
    model = model.replace(**{k: x for k, x in usual.items() if getattr(model, k) is None})
    for key in usual:
        check_length(f"{setting}.{key}", getattr(model, key), ages)
        check_numbering(f"{setting}.{key}", getattr(model, key))
    return model
