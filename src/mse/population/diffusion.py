"""A production model in continuous time (Pedersen and Berg 2017), for the truth and its managers.

    d ln B = (r (1 - (B/K)^(n-1)) / (n-1) - F - sdb^2/2) dt + sdb dW

It is stepped by Euler's method. F is a rate per year, and ln F is a random walk. A *curve* is the
logs of the deterministic MSY m, of K, of n and of sdb.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mse.numerics.arrays import Array, dense
from mse.numerics.bisection import highest
from mse.numerics.compiled import kernel
from mse.population.production import LEAST_DEPLETION, msy_depletion, relative_production

LOG_B, LOG_F, LOG_M, LOG_K, LOG_N, LOG_SDB = range(6)
"""The places in a *state*, which is ln B and ln F followed by the curve."""
POINTS = ("logr", "logBmsyd", "logFmsyd", "logMSYd", "logBmsys", "logFmsys", "logMSYs")
"""What `log_points` gives, by SPiCT's names: a last d is deterministic, and s stochastic."""
LOG_R, LOG_BMSY, LOG_FMSY, LOG_MSY = 0, 4, 5, 6
_CATCH = 6
_STEP = 1e-6
_HALVINGS = 50


@kernel
def log_points(curves: Array) -> Array:
    """The `POINTS` of curves (each, 4), as (each, 7). NaN where noise leaves no sustained yield."""
    points = np.empty((len(curves), 7))
    for i in range(len(curves)):
        m, k, n = math.exp(curves[i, 0]), math.exp(curves[i, 1]), math.exp(curves[i, 2])
        variance, b = math.exp(2 * curves[i, 3]), k * msy_depletion(n)
        f = m / b
        points[i, 0], points[i, 1], points[i, 2], points[i, 3] = n * f, b, f, m
        points[i, 4] = b * (1 - (1 + f * (n - 2) / 2) * variance / (f * (2 - f) ** 2))
        points[i, 5] = f - (n - 1) * (1 - f) * variance / (2 - f) ** 2
        points[i, 6] = m * (1 - n * variance / (2 * f * (2 - f)))
        for j in range(7):
            points[i, j] = math.log(points[i, j]) if points[i, j] > 0 else np.nan
    return points


def point_slopes(curves: Array) -> Array:
    """The derivatives of `log_points` in the curve: (each, 7, 4)."""
    moves = _STEP * np.eye(4)
    up, down = (log_points(dense(curves[:, None] + x).reshape(-1, 4)) for x in (moves, -moves))
    return ((up - down) / (2 * _STEP)).reshape(-1, 4, 7).swapaxes(1, 2)


def relative_errors(curves: Array, covariance: Array) -> tuple[Array, Array]:
    """The standard errors of ln(B/Bmsy) and ln(F/Fmsy), from those of states: (each, 6, 6)."""
    slopes = np.zeros((2, len(curves), 6))
    slopes[0, :, LOG_B] = slopes[1, :, LOG_F] = 1.0
    slopes[:, :, LOG_M:] = -point_slopes(curves)[:, [LOG_BMSY, LOG_FMSY]].swapaxes(0, 1)
    products = dense(slopes[..., None] * covariance * slopes[..., None, :])
    of_b, of_f = np.sqrt(products.reshape(2, -1, 36).sum(axis=-1))
    return of_b, of_f


@dataclass(frozen=True)
class DiffusionOutlook:
    """A year ahead, from its first moment. All of the biomass counts as SSB.

    Forecasts are medians. An F that is asked for multiplies the uncertain F by a constant, so the
    catch has the errors of F and B and the noise to come.
    """

    state: Array
    """(replicate, 6)."""
    covariance: Array
    """That of the state: (replicate, 6, 6)."""
    sdf: Array
    """The sd of a year's change in ln F: (replicate,)."""
    steps: int
    """The steps in a year."""

    @property
    def biomass(self) -> Array:
        """The biomass on 1 January."""
        return np.exp(dense(self.state[:, LOG_B]))

    @property
    def level_f(self) -> Array:
        """The F on 1 January, which goes on unless it is changed."""
        return np.exp(dense(self.state[:, LOG_F]))

    @property
    def relative_biomass_se(self) -> Array:
        """The standard error of ln(B/Bmsy) on 1 January."""
        return self._relative_errors[0]

    @property
    def relative_f_se(self) -> Array:
        """The standard error of ln(F/Fmsy) then."""
        return self._relative_errors[1]

    @property
    def catch_se(self) -> Array:
        """The standard error of the log catch at Fmsy."""
        points = log_points(dense(self.state[:, LOG_M:]))
        return self.catch_se_at(np.exp(dense(points[:, LOG_FMSY])))

    def catch_se_at(self, fbar: Array) -> Array:
        """The standard error of the log catch at any F."""
        return self._year(fbar)[3]

    def ssb(self, fbar: Array) -> Array:
        """The biomass, which this year's fishing does not change."""
        return self.biomass

    def ssb_after(self, fbar: Array) -> Array:
        """The biomass a year later."""
        return self.next_year(fbar).biomass

    def catch(self, fbar: Array, landings_only: bool = False) -> Array:
        """The weight that an F takes. The model knows no discards."""
        return self._year(fbar)[2]

    def fbar_taking(self, catch: Array, most: Array) -> Array:
        """The F that takes a catch, or else the `most`. With NaN, F stays level."""
        fbar = np.where(np.isnan(catch), self.level_f, 0.0)
        if not (catch > 0).any():
            return fbar
        return np.where(catch > 0, highest(lambda f: self.catch(f) <= catch, most, _HALVINGS), fbar)

    def next_year(self, fbar: Array) -> "DiffusionOutlook":
        """The outlook after a year at `fbar`."""
        state, covariance, *_ = self._year(fbar)
        return replace(self, state=state, covariance=covariance)

    @cached_property
    def _relative_errors(self) -> tuple[Array, Array]:
        return relative_errors(self.state[:, LOG_M:], self.covariance)

    def _year(self, fbar: Array) -> tuple[Array, Array, Array, Array]:
        state, covariance = dense(self.state).copy(), dense(self.covariance).copy()
        fbar, sdf = dense(fbar, self.sdf.shape), dense(self.sdf)
        return state, covariance, *_forecast(state, covariance, sdf, fbar, self.steps)


