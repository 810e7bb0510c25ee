"""Production in continuous time, fished by a steady effort through each year (Rivard 1988).

With x = B/K and m = n - 1, dx/dt = r x (1 - x^m) / m - F x. It is linear in z = (x^-m - 1) / m,
which is -ln x for Fox's curve, so a year has an exact solution.
"""

import math
from dataclasses import dataclass

import numpy as np

from mse.numerics.arrays import Array, dense
from mse.numerics.compiled import kernel

_MOST_F = 3.0
_ROOTS, _SPANS = np.polynomial.legendre.leggauss(5)
_TIMES, _WEIGHTS = (_ROOTS + 1) / 2, _SPANS / 2


@kernel
def depletion_at(time: float, start: float, f: float, r: float, shape: float) -> float:
    """B/K after `time` years at a fishing mortality `f`."""
    m = shape - 1
    rate = r - m * f
    integral = -math.expm1(-rate * time) / rate if rate else time
    if m == 1:
        return 1 / (1 + (1 / start - 1) * (1 - rate * integral) + f * integral)
    z = math.expm1(-m * math.log(start)) / m if m else -math.log(start)
    z = z * (1 - rate * integral) + f * integral
    return math.exp(-math.log1p(m * z) / m if m else -z)


@kernel
def mean_depletion(start: float, f: float, r: float, shape: float) -> float:
    """The mean B/K through a year, by Gauss's quadrature. The yield is F K times this."""
    mean = 0.0
    for i in range(_TIMES.size):
        mean += _WEIGHTS[i] * depletion_at(_TIMES[i], start, f, r, shape)
    return mean


@kernel
def f_for(taken: float, start: float, r: float, shape: float) -> float:
    """The F that yields a share `taken` of K in a year, or a cap."""
    f = 0.0
    for _ in range(200):
        f, before = min(taken / mean_depletion(start, f, r, shape), _MOST_F), f
        if not abs(f - before) > 1e-13 * f:
            break
    return f


@dataclass(frozen=True)
class EffortOutlook:
    """The advice year of a model whose F is effort, and whose stock size is a catch rate."""

    rate: Array
    """The catch rate on 1 January: (replicate,)."""
    dynamics: Array | None = None
    """r, the shape, q and the unfished catch rate: (replicate, 4). With None the rate stays."""

    def ssb(self, fbar: Array) -> Array:
        """The catch rate on 1 January."""
        return self.rate

    def ssb_after(self, fbar: Array) -> Array:
        """The catch rate a year later."""
        return self.later(fbar).rate

    def catch(self, fbar: Array, landings_only: bool = False) -> Array:
        """The transient yield of an effort."""
        if self.dynamics is None:
            return fbar * self.rate
        return _year(dense(self.rate), self.dynamics, dense(fbar), self._unknown, 1.0)[1]

    def later(
        self, effort: Array, catch: Array | None = None, time: float = 1.0
    ) -> "EffortOutlook":
        """The outlook after `time` years of the effort that takes `catch`; if NaN, of `effort`."""
        if self.dynamics is None:
            return self
        catch = self._unknown if catch is None else dense(catch)
        rate = _year(dense(self.rate), self.dynamics, dense(effort), catch, time)[0]
        return EffortOutlook(rate, self.dynamics)

    @property
    def _unknown(self) -> Array:
        return np.full(self.rate.shape, np.nan)


@kernel
def _year(rate: Array, dynamics: Array, effort: Array, catch: Array, time: float) -> Array:
    """The catch rate after `time`, and the yield of a whole year: (2, replicate)."""
    result = np.empty((2, rate.size))
    for i in range(rate.size):
        r, shape, q, unfished = dynamics[i, 0], dynamics[i, 1], dynamics[i, 2], dynamics[i, 3]
        start, f = rate[i] / unfished, q * effort[i]
        if not math.isnan(catch[i]):
            f = f_for(catch[i] * q / unfished, start, r, shape)
        result[0, i] = unfished * depletion_at(time, start, f, r, shape)
        result[1, i] = unfished * mean_depletion(start, f, r, shape) * f / q
    return result
