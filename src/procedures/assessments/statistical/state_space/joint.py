"""The joint negative log density of the states and the data, with its derivatives in the states.

The states are ordered by year, ln N at each age and then each ln F state, so that their Hessian is
a band. Each step of N is a series like a survey, whose observation is a state of the next year.
"""

import math
from typing import NamedTuple

import numpy as np

from mse.numerics.arrays import Array
from mse.numerics.banded import Band, clear
from mse.numerics.compiled import kernel
from procedures.assessments.statistical.fitting.predictions import (
    FIRST,
    HALF_LOG_2PI,
    SECOND,
    SHARE,
    ReplicateTables,
    SeriesLayout,
    predict,
)

INDEPENDENT, EQUAL, AR1 = 0, 1, 2


class StateLayout(NamedTuple):
    """The layout of the states. The last series are the steps of N to each age."""

    f_state: Array
    """The position of ln F within a year's states: (age,)."""
    fished: Array
    """1 at an age that is fished, and otherwise 0: (age,)."""
    prior_mean: Array
    """The prior on the first year's ln N, or NaN for none: (age,)."""
    f_sd: Array
    """The position of the log sd among the parameters: (F state,)."""
    correlation: int
    """That of the steps of F: `INDEPENDENT`, `EQUAL` or `AR1`."""
    f_width: int
    """The precision of the steps of F is zero further than this from its diagonal."""


class Precisions(NamedTuple):
    """The inverse variances that the parameters fix."""

    by_series: Array
    """1 / variance: (series,)."""
    precision: Array
    """That of the steps of F: (F state, F state)."""
    by_rho: Array
    """Its derivative in atanh(rho)."""


@kernel
def set_precisions(
    series: SeriesLayout, process: StateLayout, counts: Array, theta: Array, precisions: Precisions
) -> tuple[float, float]:
    """Fill in the precisions, given the `counts` of each series' residuals.

    Returns the part of the joint density that is free of the states, and the derivative in
    atanh(rho) of the part that the correlation adds.
    """
    constant = 0.0
    for s in range(counts.size):
        precisions.by_series[s] = math.exp(-2 * theta[series.sd[s]])
        constant += counts[s] * (theta[series.sd[s]] + HALF_LOG_2PI)
    size, steps = process.f_sd.size, counts[-1]
    rho = 0.0 if process.correlation == INDEPENDENT else math.tanh(theta[-1])
    rest, apart, together = 1 - rho * rho, 1 / (1 - rho), 1 / (1 + (size - 1) * rho)
    for i in range(size):
        constant += steps * (theta[process.f_sd[i]] + HALF_LOG_2PI)
        for j in range(size):
            if process.correlation == EQUAL:
                cell = (i == j) * apart + (together - apart) / size
                slope = (i == j) * apart**2 - ((size - 1) * together**2 + apart**2) / size
            elif i == j:
                inner = 0 < i < size - 1
                cell, slope = (1 + inner * rho * rho) / rest, (1 + inner) * 2 * rho / rest**2
            else:
                near = abs(i - j) == 1
                cell, slope = -rho * near / rest, -(1 + rho * rho) * near / rest**2
            scale = math.exp(-theta[process.f_sd[i]] - theta[process.f_sd[j]])
            precisions.precision[i, j], precisions.by_rho[i, j] = cell * scale, slope * scale * rest
    if process.correlation == EQUAL:
        log_det = -(size - 1) * math.log(apart) - math.log(together)
        slope = (size - 1) * (together - apart) * rest
    else:
        log_det, slope = (size - 1) * math.log(rest), -2 * rho * (size - 1)
    return constant + steps * log_det / 2, steps * slope / 2


@kernel
def copy_states(process: StateLayout, tables: ReplicateTables, states: Array) -> None:
    """Copy the states into the tables."""
    years, ages = tables.log_n.shape
    width, first_step = ages + process.f_sd.size, tables.observed.shape[1] - ages
    for y in range(years):
        for a in range(ages):
            tables.log_n[y, a] = states[y * width + a]
            tables.log_f[y, a] = states[y * width + process.f_state[a]]
            tables.f[y, a] = process.fished[a] * math.exp(tables.log_f[y, a])
            later = states[(y + 1) * width + a] if y < years - 1 else np.nan
            tables.observed[y, first_step + a] = later


