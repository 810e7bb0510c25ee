"""A model's parameters, and the scale on which they are searched.

A standard deviation that goes to zero, or a correlation that goes to one, leaves a likelihood too
ill-conditioned to converge. On the search scale each limit is an ordinary minimum instead.
"""

import math
from dataclasses import dataclass

import numpy as np

from mse.numerics.arrays import Array
from mse.numerics.compiled import kernel

HIGHEST_RHO = 0.999
_KNEE = 0.1  # An sd is searched on a linear scale below about this, and on a log scale above.
_LIFT = 0.1


@dataclass(frozen=True)
class Parameters:
    """The parameters of a model, with their limits."""

    names: list[str]
    """The name of each."""
    floor: Array
    """The least sd for each that is a log sd, and 0 for the others."""
    lowest_rho: float = math.nan
    """Unless it is NaN, the last parameter is the inverse tanh of a correlation above this."""

    def natural(self, x: Array) -> tuple[Array, Array]:
        """The parameters at a point of the search, and their derivatives in it."""
        return _natural(x, self.floor, self.lowest_rho)

    def searched(self, theta: Array) -> Array:
        """The point of the search for parameters that lie within their limits."""
        x, sd = theta.copy(), self.floor > 0
        x[sd] = np.arcsinh(np.sqrt(np.exp(2 * theta[sd]) - self.floor[sd] ** 2) / _KNEE)
        if not math.isnan(self.lowest_rho):
            share = (math.tanh(theta[-1]) - self.lowest_rho) / (HIGHEST_RHO - self.lowest_rho)
            x[-1] = math.acos(2 * share - 1)
        return x

    def lifted(self, x: Array) -> Array:
        """A start just off any limit, where the gradient is zero whatever the data say."""
        x = np.where((self.floor > 0) & (np.abs(x) < _LIFT), np.copysign(_LIFT, x), x)
        if not math.isnan(self.lowest_rho):
            limit = math.pi * round(x[-1] / math.pi)
            x[-1] = limit + math.copysign(max(abs(x[-1] - limit), _LIFT / 4), x[-1] - limit)
        return x

    def at_limit(self, theta: Array) -> Array:
        """Which parameters are on a floor or a ceiling."""
        sd = self.floor > 0
        held = np.zeros(theta.size, bool)
        held[sd] = np.exp(theta[sd]) < 1.02 * self.floor[sd]
        if not math.isnan(self.lowest_rho):
            held[-1] = not self.lowest_rho + 1e-4 < math.tanh(theta[-1]) < HIGHEST_RHO - 1e-4
        return held


def numbered(name: str, count: int) -> list[str]:
    """The names of the parameters of one set of keys."""
    return [f"{name}_{key}" for key in range(count)]


@kernel
def _natural(x: Array, floor: Array, lowest_rho: float) -> tuple[Array, Array]:
    theta, slope = np.empty(x.size), np.empty(x.size)
    for i in range(x.size):
        theta[i], slope[i] = x[i], 1.0
        if floor[i] > 0:
            excess = _KNEE * math.sinh(x[i])
            variance = floor[i] ** 2 + excess**2
            theta[i], slope[i] = math.log(variance) / 2, excess * _KNEE * math.cosh(x[i]) / variance
    if not math.isnan(lowest_rho):
        half = (HIGHEST_RHO - lowest_rho) / 2
        rho = lowest_rho + half * (1 + math.cos(x[-1]))
        theta[-1], slope[-1] = math.atanh(rho), -half * math.sin(x[-1]) / (1 - rho * rho)
    return theta, slope
