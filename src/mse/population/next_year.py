"""The step from one year to the next: survive, grow older, recruit. Age is the last axis."""

import numpy as np

from mse.data.estimates import StockAtAge
from mse.numerics.arrays import Array


def next_year(stock_n: Array, z: Array, plus_group: bool, recruits: Array | float = 0.0) -> Array:
    """Numbers on 1 January, from those a year before and that year's total mortality `z`.

    `recruits` have no age axis.
    """
    return grow_older(stock_n * np.exp(-z), plus_group, recruits)


def grow_older(survivors: Array, plus_group: bool, recruits: Array | float = 0.0) -> Array:
    """Numbers on 1 January, from those alive the day before and the recruits."""
    stock_n = np.empty_like(survivors, order="C")
    stock_n[..., 0] = recruits
    stock_n[..., 1:] = survivors[..., :-1]
    if plus_group:
        stock_n[..., -1] += survivors[..., -1]
    return stock_n


def survivors(stock: StockAtAge) -> Array:
    """Numbers on 31 December: (replicate, year, age)."""
    return stock.stock_n * np.exp(-stock.f - stock.biology.m[:, : stock.n_years])


def year_after(stock: StockAtAge, recruits: Array | float = 0.0) -> Array:
    """Numbers on 1 January after a history's last year: (replicate, age)."""
    last = stock.between(stock.last_year, stock.last_year)
    return grow_older(survivors(last)[:, 0], stock.ages.plus_group, recruits)


def equilibrium_numbers(z: Array, plus_group: bool) -> Array:
    """Numbers on 1 January for each recruit, under total mortality (replicate, age)."""
    numbers = np.exp(z - np.cumsum(z, axis=1))
    if plus_group:
        numbers[:, -1] /= -np.expm1(-z[:, -1])
    return numbers
