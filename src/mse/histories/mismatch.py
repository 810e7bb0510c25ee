"""The check `past_mismatch`: whether the true past is the one that was assessed and reported."""

import numpy as np

from mse.data.estimates import StockAtAge
from mse.data.observations import Observations
from mse.notes import note, warn
from mse.numerics.arrays import Array, ratio, total
from mse.population.catch_equation import baranov

FITTED_CATCH = 0.02
"""How far the median history's catch may be from the one that was fitted, as a share."""
FITTED_SSB = 0.1
"""The same for its SSB."""
_CATCH_DATA = 0.25
"""A statistical model smooths the catches, and a sound one misses single years by a fifth."""
_REPORTED_TOTAL = 0.5
"""Old totals and mean weights often disagree, by a quarter for North Sea herring."""
_ONLY_LANDINGS = 0.25
"""How near the weight of the landings at age a total must be, to be taken for it."""


def catch_weight(stock: StockAtAge, reported: Array | float = 1.0) -> Array:
    """The `reported` share of the catch that Baranov's equation gives (t): (replicate, year)."""
    biology = stock.biology.years(0, stock.n_years)
    return total(baranov(stock.stock_n, stock.f, biology.m) * reported * biology.catch_wt)


def median_ratio(histories: Array, reference: Array) -> Array:
    """Each year's median of (replicate, year) over a reference; 1 where that has no value."""
    ratios = ratio(histories, reference, 1.0)
    ratios = np.where((reference == 0) & (histories > 0), np.inf, ratios)
    return np.median(np.where(np.isnan(ratios), 1.0, ratios), axis=0)


def warn_if_apart(
    what: str, ratios: Array, first_year: int, reference: str, limit: float, why: str
) -> None:
    """Warn if the yearly `ratios` of `what` to a `reference` leave 1 by more than `limit`."""
    if not (count := int(np.sum(np.abs(ratios - 1) > limit))):
        return
    worst = int(np.abs(ratios - 1).argmax())
    size = f"{ratios[worst]:.2f} times it" if np.isfinite(ratios[worst]) else "where that is zero"
    warn(
        "past_mismatch",
        f"The true {what} of the past is over {limit:.0%} from {reference} in {count} of "
        f"{ratios.size} years, at worst in {first_year + worst}, {size}. {why}",
    )


def check_reported_catch(catch: Array, data: Observations, first_year: int, why: str) -> None:
    """Set the histories' catch (replicate, year), from `first_year`, against the files'."""
    start = first_year - data.first_year
    years = slice(start, start + catch.shape[1])
    ratios = median_ratio(catch, data.catch[:, years])
    warn_if_apart("catch", ratios, first_year, "the reported catch", _CATCH_DATA, why)
    if "reported_catch" in data.series:
        _check_total(data, years, first_year)


def _check_total(data: Observations, years: slice, first_year: int) -> None:
    """Set the sum of products against the files' total, which may leave the discards out."""
    reported = data.series["reported_catch"][:, years]
    ratios = median_ratio(data.catch[:1, years], reported)
    if data.landings is not None:
        landed = np.abs(ratio(data.landings[:1, years], reported)[0] - 1) <= _ONLY_LANDINGS
        if count := np.sum(landed & (ratios > 1 + _REPORTED_TOTAL)):
            note(
                f"In {count} year(s) the reported total is far below the catch at age, but near "
                "its landings, so it is taken to leave the discards out."
            )
        ratios = np.where(landed, 1.0, ratios)
    short = ratios.min() >= 1 - _ONLY_LANDINGS
    warn_if_apart(
        "catch",
        ratios,
        first_year,
        "the reported total",
        _REPORTED_TOTAL,
        "It follows the numbers and weights at age, whose products do not add up to that total. "
        + "The total falls short, as it would if it left out discards. " * bool(short)
        + "If the tables by age are right, so is the run: set stock.ignore_total=true, which "
        "changes no result. If the total is right, correct the numbers or weights at age.",
    )
