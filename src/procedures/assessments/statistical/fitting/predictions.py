"""The log catches and indices that numbers and F at age predict, with their derivatives."""

import math
from typing import NamedTuple

import numpy as np

from mse.numerics.arrays import Array
from mse.numerics.compiled import kernel

CATCH, NUMBERS, BIOMASS, SSB = 0, 1, 2, 3
SHARE, FIRST = 0, 1


class SeriesLayout(NamedTuple):
    """Yearly series, each a sum over ages. Every field is (series,)."""

    kind: Array
    """`CATCH`, `NUMBERS`, `BIOMASS` or `SSB`."""
    age: Array
    """The position of the first age in the sum."""
    count: Array  # type: ignore[assignment]
    """The ages in the sum. Each is a term."""
    term: Array
    """The position of its first term, among those of all series."""
    q: Array
    """The position of its log catchability among the parameters; -1 for none."""
    sd: Array
    """The position of its log sd among the parameters."""
    timing: Array
    """When it is taken, as a fraction of the year."""


class ReplicateTables(NamedTuple):
    """One replicate's data and estimates, (year, age) unless a field says otherwise."""

    m: Array
    """Natural mortality."""
    stock_wt: Array
    """Weight in the stock."""
    maturity: Array
    """The share that is mature."""
    f_spawn: Array
    """The share of F before spawning."""
    m_spawn: Array
    """The share of M before spawning."""
    observed: Array
    """Log observations, NaN if missing: (year, series)."""
    log_n: Array
    """Log numbers on 1 January."""
    log_f: Array
    """Log F, which means nothing where there is no fishing."""
    f: Array
    """F."""
    residual: Array
    """Predicted less observed, on the log scale: (year, series)."""
    terms: Array
    """A term's share of its sum, and its log's derivative in ln F: (year, term, 2)."""


def new_series(rows: list[tuple[int, int, int, int, int, float]]) -> SeriesLayout:
    """From the kind, age, count, q, sd and timing of each."""
    kind, age, count, q, sd, timing = zip(*rows, strict=True)
    term = np.cumsum((0, *count[:-1]))
    # Kernels need not check an unsigned index for a negative value.
    unsigned = [np.array(each, np.uint32) for each in (kind, age, count, term)]
    return SeriesLayout(*unsigned, np.array(q, np.int64), np.array(sd, np.uint32), np.array(timing))  # type: ignore[call-arg]


def new_tables(series: SeriesLayout, years: int, ages: int) -> ReplicateTables:
    """Room for one replicate."""
    by_age, by_series = (years, ages), (years, series.kind.size)
    terms = (years, int(series.count.sum()), 2)
    return ReplicateTables(
        *map(np.zeros, [*[by_age] * 5, by_series, *[by_age] * 3, by_series, terms])
    )


@kernel
def predict(series: SeriesLayout, tables: ReplicateTables, theta: Array) -> None:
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
                death_rate = 1 - math.exp(-z) if z > 0.05 else -math.expm1(-z)
                reciprocal = 1 / (z * death_rate)
                e, share = f * (1 - death_rate) * z * reciprocal, f * death_rate * reciprocal
                value += tables.log_f[y, a] + math.log(death_rate * death_rate * reciprocal)
                terms[y, j, SHARE], terms[y, j, FIRST] = 1.0, 1 + (e - share)
            elif kind == NUMBERS and series.count[s] == 1:
                value -= timing * z
                terms[y, j, SHARE] = 1.0
                terms[y, j, FIRST] = -timing * f
            else:
                summed = 0.0
                for i in range(series.count[s]):
                    b = a + i
                    weight = 1.0 if kind == NUMBERS else tables.stock_wt[y, b]
                    fished, natural = timing * fishing[y, b], timing * m[y, b]
                    if kind == SSB:
                        weight *= tables.maturity[y, b]
                        fished = tables.f_spawn[y, b] * fishing[y, b]
                        natural = tables.m_spawn[y, b] * m[y, b]
                    part = weight * math.exp(log_n[y, b] - value - fished - natural)
                    terms[y, j + i, SHARE], summed = part, summed + part
                    terms[y, j + i, FIRST] = -fished
                for i in range(series.count[s]):
                    terms[y, j + i, SHARE] /= summed
                value += math.log(summed)
            if series.q[s] >= 0:
                value += theta[series.q[s]]
            residual[y, s] = value - observed[y, s]
