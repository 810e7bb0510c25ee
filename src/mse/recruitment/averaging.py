"""Draws of the stock-recruit curve that carry the doubt about its form and its parameters."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from mse.numerics.arrays import Array, dense
from mse.randomness import Draws
from mse.recruitment.curves import Curves
from mse.recruitment.fitting import (
    aic_weights,
    choose,
    draw_by_weight,
    fit_broken_at,
    fit_curve,
    fit_curves,
    fit_resampled,
)

Averaging = Literal["bootstrap", "aic"]
Resampling = Literal["pairs", "residuals", "blocks"]


def draw_curves(
    ssb: Array,
    recruits: Array,
    names: Sequence[str],
    draws: Draws,
    averaging: Averaging = "bootstrap",
    resampling: Resampling = "pairs",
) -> Curves:
    """A curve for each draw, fitted to a resample of the pairs (pair,).

    With `bootstrap` averaging a draw keeps the form that fits its resample best. With `aic` it
    draws a form by its weight on all the pairs. Residuals are resampled about the best fit.
    """
    if averaging == "aic":
        scores = np.concatenate([fit_curve(ssb[None], recruits[None], name)[1] for name in names])
        each = [draw_curves(ssb, recruits, [x], draws, resampling=resampling) for x in names]
        return choose(each, draw_by_weight(aic_weights(scores), draws))
    if resampling == "pairs":
        return fit_resampled(ssb[None], recruits[None], names, draws)
    best = fit_curves(ssb[None], recruits[None], names)
    residuals = best.residuals(ssb[None], recruits[None])[0]
    usable = np.isfinite(residuals)
    picks = _positions(int(usable.sum()), resampling == "blocks", draws)
    invented = recruits[usable] * np.exp(residuals[usable][picks] - residuals[usable])
    curves = fit_curves(dense(ssb[usable], invented.shape), invented, names)
    real = curves.with_deviations(curves.residuals(ssb[None], recruits[None]))
    return replace(curves, rho=real.rho)


def draw_broken_at(
    ssb: Array, recruits: Array, breakpoint: float, draws: Draws, resampling: Resampling = "pairs"
) -> Curves:
    """A hockey stick with a given breakpoint for each draw, fitted to a resample of the pairs.

    Only a mean is fitted, so to resample the residuals is to resample the pairs.
    """
    usable = np.flatnonzero((ssb > 0) & (recruits > 0))
    picks = usable[_positions(usable.size, resampling == "blocks", draws)]
    curves = fit_broken_at(ssb[picks], recruits[picks], np.full(draws.size, breakpoint))
    return curves.with_deviations(curves.residuals(ssb[None], recruits[None]), keep_sigma=True)


def _positions(count: int, in_blocks: bool, draws: Draws) -> Array:
    """In blocks it is the stationary bootstrap (Politis and Romano 1994), which wraps around."""
    picks = draws.integers("stock-recruit residuals", count, shape=count)
    if in_blocks:
        mean_length = 3.15 * count ** (1 / 3)
        goes_on = draws.uniform("residual blocks", shape=count) > 1 / mean_length
        for i in range(1, count):
            picks[:, i] = np.where(goes_on[:, i], (picks[:, i - 1] + 1) % count, picks[:, i])
    return picks
