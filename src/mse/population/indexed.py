"""What a survey indexes, for fitting its catchability and for simulating it."""

import numpy as np

from mse.data.biology import Biology
from mse.data.estimates import StockAtAge
from mse.data.survey import Survey, SurveyKind
from mse.numerics.arrays import Array, ratio, total
from mse.population.catch_equation import baranov, survival_to


def index_weights(kind: SurveyKind, biology: Biology, selectivity: Array) -> Array:
    """What one fish adds to an index of biomass (kg): (replicate, year, age).

    Exploitable biomass is in catch weights, under `selectivity` scaled to a peak of 1. That has
    any scale, and broadcasts to the result. A catchability holds only for the selectivity that it
    was fitted under, so an index must be simulated under the same one.
    """
    if kind == "ssb":
        return biology.stock_wt * biology.maturity
    if kind == "abundance":
        return np.ones_like(biology.stock_wt)
    if kind == "exploitable":
        return biology.catch_wt * ratio(selectivity, selectivity.max(axis=-1, keepdims=True), 0.0)
    return biology.stock_wt


def fished_biomass(mid_year: Array, f: Array, catch_wt: Array) -> Array:
    """SAM's exploitable biomass: mid-year numbers under F over its sum. Age is the last axis."""
    return total(mid_year * catch_wt * ratio(f, total(f)[..., None], 0.0))


def mortality_before(survey: Survey, biology: Biology) -> tuple[Array, Array]:
    """The shares of F and of M that precede a survey's midpoint, or for SSB precede spawning.

    Both are (replicate or 1, year, age). They serve a model that takes a survey at one instant.
    """
    if survey.kind == "ssb":
        return biology.f_spawn, biology.m_spawn
    middle = np.full((1, *biology.m.shape[1:]), sum(survey.timing) / 2)
    return middle, middle


def indexed(survey: Survey, stock: StockAtAge, selectivity: Array | None = None) -> Array:
    """What a survey is proportional to, in each year of `stock`: (replicate, year, survey age).

    Fish are averaged over the survey's period, and SSB is at spawning time. `selectivity`
    (replicate or 1, age) is that of an index of exploitable biomass in every year. Left out, it is
    each year's own F at age, under which a year without fishing has no index: that suits a look at
    the residuals, but not a catchability to simulate with.
    """
    if survey.kind == "ssb":
        return stock.ssb[:, :, None]
    if survey.kind == "fbar":
        return stock.fbar[:, :, None]
    biology = stock.biology.years(0, stock.n_years)
    if survey.kind == "catch":
        return total(baranov(stock.stock_n, stock.f, biology.m) * biology.catch_wt)[:, :, None]
    numbers = stock.stock_n * survival_to(survey.timing, stock.f + biology.m)
    if survey.ages:
        return numbers[:, :, stock.ages.span(*survey.ages)]
    by_year = stock.f if selectivity is None else selectivity[:, None]
    return total(numbers * index_weights(survey.kind, biology, by_year))[:, :, None]
