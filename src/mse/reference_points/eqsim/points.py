"""Reading reference points off simulated curves.

Each point is an array (1 + resample,): the estimate, then its value in each resample of the draws.
It is NaN where the point is not within the range of F.
"""

from itertools import starmap

import numpy as np

from mse.numerics.arrays import Array, ratio
from mse.numerics.threads import Spread
from mse.reference_points.eqsim.simulation import Outcome, Simulation

F_VALUES = 40
HIGHEST_F = 5.0
_SPAN = 0.2
_YIELD_SHARE = 0.95
_PILOT_DRAWS = 40


def loess(x: Array, at: Array) -> Array:
    """The matrix (at, x) of a local quadratic regression with tricube weights (Cleveland 1979)."""
    gaps = x - at[:, None]
    reach = np.sort(np.abs(gaps))[:, max(int(_SPAN * x.size), 5) - 1, None]
    weights = np.maximum(1 - np.abs(gaps / reach) ** 3, 0) ** 3
    design = np.stack([np.ones_like(gaps), gaps / reach, (gaps / reach) ** 2], axis=1)
    weighted = design * weights[:, None]
    return np.einsum("aj,ajx->ax", np.linalg.inv(weighted @ design.mT)[:, 0], weighted)


def yield_points(outcome: Outcome) -> dict[str, Array]:
    """The peak of smoothed median landings, and the range of F that gives 95% of it."""
    fbar, medians = outcome.fbar, outcome.median_landings
    fine = np.linspace(fbar[0], fbar[-1], 1000)
    smooth = np.einsum("rx,ax->ra", np.nan_to_num(medians), loess(fbar, fine))
    peak, msy = smooth.argmax(axis=1), smooth.max(axis=1)
    # Smoothing can make a ripple of a curve that only flattens, so the medians must fall too.
    exists = (medians.max(axis=1) > medians[:, -1]) & (peak < fine.size - 1)
    enough = smooth >= np.minimum(_YIELD_SHARE * medians.max(axis=1), msy)[:, None]
    upper = np.where(enough[:, -1], np.nan, fine[::-1][enough[:, ::-1].argmax(axis=1)])
    points = {
        "fmsy": fine[peak],
        "fmsy_lower": fine[enough.argmax(axis=1)],
        "fmsy_upper": upper,
        "msy": msy,
    }
    return {name: np.where(exists, values, np.nan) for name, values in points.items()}


def quantile_at(outcome: Outcome, variable: str, share: float, fbar: Array) -> Array:
    """A smoothed quantile at an Fbar of each resample."""
    smoother = loess(outcome.fbar, np.nan_to_num(fbar))
    quantiles = outcome.pools[variable].resampled_quantile(share)
    values = np.sum(smoother * quantiles, axis=1, where=smoother != 0)
    return np.where(np.isfinite(fbar), np.maximum(values, 0.0), np.nan)


def f_at_risk(fbar: Array, risk: Array, level: float) -> Array:
    """Where each row of `risk` (row, F) last rises through a level, by straight lines."""
    safe = risk < level
    last = np.minimum(fbar.size - 1 - safe[:, ::-1].argmax(axis=1), fbar.size - 2)
    before, after = (risk[np.arange(len(risk)), last + step] for step in (0, 1))
    found = fbar[last] + ratio(level - before, after - before) * np.diff(fbar)[last]
    return np.where(safe.any(axis=1) & ~safe[:, -1], found, np.nan)


def scan(
    simulation: Simulation, level: float, highest_f: float | None = None, spread: Spread = starmap
) -> Outcome:
    """Run at even steps to `highest_f`; or else far enough to pass Fmsy and a `level` of risk.

    A few draws find how far that is. The steps then widen with F, so that a peak at a low F is
    still resolved when risk rises only at a high one.
    """
    steps = np.linspace(0, 1, F_VALUES)
    if highest_f is not None:
        return simulation.run(highest_f * steps, spread)
    few = simulation.of_draws(simulation.draws.replicates[:_PILOT_DRAWS])
    pilot = few.run(HIGHEST_F * steps**2, parts=1)
    landings = pilot.pools["landings"].quantiles(np.array([0.5]))[:, 0]
    ends = [_last(pilot.fbar, pilot.risk()[0] < level), _last(pilot.fbar, _near_peak(landings))]
    top = min(1.2 * max(ends), HIGHEST_F)
    while True:
        outcome = simulation.run(top * steps ** (1.5 if top < 2 else 2), spread)
        short = outcome.risk()[0, -1] < level or _near_peak(outcome.median_landings[0])[-1]
        if not short or top == HIGHEST_F:
            return outcome
        top = min(2 * top, HIGHEST_F)


def _near_peak(landings: Array) -> Array:
    return landings > 0.9 * np.nan_to_num(landings).max()


def _last(fbar: Array, holds: Array) -> float:
    """The first F past all at which something holds."""
    return float(fbar[min(np.flatnonzero(holds).max(initial=3) + 1, fbar.size - 1)])