@kernel
def _growth(log_depletion: float, log_ratio: float, log_n: float) -> float:
    """Surplus production over B. `log_ratio` is ln(m/K)."""
    n = math.exp(log_n)
    rate = n * math.exp(log_ratio) / msy_depletion(n)
    return rate * relative_production(math.exp(log_depletion), n)


@kernel
def _forecast(
    state: Array, covariance: Array, sdf: Array, fbar: Array, steps: int
) -> tuple[Array, Array]:
    """Move states and their covariance on by a year. Returns the catch, and the se of its log.

    The sum of the steps' biomass is carried as a seventh variable, by the delta method.
    """
    h, catch, errors = 1 / steps, np.empty(len(state)), np.empty(len(state))
    joint, slopes = np.empty((7, 7)), np.empty(7)
    for r in range(len(state)):
        ratio, log_n = state[r, LOG_M] - state[r, LOG_K], state[r, LOG_N]
        n, variance, summed = math.exp(log_n), math.exp(2 * state[r, LOG_SDB]), 0.0
        rate = n * math.exp(ratio) / msy_depletion(n)
        for i in range(7):
            for j in range(7):
                joint[i, j] = covariance[r, i, j] if max(i, j) < _CATCH else 0.0
        for _ in range(steps):
            biomass, x = math.exp(state[r, LOG_B]), state[r, LOG_B] - state[r, LOG_K]
            summed += biomass
            for i in range(7):
                slopes[i] = biomass if i <= LOG_F else 0.0
            _shear(joint, _CATCH, slopes)
            growth, crowding = _growth(x, ratio, log_n), rate * math.exp((n - 1) * x)
            by_shape = _growth(x, ratio, log_n + _STEP) - _growth(x, ratio, log_n - _STEP)
            slopes[LOG_B], slopes[LOG_F] = -h * crowding, -h * fbar[r]
            slopes[LOG_M], slopes[LOG_K] = h * growth, h * (crowding - growth)
            slopes[LOG_N], slopes[LOG_SDB] = h * by_shape / (2 * _STEP), -h * variance
            _shear(joint, LOG_B, slopes)
            joint[LOG_B, LOG_B] += h * variance
            joint[LOG_F, LOG_F] += h * sdf[r] ** 2
            state[r, LOG_B] += h * (growth - fbar[r] - variance / 2)
        for i in range(6):
            for j in range(6):
                covariance[r, i, j] = joint[i, j]
        catch[r], errors[r] = h * fbar[r] * summed, math.sqrt(joint[_CATCH, _CATCH]) / summed
    return catch, errors


@kernel
def _shear(covariance: Array, at: int, slopes: Array) -> None:
    """The covariance after `slopes` times all the variables is added to one of them."""
    for j in range(slopes.size):
        added = 0.0
        for i in range(slopes.size):
            added += slopes[i] * covariance[i, j]
        covariance[at, j] += added
    for i in range(slopes.size):
        added = 0.0
        for j in range(slopes.size):
            added += covariance[i, j] * slopes[j]
        covariance[i, at] += added


@kernel
def fished_year(path: Array, curves: Array, fbar: Array, scale: Array, shocks: Array) -> Array:
    """Fill in ln B (replicate, step + 1) from its first column, and return the catch.

    `shocks` (replicate, step) are added to each step, and `scale` multiplies any growth. Growth
    alone never takes a stock past K, as a step that is too long for its curve would.
    """
    h, catch = 1 / shocks.shape[1], np.zeros(len(path))
    for r in range(len(path)):
        log_k = curves[r, 1]
        loss = h * (fbar[r] + math.exp(2 * curves[r, 3]) / 2)
        for i in range(shocks.shape[1]):
            catch[r] += h * fbar[r] * math.exp(path[r, i])
            x = path[r, i] - log_k
            growth = h * _growth(x, curves[r, 0] - log_k, curves[r, 2])
            growth = min(scale[r] * growth, -x) if x < 0 else max(growth, -x)
            path[r, i + 1] = log_k + max(
                x + growth - loss + shocks[r, i], math.log(LEAST_DEPLETION)
            )
    return catch
