"""A model's parameters, and the scale on which they are searched.

A standard deviation that goes to zero, or a correlation that goes to one, leaves a likelihood too
ill-conditioned to converge. On the search scale each limit is an ordinary minimum instead.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mse.numerics.arrays import Array
from mse.numerics.compiled import kernel

FREE, HELD, LOG_SD, LOG_POWER, ATANH, LOG_DISTANCE, BETWEEN = range(7)
HIGHEST_RHO = 0.999
_KNEE = 0.1  # An sd is searched on a linear scale below about this, and on a log scale above.
_LIFT = 0.1


class Scale(NamedTuple):
    """What a parameter is, and its limits.

    kind          it is                                  the limits are on
    FREE          any number
    HELD          `low`
    LOG_SD        ln sd                                  the sd, from below
    LOG_POWER     the log of a power, searched unlogged  the power, from below
    ATANH         atanh(rho)                             rho
    LOG_DISTANCE  ln d, where rho = 0.5^d                rho
    BETWEEN       any number                             itself
    """

    kind: int = FREE
    low: float = 0.0
    high: float = 0.0


class Parameters:
    """The parameters of a model, in order, each with its scale."""

    def __init__(self, scales: Mapping[str, Scale]) -> None:
        self.names = list(scales)
        self.scales = np.array([x for scale in scales.values() for x in scale], float).reshape(
            -1, 3
        )
        self.is_sd, self.held = self.scales[:, 0] == LOG_SD, self.scales[:, 0] == HELD

    def natural(self, x: Array) -> tuple[Array, Array]:
        """The parameters at a point of the search, and their derivatives in it."""
        theta, slopes = np.empty(x.size), np.empty(x.size)
        natural(x, self.scales, theta, slopes)
        return theta, slopes

    def searched(self, theta: Array) -> Array:
        """The point of the search for some parameters, or for the limits that they are beyond."""
        x = theta.copy()
        for i, (kind, low, high) in enumerate(self.scales.tolist()):
            if kind in (LOG_SD, LOG_POWER):
                excess = math.sqrt(max(math.exp(2 * min(theta[i], 100)) - low**2, 0))
                x[i] = math.asinh(excess / _KNEE) if kind == LOG_SD else excess
            elif kind >= ATANH:
                share = (_limited(kind, theta[i]) - low) / (high - low)
                x[i] = max((high - low) / 2, 1) * math.acos(min(max(2 * share - 1, -1), 1))
        return x

    def lifted(self, x: Array) -> Array:
        """A start just off any limit, where the gradient is zero whatever the data say."""
        return _lifted(x, self.scales)

    def moved(self, theta: Array, changes: Array) -> Array:
        """Parameters plus normal `changes` (draw, parameter), kept to values that make sense.

        A power changes in proportion, since it trades off linearly against an intercept.
        """
        kind, low, high = self.scales.T
        in_proportion = np.log1p(np.maximum(changes, -0.9))
        moved = theta + np.where(kind == LOG_POWER, in_proportion, changes)
        moved = np.where(kind == BETWEEN, np.clip(moved, low, high), moved)
        lowest = np.arctanh(np.where(kind == ATANH, low, 0.0))
        return np.where(kind == ATANH, np.maximum(moved, lowest), moved)

    def at_limit(self, theta: Array) -> Array:
        """Which parameters are on a floor or a ceiling."""
        found = np.zeros(theta.size, bool)
        for i, (kind, low, high) in enumerate(self.scales.tolist()):
            if kind in (LOG_SD, LOG_POWER):
                found[i] = theta[i] < math.log(1.02 * low)
            elif kind >= ATANH:
                found[i] = not low + 1e-4 < _limited(kind, theta[i]) < high - 1e-4
        return found


def numbered(name: str, count: int) -> list[str]:
    """The names of the parameters of one set of keys."""
    return [f"{name}_{key}" for key in range(count)]


def _limited(kind: float, theta: float) -> float:
    if kind == LOG_DISTANCE:
        return float(0.5 ** math.exp(min(theta, 100)))
    return math.tanh(theta) if kind == ATANH else theta


@kernel
def natural(x: Array, scales: Array, theta: Array, slopes: Array) -> None:
    """Fill in the parameters at a point of the search, and their derivatives in it."""
    for i in range(x.size):
        kind, low, high = scales[i, 0], scales[i, 1], scales[i, 2]
        value, slope = x[i], 1.0
        if kind == HELD:
            value, slope = low, 0.0
        elif kind in (LOG_SD, LOG_POWER):
            if kind == LOG_SD:
                value, slope = _KNEE * math.sinh(x[i]), _KNEE * math.cosh(x[i])
            square = low * low + value * value
            value, slope = math.log(square) / 2, value * slope / square
        elif kind != FREE:
            half = (high - low) / 2
            stretch = max(half, 1.0)
            value = low + half * (1 + math.cos(x[i] / stretch))
            slope = -half / stretch * math.sin(x[i] / stretch)
            if kind == ATANH:
                value, slope = math.atanh(value), slope / (1 - value * value)
            elif kind == LOG_DISTANCE:
                value, slope = math.log(-math.log2(value)), slope / (value * math.log(value))
        theta[i], slopes[i] = value, slope


@kernel
def _lifted(x: Array, scales: Array) -> Array:
    lifted = np.empty(x.size)
    for i in range(x.size):
        kind, limit, least = scales[i, 0], 0.0, _LIFT
        if kind >= ATANH:
            turn = math.pi * max((scales[i, 2] - scales[i, 1]) / 2, 1.0)
            limit, least = turn * math.floor(x[i] / turn + 0.5), _LIFT / 4
        near = kind >= LOG_SD and abs(x[i] - limit) < least
        lifted[i] = limit + math.copysign(least, x[i] - limit) if near else x[i]
    return lifted
