"""Kernel recruitment: a year class is one of those that a similar SSB gave in the past.

ICES (1999, section 4.3.1) only names the method, after Evans and Rice (1988). The normal kernel in
log SSB, the choice of its width, and what happens beyond the SSBs seen are ours.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mse.numerics.arrays import Array, finite_mean, log_positive, ratio, total
from mse.recruitment.curves import KERNEL, Curves

_NODES = 65
_WIDEST, _WIDTHS = 4.0, 13
"""The widths that are tried start at this many ranges of log SSB. Each has half the variance of the
last."""
_FEWEST_NEIGHBOURS = 5.0  # Years of like SSB are often years on end, whose recruits are alike too.
_NARROWEST_RANGE = 1e-3
_NEGLIGIBLE = 1e-100  # Arithmetic is slow near underflow.
HOPEFUL_KERNEL = (
    "Near the lowest past SSB a kernel is hopeful: in trials it gave 19 to 28% too many recruits "
    "there, which understates the risk of collapse."
)
"""What the user is told, in a note before a run and in a warning if the run goes there."""


@dataclass(frozen=True)
class PastRecruits:
    """Each replicate's pairs, (replicate, pair), from the fewest recruits to the most.

    At an SSB of S, a pair's chance is in proportion to exp(-(ln(S / its SSB) / `bandwidth`)^2 / 2).
    Where pairs are sparse the kernel widens to reach the third nearest, or a lone pair would give
    the same recruits for ever. Beyond the SSBs seen, the chances are those at the nearest one.
    Below them recruits also fall in proportion to S, so that a stock can collapse.
    """

    log_ssb: Array
    """Infinite for a pair that is unusable, which gives it no chance."""
    recruits: Array
    low: Array
    """The lowest and the highest log SSB: (replicate,)."""
    high: Array
    bandwidth: Array
    """The kernel's standard deviation in log SSB: (replicate,)."""

    @classmethod
    def of(cls, ssb: Array, recruits: Array, bandwidth: float | None = None) -> Self:
        """From (replicate, pair) tables. With no `bandwidth`, each row cross-validates its own."""
        usable = (ssb > 0) & (recruits > 0)
        order = np.argsort(np.where(usable, recruits, np.inf), axis=1, kind="stable")
        logs, recruits = (
            np.take_along_axis(each, order, axis=1)
            for each in (np.where(usable, log_positive(ssb), np.inf), np.where(usable, recruits, 1))
        )
        low = logs.min(axis=1)
        high = np.max(logs, axis=1, where=np.isfinite(logs), initial=-np.inf)
        high = np.maximum(high, low + _NARROWEST_RANGE)
        past = cls(logs, recruits, low, high, np.full(low.size, bandwidth or np.nan))
        return past if bandwidth else replace(past, bandwidth=past._cross_validated())

    def chances(self, log_ssb: Array) -> Array:
        """Each pair's chance at log SSBs (replicate, n): (replicate, n, pair)."""
        squares = self._squared_gaps(log_ssb)
        copies = np.pad(self.log_ssb[:, 1:] == self.log_ssb[:, :-1], ((0, 0), (1, 0)))
        third = np.partition(np.where(copies[:, None], np.inf, squares), 2)[..., 2:3]
        reach = np.minimum(third, (self.high - self.low)[:, None, None] ** 2)
        weights = np.exp(-squares / (2 * np.maximum(self.bandwidth[:, None, None] ** 2, reach)))
        return weights / total(weights)[..., None]

    def draw(self, ssb: Array, share: Array) -> Array:
        """The quantile `share` of recruitment at an SSB, each (replicate,).

        So a `share` gives a good or a poor year class whatever a rule has done to the SSB.
        """
        lowest = np.exp(self.low)
        cumulative = np.cumsum(self.chances(np.log(np.maximum(ssb, lowest))[:, None])[:, 0], axis=1)
        pick = total(cumulative < share[:, None] * cumulative[:, -1:])
        return self.recruits[np.arange(pick.size), pick] * np.minimum(ssb / lowest, 1.0)

    def curves(self, of_mean: bool = False) -> Curves:
        """The geometric mean of the draws at each SSB, or their mean, with their log spread."""
        logs = np.log(self.recruits)[:, None]
        nodes = self.low[:, None] + (self.high - self.low)[:, None] * np.linspace(0, 1, _NODES)
        chances = self.chances(nodes)
        table = np.log(total(chances * np.exp(logs))) if of_mean else total(chances * logs)
        chances = self.chances(self.log_ssb)
        variance = total(chances * (logs - total(chances * logs)[..., None]) ** 2)
        head = np.stack([np.exp(self.low), np.exp(self.high), self.bandwidth], axis=1)
        return Curves(
            np.full(self.low.size, KERNEL),
            np.concatenate([head, table], axis=1),
            np.sqrt(self._over_pairs(variance)),
            np.zeros(self.low.size),
        )

    def neighbours(self) -> Array:
        """How many pairs a draw at a past SSB comes from, in effect: (replicate,)."""
        return self._over_pairs(1 / total(self.chances(self.log_ssb) ** 2))

    def freedom(self) -> Array:
        """The curve's degrees of freedom, the sum of each pair's weight in its own fit."""
        return total(np.diagonal(self.chances(self.log_ssb), axis1=1, axis2=2))

    def _over_pairs(self, values: Array) -> Array:
        return finite_mean(np.where(np.isfinite(self.log_ssb), values, np.nan))

    def _squared_gaps(self, log_ssb: Array) -> Array:
        within = np.clip(log_ssb, self.low[:, None], self.high[:, None])
        return (within[..., None] - self.log_ssb[:, None]) ** 2

    def _cross_validated(self) -> Array:
        """The width at which the other pairs best predict each log recruitment.

        A pair's copies in a resample are left out with it.
        """
        squares, logs = self._squared_gaps(self.log_ssb), np.log(self.recruits)
        width = best = _WIDEST * (self.high - self.low)
        squares = np.where(squares > 0, squares, np.inf)
        # The nearest pair has a weight of 1, so that they cannot all underflow.
        nearest = np.nan_to_num(squares.min(axis=-1, keepdims=True), posinf=0.0)
        weights = np.exp((nearest - squares) / (2 * width[:, None, None] ** 2))
        least = np.full(width.size, np.inf)
        for _ in range(_WIDTHS):
            sums = total(weights)
            errors = self._over_pairs((logs - ratio(total(weights * logs[:, None]), sums)) ** 2)
            weights = np.where(weights > _NEGLIGIBLE, weights, 0.0) ** 2  # Those of the next width.
            enough = self._over_pairs(ratio(sums**2, total(weights))) >= _FEWEST_NEIGHBOURS
            better = enough & (errors < least)
            best, least = np.where(better, width, best), np.where(better, errors, least)
            width = width / np.sqrt(2)
        return best
