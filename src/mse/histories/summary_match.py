"""Yearly factors on one year's biology, under which a rebuilt past follows a stock summary.

Recruits and Fbar are given, and every year class obeys the survival equation. What is left to
explain SSB, catch and landings is M, discarding and the weights. Selection is not fitted: totals
say too little of it, and for North Sea cod a free slope gives the oldest fish an F near 3.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mse.data.biology import Biology
from mse.data.estimates import StockAtAge
from mse.histories.mismatch import catch_weight
from mse.numerics.arrays import Array, log_positive, ratio, total
from mse.population.catch_equation import baranov

TABLE_YEARS = 3
"""The last years, which keep the table's biology. It describes them, and the future is theirs."""
# Beyond these the files contradict each other, and the rest is left for `past_mismatch` to name.
_MOST_M, _MOST_WEIGHT, _MOST_DISCARDING = 1.5, 1.3, 100.0
_KNOT_YEARS = 2
# Log sds. M takes up the lasting part of a gap, and leaves the yearly part to the weights.
_GAP_SD, _M_SD, _M_STEP_SD = 0.05, 0.2, 0.07
_ITERATIONS, _LONGEST_STEP, _NUDGE, _SETTLED = 20, 0.5, 1e-6, 5e-3
_DISCARDING_ROUNDS = 6
_DECIMALS = 4  # So that the linear algebra's last bits, which vary by machine, reach no result.


class YearFactors(NamedTuple):
    """Multipliers at all ages, each (replicate or 1, year)."""

    m: Array
    discarding: Array
    """On the odds that a fish which is caught is discarded."""
    stock_wt: Array
    catch_wt: Array

    @classmethod
    def ones(cls, years: int) -> "YearFactors":
        """Factors that change nothing."""
        return cls(*np.ones((len(cls._fields), 1, years)))

    def applied(self, biology: Biology) -> Biology:
        """The biology of the same years, multiplied."""
        m, discarding, stock_wt, catch_wt = (each[..., None] for each in self)
        landed = biology.landed_fraction
        return replace(
            biology,
            m=biology.m * m,
            landed_fraction=landed / (1 + (1 - landed) * (discarding - 1)),
            stock_wt=biology.stock_wt * stock_wt,
            landings_wt=biology.landings_wt * catch_wt,
            discards_wt=biology.discards_wt * catch_wt,
        )


class Summary(NamedTuple):
    """A stock's totals, in thousands and tonnes: each (1, year). Zero stands for not given."""

    recruits: Array
    ssb: Array
    catch: Array
    landings: Array


def matching_factors(build: Callable[[YearFactors], StockAtAge], summary: Summary) -> YearFactors:
    """The factors under which `build` comes nearest to the summary.

    M is a broken line in time, fitted by penalised least squares. Discarding gives each
    year's share landed. The weights then close what is left of the gaps in SSB and catch.
    """
    years = summary.ssb.shape[1]
    ones, free = YearFactors.ones(years), years - TABLE_YEARS
    if free < 1:
        return ones
    # Each knot's share of each year. The line ends at zero, in the first of the table's years.
    knots = np.linspace(0, free, -(-free // _KNOT_YEARS) + 1)
    shares = np.array([np.interp(np.arange(years), knots, x) for x in np.eye(knots.size)[:-1]])

    def rebuilt(m: Array) -> tuple[YearFactors, StockAtAge]:
        stock = build(ones._replace(m=m))
        discarding = ones._replace(discarding=_discarding(stock, summary))
        return discarding._replace(m=m), replace(stock, biology=discarding.applied(stock.biology))

    def residuals(logs: Array) -> Array:
        stock = rebuilt(np.exp(logs @ shares))[1]
        gaps = [
            _gap(stock.recruits, summary.recruits),
            _gap(stock.ssb, summary.ssb),
            _gap(catch_weight(stock), summary.catch),
        ]
        steps = np.diff(logs, append=0.0)
        return np.hstack([np.hstack(gaps) / _GAP_SD, logs / _M_SD, steps / _M_STEP_SD])

    logs = _gauss_newton(residuals, len(shares))
    found, stock = rebuilt(_bounded(np.exp(total(logs[:, None] * shares.T)), _MOST_M))
    return found._replace(
        stock_wt=_bounded(np.exp(-_gap(stock.ssb, summary.ssb)), _MOST_WEIGHT),
        catch_wt=_bounded(np.exp(-_gap(catch_weight(stock), summary.catch)), _MOST_WEIGHT),
    )


def _gap(rebuilt: Array, given: Array) -> Array:
    """The log ratio, and 0 where either has nothing."""
    return np.nan_to_num(log_positive(rebuilt) - log_positive(given))


def _bounded(factors: Array, most: float) -> Array:
    """Within `most` times either way, and 1 in the table's own years."""
    bounded = np.clip(factors, 1 / most, most)
    bounded[:, -TABLE_YEARS:] = 1.0
    return bounded


def _discarding(stock: StockAtAge, summary: Summary) -> Array:
    """The factor on the odds of discarding that gives the summary's discards over landings."""
    biology = stock.biology
    caught, landed = baranov(stock.stock_n, stock.f, biology.m), biology.landed_fraction
    kept, thrown = (
        caught * landed * biology.landings_wt,
        caught * (1 - landed) * biology.discards_wt,
    )
    wanted = ratio(summary.catch - summary.landings, summary.landings, 0.0)
    factor = np.ones(caught.shape[:2])
    for _ in range(_DISCARDING_ROUNDS):
        scale = 1 + (1 - landed) * (factor[..., None] - 1)
        now = factor * ratio(total(thrown / scale), total(kept / scale), 0.0)
        factor = _bounded(factor * np.exp(-_gap(now, wanted)), _MOST_DISCARDING)
    return factor


def _gauss_newton(residuals: Callable[[Array], Array], size: int) -> Array:
    """Least squares from zero: (1, size). `residuals` takes a row for each point to try.

    All of a Jacobian's points go in one call. SciPy's solver would make a call for each, and
    `mse.numerics.least_squares` needs the residuals and their slopes in a kernel.
    """
    at, nudges = np.zeros((1, size)), _NUDGE * np.eye(size + 1, size, -1)
    for _ in range(_ITERATIONS):
        values = residuals(at + nudges)
        slopes = (values[1:] - values[0]) / _NUDGE
        step = np.linalg.solve(slopes @ slopes.T, -slopes @ values[0])
        at = at + np.clip(step, -_LONGEST_STEP, _LONGEST_STEP)
        if np.abs(step).max() < _SETTLED:
            break
    return at.round(_DECIMALS)
