"""Histories that obey the catch and survival equations exactly."""

from dataclasses import replace

import numpy as np

from mse.data.estimates import StockAtAge
from mse.numerics.arrays import Array, dense
from mse.numerics.compiled import kernel
from mse.population.back_calculation import back_from_survivors, exact_step
from mse.population.schedule import row


def exact_history(
    fit: StockAtAge, ends: Array, catch_n: Array, carry_plus_group: bool
) -> StockAtAge:
    """Step back through the catches from each cohort's survivors, by Baranov's equation.

    Of `ends` (replicate, year, age) only the last year, the oldest true age and the plus group are
    read. A VPA's plus group is estimated afresh each year, so it does not follow from the year
    before. With `carry_plus_group` it keeps the fit's F, and is carried forward from the first.
    """
    stock_n, f = np.array(fit.stock_n, order="C"), np.array(fit.f, order="C")
    m = dense(fit.biology.m[:, : fit.n_years])
    true_ages = len(fit.ages) - fit.ages.plus_group
    _rebuild(stock_n, f, dense(ends), dense(catch_n), m, true_ages, carry_plus_group)
    return replace(fit, stock_n=stock_n, f=f)


@kernel
def _rebuild(
    stock_n: Array, f: Array, ends: Array, catch_n: Array, m: Array, ages: int, carry: bool
) -> None:
    size, years, classes = stock_n.shape
    for r in range(size):
        rm, rc = row(m, r), row(catch_n, r)
        back_from_survivors(
            catch_n[rc], m[rm], ends[r], ages, True, np.int64(0), years - 1, stock_n[r], f[r]
        )
        for y in range(years if not carry and classes > ages else 0):
            stock_n[r, y, ages], left = 0.0, ends[r, y, ages]
            if left > 0:
                stock_n[r, y, ages], f[r, y, ages] = exact_step(
                    left, catch_n[rc, y, ages], m[rm, y, ages]
                )
        for y in range(years - 1 if carry and classes > ages else 0):
            stock_n[r, y + 1, ages] = 0.0
            for a in (ages - 1, ages):
                stock_n[r, y + 1, ages] += stock_n[r, y, a] * np.exp(-f[r, y, a] - m[rm, y, a])
