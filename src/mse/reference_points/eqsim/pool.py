"""The kept years of all draws, held as fine histograms.

Memory and the cost of a quantile then do not grow with the draws, and counts from any number of
workers add up exactly. Each doubling has 128 even bins, and a quantile is interpolated within its
bin. The first bin reaches down to zero; a quantile in the last is unbounded, and is NaN.
"""

from dataclasses import dataclass

import numpy as np

from mse.numerics.arrays import Array
from mse.numerics.compiled import kernel

_BITS, _LOWEST, _HIGHEST = 7, -14, 18
BINS = (_HIGHEST - _LOWEST) << _BITS
_SHIFT, _FIRST = 52 - _BITS, (1023 + _LOWEST) << _BITS
_EDGES = ((_FIRST + np.arange(BINS + 1)) << _SHIFT).view(np.float64)
_EDGES[[0, -1]] = 0.0, np.nan


@kernel
def count_values(values: Array, variable: int, scales: Array, counts: Array, sums: Array) -> None:
    """Add one variable's value at each F. The leading bits of a float are its bin."""
    per_scale = 1 / scales[variable]
    for i in range(values.shape[1]):
        bits = int(np.float64(values[variable, i] * per_scale).view(np.int64))
        counts[variable, i, min(max((bits >> _SHIFT) - _FIRST, 0), BINS - 1)] += 1
        sums[variable, i] += values[variable, i]


@dataclass(frozen=True)
class Pool:
    """One variable: `counts` (F, bin) and `sums` (F,) for each batch of draws, in units of `scale`.

    `weights` (1 + resample, batch) say how often each batch counts. Its first row is all ones, and
    gives the estimate; the others are a bootstrap of the batches, and give its Monte Carlo error.
    """

    counts: tuple[Array, ...]
    sums: Array
    scale: float
    sizes: Array
    weights: Array

    def average(self, totals: Array) -> Array:
        """Totals (batch, F) as means a kept year, (1 + resample, F)."""
        return np.einsum("rb,bf->rf", self.weights, totals) / (self.weights @ self.sizes)[:, None]

    def quantiles(self, shares: Array) -> Array:
        """(F, share) from shares that broadcast to it."""
        cumulative = np.cumsum(sum(self.counts), axis=1)
        ranks = np.broadcast_to(shares * self.sizes.sum(), (len(cumulative), shares.shape[-1]))
        bins = np.array([np.searchsorted(*each) for each in zip(cumulative, ranks, strict=True)])
        end = np.take_along_axis(cumulative, bins, axis=1)
        start = np.take_along_axis(cumulative, bins - 1, axis=1) * (bins > 0)
        width = _EDGES[bins + 1] - _EDGES[bins]
        values = self.scale * (_EDGES[bins] + width * (ranks - start) / (end - start))
        return np.where(bins > 0, values, 0.0)

    def resampled_quantile(self, share: float) -> Array:
        """(1 + resample, F), by Woodruff's (1952) method.

        A resample with more than its share below the estimate has a quantile as much lower.
        """
        estimate = self.quantiles(np.array([share]))[:, 0]
        ends = np.searchsorted(_EDGES[:-1], estimate / self.scale)
        under = np.arange(BINS) < ends[:, None]
        shares = self.average(np.array([np.sum(x, axis=1, where=under) for x in self.counts]))
        return self.quantiles(np.clip(share + shares[0] - shares, 1e-9, 1 - 1e-9).T).T
