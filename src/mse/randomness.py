"""Random draws that depend only on the seed, the stream's name, the replicate and the year.

Each (seed, stream, year) seeds its own bit generator, and each replicate owns a fixed stretch of
its output. Normal deviates come from the inverse distribution function, because rejection
sampling would use a varying share of that output.
"""

import hashlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, cast

import numpy as np
from numpy.random.bit_generator import ISeedSequence
from scipy.special import ndtr, ndtri, stdtrit

from mse.numerics.arrays import Array, total

Shape = int | tuple[int, ...]


@dataclass(frozen=True)
class Draws:
    """The random numbers of a block of replicates: a range of them, or a tuple in rising order.

    Name a stream for what it drives, and always ask it for the same `shape` in a given year.
    Draws that belong to no year leave `year` at 0.
    """

    seed: int
    replicates: Sequence[int]
    prefix: str = ""

    @property
    def size(self) -> int:
        """The number of replicates in the block."""
        return len(self.replicates)

    def within(self, name: str) -> "Draws":
        """Streams of their own for one stock, fleet or attempt."""
        return replace(self, prefix=f"{self.prefix}{name}/")

    def uniform(self, stream: str, year: int = 0, shape: Shape = ()) -> Array:
        """Uniform between 0 and 1, both excluded: (replicate, *shape)."""
        shape = (shape,) if isinstance(shape, int) else shape
        width, done, parts = int(math.prod(shape)), 0, []
        bits = np.random.PCG64DXSM(cast(Any, _Seed(self._entropy(stream, year))))
        for run in _runs(self.replicates):
            bits.advance((run.start - done) * width)
            parts.append(bits.random_raw(len(run) * width))
            done = run.stop
        raw = parts[0] if len(parts) == 1 else np.concatenate(parts)
        raw >>= np.uint64(12)
        return ((raw.view(np.int64) + 0.5) * 2.0**-52).reshape(self.size, *shape)

    def normal(self, stream: str, year: int = 0, shape: Shape = ()) -> Array:
        """Standard normal: (replicate, *shape)."""
        return ndtri(self.uniform(stream, year, shape))

    def integers(self, stream: str, stop: int, year: int = 0, shape: Shape = ()) -> Array:
        """Uniform over 0 to `stop` - 1: (replicate, *shape)."""
        return (self.uniform(stream, year, shape) * stop).astype(np.int64)

    def generators(self, stream: str, year: int = 0) -> list[np.random.Generator]:
        """One generator for each replicate, for draws whose count is not fixed. Slower."""
        entropy = self._entropy(stream, year)
        return [np.random.default_rng([entropy, replicate]) for replicate in self.replicates]

    def _entropy(self, stream: str, year: int) -> int:
        # Python's own hash of a string differs between processes.
        key = f"{self.seed}|{year}|{self.prefix}{stream}".encode()
        return int.from_bytes(hashlib.blake2b(key, digest_size=16).digest(), "little")


class _Seed(ISeedSequence):
    """numpy's `SeedSequence`, worked out once for all the blocks and cells that share a stream."""

    def __init__(self, entropy: int) -> None:
        self._entropy = entropy

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Array:
        return _state(self._entropy, n_words, dtype)


@lru_cache(maxsize=2**14)
def _state(entropy: int, words: int, dtype: Any) -> Array:
    return np.random.SeedSequence(entropy).generate_state(words, dtype)


def _runs(replicates: Sequence[int]) -> list[range]:
    """The stretches of consecutive replicates."""
    if isinstance(replicates, range):
        return [replicates]
    runs: list[range] = []
    for each in replicates:
        start = runs.pop().start if runs and runs[-1].stop == each else each
        runs.append(range(start, each + 1))
    return runs


class NoErrors(Draws):
    """Normal deviates of zero, with which a draw about some estimates gives those estimates."""

    def normal(self, stream: str, year: int = 0, shape: Shape = ()) -> Array:
        """Zeros: (replicate, *shape)."""
        return np.zeros((self.size, *np.atleast_1d(shape).astype(int)))


def in_blocks(seed: int, count: int, size: int) -> list[Draws]:
    """The first `count` replicates, at most `size` at a time."""
    return [Draws(seed, range(at, min(at + size, count))) for at in range(0, count, size)]


def correlate(covariance: Array) -> Callable[[Array], Array]:
    """What gives independent deviates (replicate, n) a covariance (replicate or 1, n, n).

    It multiplies by the lower Cholesky factor. The matrix may be singular, and NaN is zero.
    """
    covariance = np.nan_to_num(covariance)
    factor = np.zeros(covariance.shape)
    for at in range(covariance.shape[-1]):
        left = covariance[:, at:, at] - total(factor[:, at:, :] * factor[:, at, None, :])
        free = left[:, :1] > 1e-12 * covariance[:, at, at, None]
        factor[:, at:, at] = np.where(free, left / np.sqrt(np.where(free, left[:, :1], 1.0)), 0.0)
    return lambda deviates: total(factor * deviates[:, None, :])


def heavy_tailed(
    normal: Array, share: Array | float, draws: Draws, stream: str, year: int
) -> Array:
    """Deviates (replicate, n), a `share` of which become Student's t with 3 degrees of freedom."""
    if not np.any(share):
        return normal
    heavy = draws.uniform(f"{stream} tails", year, normal.shape[1]) < share
    return np.where(heavy, -np.sign(normal) * stdtrit(3, ndtr(-np.abs(normal))), normal)


def autoregress(previous: Array | None, shock: Array, rho: Array | float) -> Array:
    """The next value of a stationary AR(1) series whose spread is that of `shock`.

    With no previous value the series starts from its stationary distribution.
    """
    return shock if previous is None else rho * previous + np.sqrt(1 - np.square(rho)) * shock