@kernel
def add_residuals(
    series: SeriesLayout,
    process: StateLayout,
    tables: ReplicateTables,
    precisions: Precisions,
    exact: float,
    gradient: Array,
    band: Band,
) -> float:
    """Add up the gradient and Hessian of the series. Returns half their weighted squares.

    With `exact` 0 instead of 1 the Hessian is Gauss-Newton's, which is never indefinite.
    """
    observed, terms, h, step = tables.observed, tables.terms, band.upper, band.step
    years, ages = tables.log_n.shape
    width, first_step = ages + process.f_sd.size, observed.shape[1] - ages
    u = np.uintp  # An unsigned index is not checked for a negative value.
    value = 0.0
    for y in range(years):
        year = y * width
        for s in range(observed.shape[1]):
            if math.isnan(observed[y, s]):
                continue
            w, r = precisions.by_series[s], tables.residual[y, s]
            age, term, count = series.age[s], series.term[s], series.count[s]
            weighted, curvature = w * r, w * r * exact
            value += weighted * r
            target = year + width + s - first_step
            if s >= first_step:
                gradient[u(target)] -= weighted
                h[u(target * step + target)] += w
            if count == 1:
                n, f = year + age, year + process.f_state[age]
                slope = terms[y, term, FIRST]
                gradient[u(n)] += weighted
                gradient[u(f)] += weighted * slope
                h[u(n * step + n)] += w
                h[u(n * step + f)] += w * slope
                h[u(f * step + f)] += w * slope * slope + curvature * terms[y, term, SECOND]
                if s >= first_step:
                    h[u(n * step + target)] -= w
                    h[u(f * step + target)] -= w * slope
                continue
            for i in range(count):
                n, f = year + age + i, year + process.f_state[age + i]
                share, slope = terms[y, term + i, SHARE], terms[y, term + i, FIRST]
                gradient[u(n)] += weighted * share
                gradient[u(f)] += weighted * share * slope
                h[u(f * step + f)] += curvature * share * slope
                if s >= first_step:
                    h[u(n * step + target)] -= w * share
                    h[u(f * step + target)] -= w * share * slope
                for j in range(count):
                    other_f, other_slope = (
                        year + process.f_state[age + j],
                        terms[y, term + j, FIRST],
                    )
                    cell = share * (
                        (w - curvature) * terms[y, term + j, SHARE] + curvature * (i == j)
                    )
                    h[u(n * step + other_f)] += cell * other_slope
                    if i <= j:
                        h[u(n * step + n + j - i)] += cell
                    if f <= other_f:
                        h[u(f * step + other_f)] += cell * slope * other_slope
    return value / 2


@kernel
def add_f_steps(
    process: StateLayout, precision: Array, years: int, states: Array, gradient: Array, band: Band
) -> float:
    """Add the gradient and Hessian of the random walk of F. Returns half its weighted squares."""
    h, step, size, ages = band.upper, band.step, process.f_sd.size, process.f_state.size
    width, value, u = ages + size, 0.0, np.uintp
    for i in range(size):
        for j in range(max(i - process.f_width, 0), min(i + process.f_width + 1, size)):
            cell = precision[i, j]
            for y in range(years - 1):
                f, other = y * width + ages + i, y * width + ages + j
                weighted = cell * (states[u(other + width)] - states[u(other)])
                value += weighted * (states[u(f + width)] - states[u(f)])
                gradient[u(f)] -= weighted
                gradient[u(f + width)] += weighted
                h[u(f * step + other + width)] -= cell
                if i <= j:
                    h[u(f * step + other)] += cell
                    h[u((f + width) * step + other + width)] += cell
    return value / 2


@kernel
def joint(
    series: SeriesLayout,
    process: StateLayout,
    tables: ReplicateTables,
    precisions: Precisions,
    theta: Array,
    states: Array,
    exact: float,
    gradient: Array,
    band: Band,
) -> float:
    """The density less the constant from `set_precisions`.

    Fills in its gradient, and its Hessian in `band`.
    """
    copy_states(process, tables, states)
    predict(series, tables, theta)
    clear(band)
    for i in range(gradient.size):
        gradient[i] = 0.0
    value = add_residuals(series, process, tables, precisions, exact, gradient, band)
    for a in range(process.prior_mean.size):
        if not math.isnan(process.prior_mean[a]):
            value += (states[a] - process.prior_mean[a]) ** 2 / 2
            gradient[a] += states[a] - process.prior_mean[a]
            band.upper[a * band.step + a] += 1.0
    return value + add_f_steps(process, precisions.precision, len(tables.f), states, gradient, band)
