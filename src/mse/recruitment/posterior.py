"""Markov chain Monte Carlo for a two-parameter stock-recruit curve, with lognormal error.

Priors are flat in ln a, in ln sigma, and in a scaled form of b. Given b, a and sigma have known
distributions, so the chain moves in the scaled b alone. With S for mean SSB, that is

ricker               b S, from 0 to 10
beverton_holt        S / (b + S), from 0 (a line through the origin) to 1 (flat)
smooth_hockey_stick  b, within the SSBs seen
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincinv

from mse.numerics.arrays import Array, dense
from mse.numerics.compiled import kernel
from mse.randomness import Draws
from mse.recruitment.curves import BEVERTON_HOLT, RICKER, Curves, code_of
from mse.recruitment.fitting import log_likelihood, profile

CHAINS = 4
_BURN_IN, _THINNING = 25, 20


@dataclass(frozen=True)
class Posterior:
    """Draws of one kind of curve."""

    curves: Curves
    """The draws, chain by chain."""
    log_likelihood: Array
    """That of each draw, at its own best sigma."""
    chains: Array
    """b, scaled to run from 0 to 1: (chain, draw)."""


def sample_curve(ssb: Array, recruits: Array, name: str, size: int, seed: int) -> Posterior:
    """`size` draws from pairs (pair,). The chains start far apart."""
    usable = (ssb > 0) & (recruits > 0)
    ssb, logs, count = dense(ssb[usable]), np.log(recruits[usable]), int(usable.sum())
    length = _BURN_IN - (-size // CHAINS)
    chances = Draws(seed, range(CHAINS), f"{name}/").uniform("chain", shape=(length, _THINNING, 3))
    c = 0.01 * float(ssb.mean()) * (name == "smooth_hockey_stick")
    kept = _metropolis(code_of(name), c, ssb, logs, chances)[:, _BURN_IN:]
    _, b, log_a, squares = kept.reshape(-1, 4)[:size].T

    draws = Draws(seed, range(size), f"{name}/")
    sigma = np.sqrt(squares / (2 * gammaincinv((count - 1) / 2, draws.uniform("sigma"))))
    shift = sigma / math.sqrt(count) * draws.normal("level")
    parameters = np.stack([np.exp(log_a + shift), b, np.full(size, c)], axis=1)
    curves = Curves(np.full(size, code_of(name)), parameters, sigma, np.zeros(size))
    fit = log_likelihood(np.sqrt(squares / count + shift**2), count)
    return Posterior(curves, fit, kept[..., 0])


def convergence(chains: Array) -> tuple[float, float]:
    """Split R-hat and the effective sample size of (chain, draw), as in Gelman et al. (2013)."""
    n = chains.shape[1] // 2
    halves = np.concatenate([chains[:, :n], chains[:, n : 2 * n]])
    within = halves.var(axis=1, ddof=1).mean()
    pooled = within * (n - 1) / n + halves.mean(axis=1).var(ddof=1)
    if not within > 0:
        return np.inf, 1.0

    def correlation(lag: int) -> float:
        return float(1 - np.mean((halves[:, lag:] - halves[:, : n - lag]) ** 2) / (2 * pooled))

    time = -1.0
    for lag in range(0, n - 1, 2):
        if (pair := correlation(lag) + correlation(lag + 1)) < 0:
            break
        time += 2 * pair
    return math.sqrt(pooled / within), halves.size / max(time, 1.0)


@kernel
def _metropolis(model: int, c: float, ssb: Array, logs: Array, chances: Array) -> Array:
    """Metropolis steps whose size varies a thousandfold, so that there is nothing to tune."""
    chains, length, thinning, _ = chances.shape
    kept = np.empty((chains, length, 4))
    mean, low, high = 0.0, np.inf, 0.0
    for each in ssb:
        mean, low, high = mean + each / ssb.size, min(low, each), max(high, each)
    for chain in range(chains):
        scaled_b, b, log_a, squares = (chain + 0.5) / chains, 0.0, 0.0, np.inf
        for draw in range(length):
            for step in range(thinning):
                size = 10 ** (-3 * chances[chain, draw, step, 0] ** 2)
                trial = abs(scaled_b + size * (2 * chances[chain, draw, step, 1] - 1))
                trial = min(trial, 2 - trial)
                if model == RICKER:
                    trial_b = 10 * trial / mean
                elif model == BEVERTON_HOLT:
                    trial_b = mean * (1 - trial) / trial
                else:
                    trial_b = low + trial * (high - low)
                trial_a, trial_squares = profile(model, trial_b, c, ssb, logs)
                if chances[chain, draw, step, 2] < (squares / trial_squares) ** (
                    ssb.size / 2 - 0.5
                ):
                    scaled_b, b, log_a, squares = trial, trial_b, trial_a, trial_squares
            kept[chain, draw, 0], kept[chain, draw, 1] = scaled_b, b
            kept[chain, draw, 2], kept[chain, draw, 3] = log_a, squares
    return kept
