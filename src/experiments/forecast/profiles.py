"""Probability profiles (ICES 1999, Cooperative Research Report 230)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import ndtri

from experiments.forecast.settings import ProfileMethod, Uncertainty
from mse.data.belief import Belief
from mse.data.observations import Observations
from mse.errors import InputError
from mse.histories.delta import log_variances
from mse.histories.fast import Fast, Shares
from mse.histories.monte_carlo import InputErrors
from mse.histories.source import HistorySource, Method, Plausible
from mse.notes import note
from mse.numerics.arrays import Array
from mse.randomness import Draws, in_blocks

Calculation = Callable[[Observations, Belief, Draws | None], Mapping[Any, Array]]

_BLOCK = 1000
_GRID = 2000


@dataclass(frozen=True)
class Profile:
    """Equally likely values of each result, and how many refits `failed` and were drawn again.

    The delta method's values are quantiles of a lognormal whose median is the estimate, and it
    also gives the `variances` of each result's log, by input. FAST gives the `shares` of those
    variances, for the results that it was asked about.
    """

    method: ProfileMethod
    values: Mapping[Any, Array]
    failed: int = 0
    variances: Mapping[Any, Mapping[str, float]] = field(default_factory=dict)
    shares: Mapping[str, Shares] = field(default_factory=dict)


def make_profiles(
    basis: HistorySource,
    calculate: Calculation,
    settings: Uncertainty,
    seed: int,
    explained: Mapping[str, Any],
) -> list[Profile]:
    """The distributions of a calculation's results, by each method that is asked for.

    `explained` names the keys of the results whose variance FAST is to split.
    """

    def results(drawn: Plausible, draws: Draws) -> dict[Any, Array]:
        found = calculate(drawn.data, drawn.belief, draws)
        return {key: np.where(drawn.belief.ok, values, np.nan) for key, values in found.items()}

    count = min(settings.draws, basis.most_draws or settings.draws)
    blocks = in_blocks(seed, count, _BLOCK)

    def profile(method: ProfileMethod) -> Profile:
        draw = basis.plausible(_drawn_as(method), settings, blocks[0])
        if method == "delta":
            estimates = calculate(basis.data, basis.belief, None)
            return _delta(estimates, log_variances(lambda draws: results(draw(draws), draws)))
        fast = None
        if method == "fast":
            fast = Fast(lambda draws: results(draw(draws), draws), seed, count)
        found, failed, runs = [], 0, fast.runs if fast else count
        for draws in fast.blocks if fast else blocks:
            drawn = draw(draws)
            found.append(results(drawn, draws))
            failed += drawn.redrawn
        values = {key: np.concatenate([block[key] for block in found]) for key in found[0]}
        if broken := int(np.sum(~np.all(np.isfinite(list(values.values())), axis=0))):
            raise InputError(
                f"uncertainty.methods: {broken} of {runs} {method} draws give no forecast. "
                "Constrain the assessment more, or set uncertainty.methods=[]."
            )
        if failed:
            note(
                f"{failed} of {runs} {method} refits failed, and were drawn again. The "
                "probabilities are those of data that can be fitted, and may understate the risk."
            )
        shares = _shares(fast, {k: values[key] for k, key in explained.items()}) if fast else {}
        return Profile(method, values, failed, shares=shares)

    with np.errstate(all="ignore"):  # A failed refit may hold anything.
        return [profile(method) for method in _methods(basis, settings)]


def _drawn_as(method: ProfileMethod) -> Method:
    return "monte_carlo" if method == "fast" else method


def _shares(fast: Fast, results: Mapping[str, Array]) -> dict[str, Shares]:
    """Of the logs, as the delta method's are."""
    shares = {}
    for name, values in results.items():
        if values.min() > 0 and np.ptp(values) > 1e-9 * values.max():
            shares[name] = fast.shares(np.log(values))
        else:
            note(f"FAST has no shares for {name}, which is zero or does not vary at status quo F.")
    return shares


def _methods(basis: HistorySource, settings: Uncertainty) -> tuple[ProfileMethod, ...]:
    """The methods, checked against the basis, with a note of the errors that they assume."""
    methods = (
        basis.methods[:1] if settings.methods is None else tuple(dict.fromkeys(settings.methods))
    )
    # Both need errors that can be moved one at a time, which an ensemble's members are not.
    offered = (*basis.methods, "fast") if "delta" in basis.methods else basis.methods
    for method in (each for each in methods if each not in offered):
        instead = f"Choose {' or '.join(basis.methods)}." if basis.methods else "Drop the setting."
        raise InputError(
            f"uncertainty.methods: {method} cannot be applied to {basis.about}. {instead}"
        )
    if not basis.methods:
        note("Probability profiles need estimates by age, so there are none.")
    used = dict.fromkeys(
        name for method in methods for name in basis.errors_used(_drawn_as(method))
    )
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
