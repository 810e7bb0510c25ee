"""PlotMSY: deterministic points over draws of three curves and of biology (ICES 2013, Annex 7)."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field
from scipy.special import softmax

from mse.histories.productivity import Productivity
from mse.notes import warn
from mse.numerics.arrays import Array
from mse.parts.settings import Settings
from mse.population.schedule import Schedule
from mse.randomness import Draws
from mse.recruitment.fitting import aic_weights, fit_curve
from mse.recruitment.posterior import Posterior, convergence, sample_curve
from mse.reference_points.deterministic import SPR_PERCENTS, curve_points, per_recruit_points
from mse.reference_points.eqsim.simulation import BATCHES, batch_weights
from mse.reference_points.equilibrium import equilibrium

CURVES = ("ricker", "beverton_holt", "smooth_hockey_stick")
HIGHEST = {"fmsy": 3.0, "fcrash": 5.0}
"""A draw whose point lies above this has none."""


def _check_weights(value: Any) -> Any:
    by_hand = (
        isinstance(value, dict)
        and value.keys() <= set(CURVES)
        and all(isinstance(each, int | float) and each >= 0 for each in value.values())
        and sum(value.values()) > 0
    )
    if not by_hand and value not in ("likelihood", "aic"):
        raise ValueError(f"write likelihood, aic, or weights that are not all 0 for {CURVES}")
    return value


class PlotMsy(Settings):
    """How PlotMSY weights its curves."""

    weights: Annotated[
        Literal["likelihood", "aic"] | dict[str, float], BeforeValidator(_check_weights)
    ] = "likelihood"
    """Whether the curves are weighted by the trimmed harmonic mean of their likelihoods, by AIC,
    or by given weights such as {ricker: 1, beverton_holt: 3}."""
    trim: Annotated[float, Field(ge=0, le=0.5)] = 0.02
    """The share of least likely draws that the harmonic mean leaves out."""


@dataclass(frozen=True)
class PlotMsyRun:
    """`values` holds each point as (curve, draw), NaN where a draw has none.

    `batch` (draw,) groups neighbouring draws. `weights` (1 + resample, curve, batch) is the share
    of one draw in the estimate, and then in resamples of the batches, which weight the curves
    afresh.
    """

    stock: Productivity
    posteriors: dict[str, Posterior]
    schedule: Schedule
    values: dict[str, Array]
    batch: Array
    weights: Array

    @property
    def curve_weights(self) -> Array:
        """(curve,), summing to 1."""
        return self.weights[0] @ np.bincount(self.batch)

    def percentiles(self, values: Array, shares: Array) -> Array:
        """Weighted quantiles of (curve, draw) values, over the draws that have one."""
        return self._quantiles(values, shares, self.weights[:1])[0]

    def median(self, values: Array) -> Array:
        """(1 + resample,); NaN if most of the weight has no value."""
        medians = self._quantiles(values, np.array([0.5]), self.weights)[:, 0]
        return np.where(self.share(np.isfinite(values)) > 0.5, medians, np.nan)

    def share(self, holds: Array) -> Array:
        """The weight of the draws for which (curve, draw, ...) is true: (1 + resample, ...)."""
        counts = [holds[:, self.batch == each].sum(axis=1) for each in range(BATCHES)]
        return np.einsum("rcb,bc...->r...", self.weights, counts)

    def equilibria(self, fbar: Array) -> dict[str, Array]:
        """Equilibrium quantities at each Fbar, (curve, draw, F)."""
        rates = (self.schedule, self.stock.ages.plus_group)
        each = [equilibrium(fbar[None], *rates, x.curves) for x in self.posteriors.values()]
        return {name: np.array([x[name] for x in each]) for name in ("ssb", "landings")}

    def _quantiles(self, values: Array, shares: Array, weights: Array) -> Array:
        order = np.argsort(values, axis=None)[: np.isfinite(values).sum()]
        curve, draw = np.unravel_index(order, values.shape)
        found = np.full((len(weights), shares.size), np.nan)
        for row, own in zip(found, weights, strict=True):
            cumulative = np.cumsum(own[curve, self.batch[draw]])
            if order.size and cumulative[-1] > 0:
                row[:] = values.flat[order[np.searchsorted(cumulative, shares * cumulative[-1])]]
        return found


def plot_msy(
    stock: Productivity,
    settings: PlotMsy | None = None,
    draws: int = 1000,
    seed: int = 1,
    percents: tuple[float, ...] = SPR_PERCENTS,
) -> PlotMsyRun:
    """Sample each curve `draws` times. All three meet the same draws of biology and selection."""
    settings = settings or PlotMsy()
    _, ssb, recruits = stock.pairs()
    scores = np.concatenate([fit_curve(ssb[None], recruits[None], name)[1] for name in CURVES])
    posteriors = {name: sample_curve(ssb, recruits, name, draws, seed) for name in CURVES}
    for name, posterior in posteriors.items():
        if (r_hat := convergence(posterior.chains)[0]) > 1.05:
            warn(
                "chains_disagree",
                f"The chains of the {name} curve disagree (R-hat {r_hat:.2f}). Use more draws.",
            )

    schedule = stock.drawn_schedule(Draws(seed, range(draws)))
    each = [curve_points(schedule, stock.ages.plus_group, x.curves) for x in posteriors.values()]
    values = {name: np.array([points[name] for points in each]) for name in each[0]}
    for name, highest in HIGHEST.items():
        values[name][values[name] > highest] = np.nan
    for name in ("bmsy", "msy"):
        values[name][np.isnan(values["fmsy"])] = np.nan
    for name, points in per_recruit_points(schedule, stock.ages.plus_group, percents).items():
        values[name] = np.tile(points, (len(CURVES), 1))

    batch = np.arange(draws) * BATCHES // draws
    counts = batch_weights(seed, BATCHES)
    if isinstance(settings.weights, dict):
        given = np.array([settings.weights.get(name, 0.0) for name in CURVES])
        shares = given / given.sum()
    elif settings.weights == "aic":
        shares = aic_weights(scores)
    else:
        means = [
            _harmonic(x.log_likelihood, settings.trim, batch, counts) for x in posteriors.values()
        ]
        shares = softmax(np.array(means).T, axis=1)
    weights = shares[..., None] * (counts / (counts @ np.bincount(batch))[:, None])[:, None]
    return PlotMsyRun(stock, posteriors, schedule, values, batch, weights)


def _harmonic(log_likelihood: Array, trim: float, batch: Array, counts: Array) -> Array:
    """The log of the trimmed harmonic mean, (1 + resample,)."""
    kept = log_likelihood >= np.quantile(log_likelihood, trim)
    least = log_likelihood[kept].min()
    inverse = np.bincount(batch[kept], np.exp(least - log_likelihood[kept]), BATCHES)
    return least + np.log((counts @ np.bincount(batch[kept], None, BATCHES)) / (counts @ inverse))
