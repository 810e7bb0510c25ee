"""The length at first capture, the mean length above it, and its reference (ICES 2013)."""

import numpy as np

from mse.data.lengths import Lengths, first_capture
from mse.numerics.arrays import Array, dense, total
from mse.numerics.compiled import kernel

POOLED_YEARS = 5
OLDEST_SAMPLE = 2
"""The years by which the length samples may end before the catches."""


def pooled_first_capture(lengths: Lengths, years: tuple[int, int] | None = None) -> Array:
    """Lc of some `years` together, or else of the last `POOLED_YEARS`: (replicate,)."""
    first, last = years or (lengths.last_year - POOLED_YEARS + 1, lengths.last_year)
    pooled = total(np.nan_to_num(lengths.since(first).until(last).numbers), axis=1)
    return first_capture(pooled, lengths.classes)


def mean_length(lengths: Lengths, lc: Array, years: int | None = None) -> Array:
    """The mean length of fish at or above `lc` (replicate,) in the last `years`, or in all.

    The result is (replicate, year), and NaN where there are no such fish.
    """
    recent = lengths.since(lengths.last_year - years + 1) if years else lengths
    numbers = dense(recent.numbers)
    means = _mean_above(numbers, dense(lengths.classes), dense(lc, (len(numbers),)))
    return means if recent.mean_error is None else means * recent.mean_error


def length_at_f_equals_m(linf: float, lc: Array, m_over_k: float) -> Array:
    """The mean length above Lc in equilibrium with F = M (Beverton and Holt 1957)."""
    return (linf + 2 * m_over_k * lc) / (1 + 2 * m_over_k)


@kernel
def _mean_above(numbers: Array, classes: Array, lc: Array) -> Array:
    means = np.empty(numbers.shape[:2])
    for r in range(numbers.shape[0]):
        for y in range(numbers.shape[1]):
            count = length = 0.0
            for c in range(classes.size):
                if classes[c] >= lc[r]:
                    count += numbers[r, y, c]
                    length += numbers[r, y, c] * classes[c]
            means[r, y] = length / count
    return means
