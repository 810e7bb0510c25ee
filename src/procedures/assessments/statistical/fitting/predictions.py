"""The log catches and indices that numbers and F at age predict, with their derivatives."""

import math
from typing import NamedTuple

import numpy as np

from mse.numerics.arrays import Array
from mse.numerics.compiled import kernel

CATCH, NUMBERS, BIOMASS, SSB = 0, 1, 2, 3
SHARE, FIRST, SECOND, THIRD = 0, 1, 2, 3
HALF_LOG_2PI = math.log(2 * math.pi) / 2


class Series(NamedTuple):
    """Yearly series, each a sum of `count` ages from the position `age`, at the time `timing`.

    `q` and `sd` are positions among the parameters; `q` is -1 for none. Each age of each series
    is a term, and a series' terms start at `term`.
    """

    kind: Array
    age: Array
    count: Array  # type: ignore[assignment]
    term: Array
    q: Array
    sd: Array
    timing: Array


class Tables(NamedTuple):
    """One replicate. The biology, `log_n`, `log_f` and `f` are (year, age).

    `observed` and `residual` are (year, series), on the log scale; NaN is missing. `terms` is
    (year, term, 4): a term's share of its sum, and its log's first three derivatives in ln F.
    """

    m: Array
    stock_wt: Array
    maturity: Array
    f_spawn: Array
    m_spawn: Array
    observed: Array
    log_n: Array
    log_f: Array
    f: Array
    residual: Array
    terms: Array


def new_series(rows: list[tuple[int, int, int, int, int, float]]) -> Series:
    """From the kind, age, count, q, sd and timing of each."""
    kind, age, count, q, sd, timing = zip(*rows, strict=True)
    term = np.cumsum((0, *count[:-1]))
    # Kernels need not check an unsigned index for a negative value.
    unsigned = [np.array(each, np.uint32) for each in (kind, age, count, term)]
    return Series(*unsigned, np.array(q, np.int64), np.array(sd, np.uint32), np.array(timing))  # type: ignore[call-arg]


def new_tables(series: Series, years: int, ages: int) -> Tables:
    """Room for one replicate."""
    by_age, by_series = (years, ages), (years, series.kind.size)
    terms = (years, int(series.count.sum()), 4)
    return Tables(*map(np.zeros, [*[by_age] * 5, by_series, *[by_age] * 3, by_series, terms]))


@kernel
def predict(series: Series, tables: Tables, theta: Array) -> None:
    """Fill in `residual`, the prediction less the observation, and `terms`."""
    observed, residual, terms = tables.observed, tables.residual, tables.terms
    log_n, fishing, m = tables.log_n, tables.f, tables.m
    for y in range(observed.shape[0]):
        for s in range(observed.shape[1]):
            if math.isnan(observed[y, s]):
                continue
            kind, a, j, timing = series.kind[s], series.age[s], series.term[s], series.timing[s]
            value, f = log_n[y, a], fishing[y, a]
            z = f + m[y, a]
            if kind == CATCH:
                dying = 1 - math.exp(-z) if z > 0.05 else -math.expm1(-z)
                both = 1 / (z * dying)
                e, share = f * (1 - dying) * z * both, f * dying * both
                c1 = e - share
                c2 = share * share - e * (f + e)
                c3 = e * (f + e) * (f + 2 * e) - 2 * share * share * share
                value += tables.log_f[y, a] + math.log(dying * dying * both)
                terms[y, j, SHARE], terms[y, j, FIRST] = 1.0, 1 + c1
                terms[y, j, SECOND], terms[y, j, THIRD] = c1 + c2, c1 + 3 * c2 + c3
            elif kind == NUMBERS and series.count[s] == 1:
                value -= timing * z
                terms[y, j, SHARE] = 1.0
                terms[y, j, FIRST] = terms[y, j, SECOND] = terms[y, j, THIRD] = -timing * f
            else:
                summed = 0.0
                for i in range(series.count[s]):
                    b = a + i
                    weight = 1.0 if kind == NUMBERS else tables.stock_wt[y, b]
                    fished, died = timing * fishing[y, b], timing * m[y, b]
                    if kind == SSB:
                        weight *= tables.maturity[y, b]
                        fished = tables.f_spawn[y, b] * fishing[y, b]
                        died = tables.m_spawn[y, b] * m[y, b]
                    part = weight * math.exp(log_n[y, b] - value - fished - died)
                    terms[y, j + i, SHARE], summed = part, summed + part
                    terms[y, j + i, FIRST] = terms[y, j + i, SECOND] = -fished
                    terms[y, j + i, THIRD] = -fished
                for i in range(series.count[s]):
                    terms[y, j + i, SHARE] /= summed
                value += math.log(summed)
            if series.q[s] >= 0:
                value += theta[series.q[s]]
            residual[y, s] = value - observed[y, s]
