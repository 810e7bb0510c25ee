"""Carrying the two stages forward, with the catch taken at one moment of the survey year."""

from dataclasses import dataclass, replace

import numpy as np

from mse.numerics.arrays import Array, ratio, total

MAX_F = 3.0
"""The most F (per year) that a catch after the last survey is assumed to cause."""


def survivors(numbers: Array, catch_n: Array, m: Array, delay: float) -> Array:
    """The fully recruited a year on, from all `numbers` now."""
    left = np.maximum(numbers - catch_n * np.exp(m * delay), numbers * np.exp(-MAX_F))
    return left * np.exp(-m)


def exposed_share(numbers: Array, partial_recruitment: float) -> Array:
    """F of both stages together over F of the fully recruited. The last axis is stage."""
    return ratio(total(numbers * [1.0, partial_recruitment]), total(numbers))


@dataclass(frozen=True)
class StageOutlook:
    """The stock at a survey, and what is assumed from then on. Weights are kg a fish."""

    numbers: Array
    """(replicate, stage)."""
    recruits: Array
    """Those of each later year: (replicate,)."""
    m: Array
    """Natural mortality: (replicate,)."""
    status_quo: Array
    """The last F of the fully recruited: (replicate,)."""
    spawning_wt: Array
    """The weight that counts as SSB: (replicate, stage)."""
    catch_wt: Array
    """The weight caught, for each fish caught: (replicate,)."""
    landings_wt: Array
    """The weight landed, for each fish caught: (replicate,)."""
    delay: float
    """The years from a survey to the next catch."""
    partial_recruitment: float
    """F on the recruits over F on the fully recruited."""

    def ssb(self, fbar: Array) -> Array:
        """Mature biomass at the survey, which comes before the year's catch."""
        return total(self.numbers * self.spawning_wt)

    def ssb_after(self, fbar: Array) -> Array:
        """Mature biomass a year later."""
        return self._next_year(self.catch(fbar)).ssb(fbar)

    def catch(self, fbar: Array, landings_only: bool = False) -> Array:
        """The weight that an F on the fully recruited takes."""
        f = fbar * exposed_share(self.numbers, self.partial_recruitment)
        caught = total(self.numbers) * np.exp(-self.m * self.delay) * -np.expm1(-f)
        return caught * (self.landings_wt if landings_only else self.catch_wt)

    def after(self, catches: Array) -> "StageOutlook":
        """The outlook once `catches` (replicate, year) are taken; NaN is status quo F."""
        outlook = self
        for catch in catches.T:
            usual = outlook.catch(self.status_quo)
            outlook = outlook._next_year(np.where(np.isnan(catch), usual, catch))
        return outlook

    def _next_year(self, catch: Array) -> "StageOutlook":
        full = survivors(total(self.numbers), catch / self.catch_wt, self.m, self.delay)
        return replace(self, numbers=np.stack([full, self.recruits], axis=-1))
