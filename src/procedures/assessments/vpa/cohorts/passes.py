"""One replicate's VPA, on (year, age) tables whose last age may be a plus group."""

import math

import numpy as np

from mse.numerics.arrays import Array
from mse.numerics.compiled import kernel
from mse.population.back_calculation import back_one_year, numbers_at_start
from mse.status import Status

HIGHEST_F = 20.0
"""An F beyond this leaves one fish in 500 million: the fit has run away."""
RUNAWAY = 1e5
"""Survivors this many times the largest catch are growing without limit."""


@kernel
def last_cell(cohort: int, years: int, ages: int) -> tuple[int, int]:
    """The year and true age at which a cohort leaves the table. A cell's is y + oldest - a."""
    y = min(cohort, years - 1)
    return y, y + ages - 1 - cohort


@kernel
def last_fished(catch: Array, ages: int) -> int:
    """The position of the last year with a catch at a true age, or -1."""
    for y in range(catch.shape[0] - 1, -1, -1):
        for a in range(ages):
            if catch[y, a] > 0:
                return y
    return -1


@kernel
def back_from_f(
    catch: Array,
    m: Array,
    last_f: Array,
    oldest_f: Array,
    f_ages: int,
    f_ratio: float,
    exact: bool,
    first: int,
    last: int,
    n: Array,
    f: Array,
) -> None:
    """Fill `n` and `f` from year `last` back to `first` (Darby and Flatman 1994, section 7).

    `last_f` is by true age and `oldest_f` by year. Where both are NaN, the oldest true age has
    `f_ratio` times the mean F of the `f_ages` below it. A cell with no catch and no survivors gets
    N = 0, and hands its terminal F down the cohort.
    """
    oldest = last_f.size - 1
    for y in range(last, first - 1, -1):
        if y < last:
            back_one_year(catch, m, oldest + 1, exact, y, n, f)
        for a in range(oldest + 1):
            if y < last and a < oldest and n[y + 1, a + 1] > 0:
                continue
            if y == last and (a < oldest or last_f[a] > 0):
                rate = last_f[a]
            elif a < oldest:
                rate = f[y + 1, a + 1]
            elif oldest_f[y] > 0:
                rate = oldest_f[y]
            else:
                rate = 0.0
                for younger in range(oldest - f_ages, oldest):
                    rate += f_ratio * f[y, younger] / f_ages
            # After a closure a cohort has no terminal F, and borrows that of the nearest age.
            if rate == 0 and catch[y, a] > 0:
                rate = last_f[min(a, oldest - 1)]
                for younger in range(a):
                    rate = f[y, younger] if f[y, younger] > 0 else rate
            n[y, a], f[y, a] = numbers_at_start(catch[y, a], rate, m[y, a]), rate


@kernel
def complete(catch: Array, m: Array, ages: int, last: int, n: Array, f: Array) -> int:
    """Fill the cells that no catch speaks for, and the plus group. Returns a status.

    A cohort lives on unfished after its last catch, and one that was never caught has the
    geometric mean recruitment. Years after `last` had no catch at all.
    """
    logs, count, sound = 0.0, 0, True
    for y in range(last + 1):
        if n[y, 0] > 0:
            logs, count = logs + math.log(n[y, 0]), count + 1
    for y in range(catch.shape[0]):
        for a in range(ages):
            if y > last or n[y, a] == 0:
                n[y, a] = f[y, a] = 0.0
                if a == 0:
                    n[y, a] = math.exp(logs / count) if count else np.nan
                elif y > 0:
                    n[y, a] = n[y - 1, a - 1] * math.exp(-f[y - 1, a - 1] - m[y - 1, a - 1])
            sound = sound and f[y, a] <= HIGHEST_F and n[y, a] < np.inf
    if catch.shape[1] > ages:
        add_plus_group(n, f, catch, m)
    return Status.OK.value if sound else Status.NO_SOLUTION.value


@kernel
def add_plus_group(stock_n: Array, f: Array, catch_n: Array, m: Array) -> None:
    """Give the last age of (year, age) tables the F of the age below, and N from its catch."""
    plus = f.shape[1] - 1
    for y in range(f.shape[0]):
        f[y, plus] = f[y, plus - 1] if f[y, plus - 1] > 0 else f[y, plus - 2]
        stock_n[y, plus] = numbers_at_start(catch_n[y, plus], f[y, plus], m[y, plus])
        # With no fishing the catch says nothing of the plus group, so it is carried forward.
        if f[y, plus] == 0 and y > 0:
            for a in (plus - 1, plus):
                stock_n[y, plus] += stock_n[y - 1, a] * np.exp(-f[y - 1, a] - m[y - 1, a])
