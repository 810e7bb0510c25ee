"""Closed years, for the VPAs that reach a year's stock only through its catch.

Laurec-Shepherd tuning divides an index by the catch, and separable VPA fits ratios of catches. Both
have a limit as a year's catch goes to zero, and a closed year is given that limit: it is fitted
with a token catch, whose F is then set to zero. Over a longer closure the ages that we give the
tokens would set the answer, so it is left as it is.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mse.data.belief import Belief, Memory
from mse.data.estimates import StockAtAge
from mse.data.observations import Observations
from mse.numerics.arrays import Array, dense, ratio, total
from mse.population.catch_equation import baranov
from procedures.assessments.vpa.cohorts.passes import add_plus_group

_TOKEN = 1e-7
"""The token catch over that of the last fished year."""
_MOST_YEARS = 2


def through_closures(
    data: Observations,
    fit: Callable[[Observations], Belief[Memory]],
    refits: int,
    at_the_end: bool = True,
) -> Belief[Memory]:
    """Fit a block, and then again with a token catch in each year of a short closure.

    The token has the ages that the last fished year's F would take from the numbers of the fit
    before, so more `refits` bring it closer to the stock that it gives. Unless `at_the_end`, a
    closure that lasts to the last year is left as it is.
    """
    belief = fit(data)
    if data.aged()[1].any(axis=2).all():
        return belief
    before, after = _fished_years_about(data)
    bridged = _in_closure(before, after) & (after - before <= _MOST_YEARS + 1)
    bridged &= at_the_end | (after < data.n_years)
    for _ in range(refits if bridged.any() else 0):
        belief = fit(_with_tokens(data, belief, bridged, np.maximum(before, 0)))
        _close(data, belief.estimates_at_age(), bridged & belief.ok[:, None])
    return belief


def long_closures(data: Observations, at_the_end: bool = True) -> str:
    """The years of one replicate's closures that are too long to be given token catches."""
    before, after = (each[0] for each in _fished_years_about(data))
    left = _in_closure(before, after) & (after - before > _MOST_YEARS + 1)
    return ", ".join(map(str, data.years[left & (at_the_end | (after < data.n_years))]))


def _fished_years_about(data: Observations) -> tuple[Array, Array]:
    """The positions of the nearest fished years up to each and from each: (replicate, year)."""
    fished = np.broadcast_to(data.aged()[1].any(axis=2), data.catch.shape)
    at = np.arange(data.n_years)
    after = np.minimum.accumulate(np.where(fished, at, at.size)[:, ::-1], axis=1)[:, ::-1]
    return np.maximum.accumulate(np.where(fished, at, -1), axis=1), after


def _in_closure(before: Array, after: Array) -> Array:
    return (before >= 0) & (before < after)


def _close(data: Observations, stock: StockAtAge, bridged: Array) -> None:
    """Take the tokens' F away, and carry the plus group through those years as any VPA does."""
    stock.f[bridged] = 0.0
    _, catch_n, biology = data.aged()
    catch_n, m = dense(catch_n, stock.f.shape), dense(biology.m, stock.f.shape)
    for r in np.flatnonzero(bridged.any(axis=1) & stock.ages.plus_group):
        add_plus_group(stock.stock_n[r], stock.f[r], catch_n[r], m[r])


def _with_tokens(
    data: Observations, belief: Belief[Memory], bridged: Array, before: Array
) -> Observations:
    stock, (_, catch_n, biology) = belief.estimates_at_age(), data.aged()
    catch_n = dense(catch_n, stock.f.shape)
    earlier, f = (np.take_along_axis(x, before[..., None], axis=1) for x in (catch_n, stock.f))
    with np.errstate(all="ignore"):  # A failed fit may hold anything.
        taken = np.where(belief.ok[:, None, None], baranov(stock.stock_n, f, biology.m), earlier)
    tokens = _TOKEN * taken * ratio(total(earlier), total(taken), 0.0)[..., None]
    return replace(
        data,
        catch_n=np.where(bridged[..., None], tokens, catch_n),
        catch=np.where(bridged, total(tokens * biology.catch_wt), data.catch),
    )
