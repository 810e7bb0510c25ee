"""What separable VPA's kernels take, and what a fit leaves. A cell is (year, true age)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mse.numerics.arrays import Array


class SeparableControl(NamedTuple):
    """The settings."""

    reference: int
    """The position of the age whose selection is 1."""
    terminal_f: float
    """F at that age in the last year; NaN for the mean of the years before."""
    terminal_s: float
    """Selection at the oldest true age."""
    f_years: int
    """The years that the mean F covers."""
    year_weights: Array
    """The weights of the last pairs of years."""
    age_weights: Array
    """The weight of each pair of ages; NaN for automatic weights."""
    seed_vpa: bool
    """Whether the result is the VPA that starts from the model's survivors."""
    exact: bool
    """Whether that VPA solves Baranov's equation."""


class SeparableTables(NamedTuple):
    """One replicate's tables. After a fit they hold its solution, for the diagnostics."""

    log_catch: Array
    """Log catch numbers, by cell."""
    f: Array
    """The model's own F, by cell."""
    n: Array
    """Its numbers on 1 January."""
    log_exploitation: Array
    """Its ln(catch / N)."""
    slope: Array
    """The derivative of that with respect to ln F."""
    residual: Array
    """Observed less fitted log catch ratios: (pair of years, pair of ages)."""
    year_weight: Array
    """The weight of each pair of years."""
    age_weight: Array
    """The weight of each pair of ages."""
    log_effects: Array
    """The unknowns: ln Fo of each year, and then ln S of each age."""
    change: Array
    """Their next move."""
    squares: Array
    """The first and the last sum of squared residuals."""
    yields: Array
    """The catch in weight, by year."""


def new_tables(years: int, ages: int) -> SeparableTables:
    """Room for one replicate."""
    shapes = [(years, ages)] * 5 + [(years - 1, ages - 1), (years - 1,), (ages - 1,)]
    return SeparableTables(
        *(np.zeros(shape) for shape in [*shapes, years + ages, years + ages, 2, years])
    )


@dataclass(frozen=True)
class SeparableFit:
    """What a fit leaves: the tables of its last replicate."""

    control: SeparableControl
    tables: SeparableTables
