"""Histories that take the catch at every age exactly."""

from dataclasses import replace

import numpy as np

from mse.data.estimates import StockAtAge
from mse.numerics.arrays import Array, dense
from mse.numerics.compiled import kernel
from mse.population.back_calculation import back_from_survivors, exact_step
from mse.population.schedule import row


def exact_history(fit: StockAtAge, ends: Array, catch_n: Array) -> StockAtAge:
    """Step back through the catches from each cohort's survivors, by Baranov's equation.

    Of `ends` (replicate, year, age) only the last year, the oldest true age and the plus group are
    read. As in a VPA, each year's plus group comes from its own catch, and need not follow from the
    year before: one that was carried forward would take a catch that nobody reported.
    """
    stock_n, f = np.array(fit.stock_n, order="C"), np.array(fit.f, order="C")
    m = dense(fit.biology.m[:, : fit.n_years])
    true_ages = len(fit.ages) - fit.ages.plus_group
    _rebuild(stock_n, f, dense(ends), dense(catch_n), m, true_ages)
    return replace(fit, stock_n=stock_n, f=f)


@kernel
def _rebuild(stock_n: Array, f: Array, ends: Array, catch_n: Array, m: Array, ages: int) -> None:
    size, years, classes = stock_n.shape
    for r in range(size):
        rm, rc = row(m, r), row(catch_n, r)
        back_from_survivors(
            catch_n[rc], m[rm], ends[r], ages, True, np.int64(0), years - 1, stock_n[r], f[r]
        )
        for y in range(years if classes > ages else 0):
            stock_n[r, y, ages], left = 0.0, ends[r, y, ages]
            if left > 0:
                stock_n[r, y, ages], f[r, y, ages] = exact_step(
                    left, catch_n[rc, y, ages], m[rm, y, ages]
                )
