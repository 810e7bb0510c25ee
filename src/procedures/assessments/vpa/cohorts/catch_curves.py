"""Total mortality from how fast numbers fall with age. Tables are (..., year, age)."""

import numpy as np

from mse.data.observations import Observations
from mse.numerics.arrays import Array, log_positive, ratio, total
from mse.numerics.line_fit import Line


def recruited_ages(data: Observations) -> tuple[int, int]:
    """From the age after the most caught, or the first Fbar age if later, to the oldest true."""
    ages, catch_n, _ = data.aged()
    recent = np.nan_to_num(catch_n[0, -10:, : len(ages) - ages.plus_group])
    peak = ages.first + int(total(ratio(recent, total(recent)[:, None], 0.0), axis=0).argmax())
    first = min(max(peak + 1, ages.fbar[0]), ages.oldest_true - 2)
    return max(first, ages.first), ages.oldest_true


def by_cohort(table: Array) -> Array:
    """A row for each cohort, the oldest first, with NaN where it is outside the table."""
    years, ages = table.shape[-2:]
    cohorts = np.full((*table.shape[:-2], years + ages - 1, ages), np.nan)
    for age in range(ages):
        cohorts[..., ages - 1 - age : years + ages - 1 - age, age] = table[..., age]
    return cohorts


def catch_curves(numbers: Array) -> Line:
    """The line of each row's log numbers on age, through its positive values."""
    return Line.fit(np.arange(numbers.shape[-1]), log_positive(numbers), numbers > 0)


def regression_z(numbers: Array) -> tuple[Array, Array, Array]:
    """Minus the slope of each row's log numbers on age, its standard error, and its points."""
    line = catch_curves(numbers)
    points = line.total_weight
    se = np.sqrt(ratio(line.squares, np.maximum(points - 2, 0) * line.sxx))
    return np.where(points >= 3, -line.slope, np.nan), se, points


def heincke_z(numbers: Array) -> Array:
    """From the share of each row that is older than its first age. The last is a plus group."""
    return -log_positive(ratio(total(numbers[..., 1:]), total(numbers)))


def chapman_robson_z(numbers: Array) -> Array:
    """From each row's mean age, by maximum likelihood, with the last age as a plus group."""
    lived = total(numbers * np.arange(numbers.shape[-1]))
    return -log_positive(ratio(lived, lived + total(numbers[..., :-1])))
