"""Taking a model from a working group's own files: `model.cfg` or a saved fit."""

from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mse.data.observations import Observations
from mse.errors import InputError
from mse.formats.sam import places
from mse.formats.sam.held import read_held
from mse.formats.sam.saved_fit import model_file, read_saved_fit, sam_config_in
from mse.formats.stock_files import read_stock
from mse.notes import collect_notes, note, warn
from procedures.assessments.statistical.fitting.keys import key_count
from procedures.assessments.statistical.state_space.options import StateSpaceOptions
from procedures.assessments.statistical.state_space.sam_config import sam_settings

_SAME_NLL = 0.01
"""Below this, a difference is within what SAM's own search leaves."""
_GO_WITH = {
    "catch_correlation": "catch_correlation_keys",
    "survey_correlations": "survey_correlation_keys",
    "recruitment": "recruitment_breaks",
}
"""The file's setting that means nothing once another has been replaced."""


def filed_model(sources: Sequence[Path]) -> dict[str, Path]:
    """The settings that name a model's files, of those that a stock was read from."""
    held = (x for x in sources if x.name.lower() in places.HELD_FILES and places.is_further_file(x))
    found = {
        "sam_config": model_file(sources),
        "fixed_file": next(held, None),
    }
    return {key: path for key, path in found.items() if path}


def filed_settings(
    own: StateSpaceOptions, config: Path | None, held_file: Path | str | None, data: Observations
) -> dict[str, Any]:
    """What the files add to the settings that are given, which prevail.

    A `held_file` of `none` also frees whatever a saved fit held.
    """
    held = read_held(held_file) if isinstance(held_file, Path) else {}
    if held:
        note(f"Held parameters are read from {held_file}. See assessment.fixed_file.")
    if config is None:
        return {"fixed": held | dict(own.fixed or {})}
    saved = read_saved_fit(config)
    given, numbering = sam_settings(sam_config_in(config), data, saved.same if saved else {})
    for name in saved.edited if saved else ():
        warn(
            "saved_fit_differs",
            f"In {config}, ${name} is on, but the fit has no parameters for it, so its conf was "
            "edited after fitting. The model is rebuilt without it, as it was fitted.",
        )
    filed = own.replace(**given)
    changed = [
        key
        for key in given
        if key in own.model_fields_set and getattr(own, key) not in (None, getattr(filed, key))
    ]
    dropped = {*changed, *(_GO_WITH.get(key) for key in changed)}
    dropped |= {"f_sd_keys"} if own.f_correlation == "separable" else set()
    if changed:
        note(f"The settings {', '.join(changed)} replace those in {config}.")
    settings = {key: value for key, value in given.items() if key not in dropped}
    settings |= _correlations_renumbered(own, given, settings)
    for name in (name for name in held if not numbering.renamed({name: 0.0})):
        raise InputError(f"{held_file} holds {name}, a key that {config} does not use. Remove it.")
    held = dict(saved.held if saved and held_file != "none" else {}) | held
    if fixed := numbering.renamed(held) | dict(own.fixed or {}):
        settings["fixed"] = fixed
    if saved and not changed:
        start = numbering.renamed(saved.estimates) | dict(own.initial or {})
        settings["initial"] = {name: value for name, value in start.items() if name not in fixed}
    _note_use(config, data, fixed, complete=saved is not None)
    return settings


def _correlations_renumbered(
    own: StateSpaceOptions, given: Mapping[str, Any], kept: Mapping[str, Any]
) -> dict[str, Any]:
    """The catch and the surveys share one numbering, so if one is changed the other's keys move."""
    of_catch, of_surveys = "catch_correlation_keys", "survey_correlation_keys"
    if of_catch in kept and of_surveys in given and of_surveys not in kept:
        return {of_catch: _from(0, [kept[of_catch]])[0]}
    filed = given.get("catch_correlation", "independent")
    is_set = "catch_correlation" in own.model_fields_set
    if of_surveys in kept and is_set and own.catch_correlation != filed:
        first = key_count(own.catch_correlation_keys or [0]) * (own.catch_correlation == "ar1")
        return {of_surveys: _from(first, kept[of_surveys])}
    return {}


def _from(first: int, lists: Sequence[Sequence[int]]) -> tuple[tuple[int, ...], ...]:
    used = sorted({key for keys in lists for key in keys} - {-1})
    return tuple(tuple(first + used.index(x) if x >= 0 else x for x in keys) for keys in lists)


def _note_use(config: Path, data: Observations, fixed: Collection[str], complete: bool) -> None:
    """A `model.cfg` looks the same with and without these, so a wrong fit gives no other sign."""
    weighted = ", ".join(f"{count} of {name}" for name, count in data.weighted.items())
    parts = {
        "weights on observations": weighted,
        "tags": f"{data.tags.type.size} rows" if data.tags else "",
        "held parameters": ", ".join(fixed),
    }
    used = "; ".join(f"{what}: {which or 'none'}" for what, which in parts.items())
    lacking = not complete and not (weighted and fixed)
    hint = " That file cannot show them: see stock.observation_weights and assessment.fixed."
    note(f"The model is that of {config}. Used with it are {used}.{hint * lacking}")


def check_against_saved_fit(
    path: Path, data: Observations, nll: float, is_own_model: Callable[[], bool]
) -> None:
    """Warn if a saved fit's own model and data did not give its likelihood again."""
    saved = read_saved_fit(path)
    if saved is None or np.isnan(saved.nll):
        return
    both = f"{nll:.6f} here, and {saved.nll:.6f} in {path}"
    if abs(nll - saved.nll) < _SAME_NLL:
        note(f"The saved fit is reproduced. Its negative log likelihood is {both}.")
        return
    with collect_notes():
        unchanged = _totals(read_stock(path).data) == _totals(data) and is_own_model()
    if unchanged:
        warn(
            "saved_fit_differs",
            f"The negative log likelihood is {both}, so this is not the saved fit. Its conf or "
            "data may have been edited after fitting, or it may not have converged. Compare SSB "
            "and F with SAM's, and fit it again there.",
        )
    else:
        note(f"The settings change the saved fit. The negative log likelihood is {both}.")


def _totals(data: Observations) -> list[float | None]:
    """Enough to tell other data."""
    series = (*data.surveys, *data.components)
    tables = [data.catch_n, data.catch_n_weights, data.tags.recaptured if data.tags else None]
    tables += [table for each in series for table in (each.index, each.weights)]
    tables += [table for each in data.catch_fleets for table in (each.catch_n, each.weights)]
    tables += data.aged()[2].tables().values()
    return [None if table is None else float(np.nansum(table)) for table in tables]
