"""Probability profiles (ICES 1999, Cooperative Research Report 230)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import ndtri

from experiments.forecast.basis import Basis
from experiments.forecast.settings import Method, Uncertainty
from mse.data.belief import Belief
from mse.data.observations import Observations
from mse.errors import InputError
from mse.histories.delta import log_variances
from mse.histories.monte_carlo import InputErrors
from mse.notes import note
from mse.numerics.arrays import Array
from mse.randomness import Draws

Calculation = Callable[[Observations, Belief, Draws | None], Mapping[Any, Array]]

_BLOCK = 1000
_GRID = 2000


@dataclass(frozen=True)
class Profile:
    """Equally likely values of each result, and the number of draws whose refit `failed`.

    The delta method's values are quantiles of a lognormal whose median is the estimate, and it
    also gives the `variances` of each result's log, by input.
    """

    method: Method
    values: Mapping[Any, Array]
    failed: int = 0
    variances: Mapping[Any, Mapping[str, float]] = field(default_factory=dict)


def make_profiles(
    basis: Basis, calculate: Calculation, settings: Uncertainty, seed: int
) -> list[Profile]:
    """The distributions of a calculation's results, by each method that is asked for."""

    def drawn(method: Method, draws: Draws) -> dict[Any, Array]:
        with np.errstate(all="ignore"):  # A failed refit may hold anything.
            data, belief = basis.draw(method, settings, draws)
            found = calculate(data, belief, draws)
        return {key: np.where(belief.ok, values, np.nan) for key, values in found.items()}

    profiles = []
    for method in _methods(basis, settings):
        if method == "delta":
            estimates = calculate(basis.data, basis.belief, None)
            profiles.append(_delta(estimates, log_variances(lambda draws: drawn("delta", draws))))
            continue
        count = min(settings.draws, basis.most_draws or settings.draws)
        blocks = [
            drawn(method, Draws(seed, range(count)[at : at + _BLOCK]))
            for at in range(0, count, _BLOCK)
        ]
        values = {key: np.concatenate([block[key] for block in blocks]) for key in blocks[0]}
        ok = np.all(np.isfinite(list(values.values())), axis=0)
        if ok.mean() < 0.5:
            raise InputError(
                f"uncertainty.methods: {np.sum(~ok)} of {count} {method} refits failed, too many "
                "for a profile. Constrain the assessment more, or set uncertainty.methods=[]."
            )
        if not ok.all():
            note(
                f"{np.sum(~ok)} of {count} {method} refits failed. Its probabilities are over the "
                "rest, and may understate the risk."
            )
        profiles.append(
            Profile(method, {key: each[ok] for key, each in values.items()}, int(np.sum(~ok)))
        )
    return profiles


def _methods(basis: Basis, settings: Uncertainty) -> tuple[Method, ...]:
    """The methods, checked against the basis, with a note of the errors that they assume."""
    methods = (
        basis.methods[:1] if settings.methods is None else tuple(dict.fromkeys(settings.methods))
    )
    for method in (each for each in methods if each not in basis.methods):
        instead = f"Choose {' or '.join(basis.methods)}." if basis.methods else "Drop the setting."
        raise InputError(
            f"uncertainty.methods: {method} cannot be applied to {basis.about}. {instead}"
        )
    if not basis.methods:
        note("Probability profiles need estimates by age, so there are none.")
    used = dict.fromkeys(name for method in methods for name in basis.errors_used(method))
    for name in sorted(settings.model_fields_set & InputErrors.model_fields.keys() - used.keys()):
        raise InputError(
            f"uncertainty.{name} has no effect on uncertainty.methods=[{','.join(methods)}] with "
            f"{basis.about}. Drop it, or choose another method."
        )
    if assumed := [f"{name}={value:g}" for name in used if (value := getattr(settings, name))]:
        note(
            "The errors in the inputs are assumed, not estimated: "
            f"uncertainty.{', '.join(assumed)}."
        )
    if settings.m_cv:
        note(
            "M changes the scale of SSB and F, but the reference points stay as they are in "
            "every draw."
        )
    return methods


def _delta(estimates: Mapping[Any, Array], variances: Mapping[Any, Mapping[str, float]]) -> Profile:
    grid, values = ndtri((np.arange(_GRID) + 0.5) / _GRID), {}
    for key, estimate in estimates.items():
        sd = np.sqrt(sum(variances[key].values())) if estimate[0] else 0.0
        if np.isnan(sd):
            raise InputError(
                "uncertainty.methods: a refit failed, so the delta method has no slopes. Use "
                "monte_carlo."
            )
        values[key] = estimate * np.exp(sd * grid)
    return Profile("delta", values, variances=variances)
