"""Probability profiles (ICES 1999, Cooperative Research Report 230)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import ndtri

from experiments.forecast.settings import Uncertainty
from mse.data.belief import Belief
from mse.data.observations import Observations
from mse.errors import InputError
from mse.histories.delta import log_variances
from mse.histories.monte_carlo import InputErrors
from mse.histories.source import HistorySource, Method, Plausible
from mse.notes import note
from mse.numerics.arrays import Array
from mse.randomness import Draws

Calculation = Callable[[Observations, Belief, Draws | None], Mapping[Any, Array]]

_BLOCK = 1000
_GRID = 2000


@dataclass(frozen=True)
class Profile:
    """Equally likely values of each result, and how many refits `failed` and were drawn again.

    The delta method's values are quantiles of a lognormal whose median is the estimate, and it
    also gives the `variances` of each result's log, by input.
    """

    method: Method
    values: Mapping[Any, Array]
    failed: int = 0
    variances: Mapping[Any, Mapping[str, float]] = field(default_factory=dict)


def make_profiles(
    basis: HistorySource, calculate: Calculation, settings: Uncertainty, seed: int
) -> list[Profile]:
    """The distributions of a calculation's results, by each method that is asked for."""

    def results(drawn: Plausible, draws: Draws) -> dict[Any, Array]:
        found = calculate(drawn.data, drawn.belief, draws)
        return {key: np.where(drawn.belief.ok, values, np.nan) for key, values in found.items()}

    count = min(settings.draws, basis.most_draws or settings.draws)
    blocks = [Draws(seed, range(count)[at : at + _BLOCK]) for at in range(0, count, _BLOCK)]

    def profile(method: Method) -> Profile:
        draw = basis.plausible(method, settings, blocks[0])
        if method == "delta":
            estimates = calculate(basis.data, basis.belief, None)
            return _delta(estimates, log_variances(lambda draws: results(draw(draws), draws)))
        found, failed = [], 0
        for draws in blocks:
            drawn = draw(draws)
            found.append(results(drawn, draws))
            failed += drawn.redrawn
        values = {key: np.concatenate([block[key] for block in found]) for key in found[0]}
        if broken := int(np.sum(~np.all(np.isfinite(list(values.values())), axis=0))):
            raise InputError(
                f"uncertainty.methods: {broken} of {count} {method} draws give no forecast. "
                "Constrain the assessment more, or set uncertainty.methods=[]."
            )
        if failed:
            note(
                f"{failed} of {count} {method} refits failed, and were drawn again. The "
                "probabilities are those of data that can be fitted, and may understate the risk."
            )
        return Profile(method, values, failed)

    with np.errstate(all="ignore"):  # A failed refit may hold anything.
        return [profile(method) for method in _methods(basis, settings)]


def _methods(basis: HistorySource, settings: Uncertainty) -> tuple[Method, ...]:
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
