"""SP-Key: the assessment's own numbers at age weight the key (ICES 1999, section 4.4)."""

from dataclasses import replace

import numpy as np

from mse.data.belief import Belief, Memory
from mse.data.estimates import StockAtAge
from mse.numerics.arrays import Array, mean
from mse.population.catch_equation import survival_to
from mse.population.next_year import next_year
from procedures.assessments.wrappers.aged_lengths.aged_data import LengthFrequencies
from procedures.assessments.wrappers.aged_lengths.key import through_key


def rekeyed(
    sources: list[LengthFrequencies], at_age: list[Array], belief: Belief[Memory], first_pass: bool
) -> list[Array]:
    """Each source by the key that the estimates imply. A failed fit keeps the ages that it had.

    Gaps that the starting conversion left can wreck the first fit, so the `first_pass` then builds
    its key from a stock in equilibrium with F equal to M.
    """
    stock, usable = belief.estimates_at_age(), belief.ok[:, None, None]
    m = stock.biology.m[:, : stock.n_years]
    steady = np.exp(2 * (m - np.cumsum(m, axis=2)))
    stock = replace(
        stock, stock_n=np.where(usable, stock.stock_n, steady), f=np.where(usable, stock.f, m)
    )
    again = []
    for source, before in zip(sources, at_age, strict=True):
        alive = _strength(stock, source.years, source.timing)
        alive = _unpooled(alive, stock, source.years, before.shape[2])
        keyed = through_key(source.numbers, source.length_at_age, alive)
        again.append(np.where(usable | first_pass, keyed, before))
    return again


def _strength(stock: StockAtAge, years: range, timing: tuple[float, float]) -> Array:
    """Mean numbers over a part of each of `years`: (replicate, year, age).

    A year after the estimates has their survivors, mean recruitment and the last year's Z.
    """
    z = stock.f + stock.biology.m[:, : stock.n_years]
    alive = [stock.stock_n * survival_to(timing, z)]
    numbers = stock.stock_n[:, -1]
    for _ in range(stock.last_year + 1, years.stop):
        numbers = next_year(numbers, z[:, -1], stock.ages.plus_group, mean(stock.recruits))
        alive.append((numbers * survival_to(timing, z[:, -1]))[:, None])
    start = years.start - stock.first_year
    return np.concatenate(alive, axis=1)[:, start : start + len(years)]


def _unpooled(alive: Array, stock: StockAtAge, years: range, n_ages: int) -> Array:
    """Spread a plus group over `n_ages` ages in all, as if its Z had always been that year's."""
    older = n_ages - alive.shape[2]
    if not older:
        return alive
    at = np.minimum(np.array(years) - stock.first_year, stock.n_years - 1)
    z = (stock.f[:, at, -1] + stock.biology.m[:, at, -1])[..., None]
    reaching = np.exp(-z * np.arange(older + 1))
    shares = -np.diff(reaching, append=0.0)
    return np.concatenate([alive[..., :-1], alive[..., -1:] * shares], axis=2)
