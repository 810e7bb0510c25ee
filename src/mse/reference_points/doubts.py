"""The check `blim_uncertain`: a derived point moves far under a choice the data barely prefer."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mse.histories.productivity import Productivity
from mse.notes import Caveat, collect_notes, note
from mse.recruitment.fitting import fit_broken_at, log_likelihood
from mse.reference_points.blim import read_pattern
from mse.reference_points.ices import EqSim, IcesSet, UnreachableBlimError, ices_set

CHECK = "blim_uncertain"
_BARELY = 1.0  # In log likelihood, which is 2 in AIC.
_FAR_BLIM, _FAR_FMSY = 2.0, 1.5
_NEAR_CAP = 1.2
_TRIAL_DRAWS = 200


class Keys(NamedTuple):
    """What a command calls the settings that mend a doubt; empty for one that it lacks."""

    blim: str = "reference_points.blim"
    fmsy: str = "reference_points.fmsy"
    autocorrelation: str = ""


def doubt_blim(stock: Productivity, keys: Keys, found: IcesSet | None = None) -> None:
    """Warn if the pairs do not settle a Blim that was derived from them."""
    kind, blim = read_pattern(stock)
    ssb, recruits = (each[np.isfinite(each)] for each in stock.pairs()[1:])
    tried = np.unique([*np.geomspace(ssb.min(), ssb.max(), 200), *ssb, blim.value])
    fits = log_likelihood(fit_broken_at(ssb[None], recruits[None], tried).sigma, ssb.size)
    low, high = tried[fits >= fits.max() - _BARELY][[0, -1]]
    if kind == 3:
        why = (
            "recruitment shows no plateau (stock type 3), so the lowest SSB that gave median "
            f"recruitment stands in. It may be as high as the highest seen, {ssb.max():,.0f} t"
        )
    elif kind == 4:
        why = "recruitment rises as SSB falls (stock type 4), so the lowest SSB seen stands in"
    elif kind == 6:
        why = (
            f"the pairs span only {ssb.min():,.0f} to {ssb.max():,.0f} t of SSB, with no fall in "
            "recruitment (stock type 6), so the lowest stands in"
        )
    elif max(high / blim.value, blim.value / low) >= _FAR_BLIM:
        why = (
            f"breakpoints as far apart as {low:,.0f} and {high:,.0f} t fit the stock-recruit "
            f"pairs within {_BARELY:g} unit of log likelihood of the best"
        )
    else:
        return
    message = (
        f"Blim ({blim.value:,.0f} t) is poorly determined: {why}. Bpa, Btrigger, Fp05 and every "
        f"risk move with it. Choose it from the stock-recruit plot, and give it as {keys.blim}."
    )
    moved: tuple[str, ...] = ("blim", "bpa", "btrigger", "fp05", "fpa", "flim")
    if found is None or _capped_by(found) > 1 / _NEAR_CAP:
        moved += ("fmsy",)
    note(Caveat(message, CHECK, points=moved))


def doubt_fmsy(stock: Productivity, settings: EqSim, keys: Keys, found: IcesSet) -> None:
    """Warn if Fmsy hangs on an autocorrelation of recruitment that was estimated.

    The set is simulated again without it only if it could matter that much: where it adds much to
    the spread of a long mean of recruitment, or adds some and Fp05 already cuts Fmsy.
    """
    curves, fmsy = found.curves, found.points["fmsy"].value
    rho, sigma = float(curves.rho.mean()), float(curves.sigma.mean())
    added = sigma * (np.sqrt((1 + rho) / (1 - rho)) - 1)
    suspect = added > 1 or (added > 0.25 and _capped_by(found) > _NEAR_CAP)
    if settings.recruitment_autocorrelation is not None or not suspect:
        return
    draws = min(settings.draws, _TRIAL_DRAWS)
    independent = replace(curves.take(slice(draws)), rho=np.zeros(draws))
    other, trial = np.nan, settings.replace(draws=draws)
    with collect_notes(), suppress(UnreachableBlimError):
        other = ices_set(stock, trial, curves=independent, points_only=True).points["fmsy"].value
    if np.isnan(other) or 1 / _FAR_FMSY < other / fmsy < _FAR_FMSY:
        return
    now = "There is no Fmsy" if np.isnan(fmsy) else f"Fmsy is {fmsy:.3g}"
    mends = [f"set {keys.autocorrelation}"] * bool(keys.autocorrelation)
    mends += [f"give {keys.fmsy}"] * bool(keys.fmsy)
    message = (
        f"{now} with recruitment's estimated autocorrelation of {rho:.2f}, and it is {other:.3g} "
        "with none. One change of regime can give such an estimate. Look at the residuals, and "
        f"{' or '.join(mends)}."
    )
    note(Caveat(message, CHECK, points=("fmsy", "fmsy_lower", "fmsy_upper", "fp05", "fpa")))


def _capped_by(found: IcesSet) -> float:
    """The peak of yield over Fp05: infinite if no F is precautionary, and 0 if all are."""
    peak, fp05 = (found.points[name].value for name in ("fmsy_uncapped", "fp05"))
    if np.isnan(fp05):
        return np.inf if found.runs["rule"].risk()[0].min() >= 0.05 else 0.0
    return np.inf if np.isnan(peak) or fp05 == 0 else peak / fp05
