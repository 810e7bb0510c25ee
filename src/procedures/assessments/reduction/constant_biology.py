"""Biology from a few parameters, for a stock whose files have no tables by age."""

import math

import numpy as np
from scipy.special import expit

from mse.data.biology import Biology
from mse.numerics.arrays import Array
from mse.parts.settings import Interval, Positive, Range
from mse.population.growth import Growth, normal_shares, von_bertalanffy
from mse.population.selection import LOGIT_95


def ogive(values: Array, points: tuple[float, float]) -> Array:
    """The logistic curve that is 50% and 95% at two points; a knife edge if they are equal."""
    half, most = points
    if half == most:
        return (values >= half).astype(float)
    return logistic(values, half, most)


def logistic(values: Array, half: Array | float, most: Array | float) -> Array:
    """The curve that is 50% at `half`, and 95% at `most`."""
    return expit(LOGIT_95 * (values - half) / (most - half))


class ConstantBiology(Growth):
    """Constant natural mortality and von Bertalanffy growth. Fish spawn on 1 January."""

    m: Positive
    """Natural mortality (per year)."""
    weight_a: Positive = 1e-5
    """Weight (kg) is `weight_a` times length (cm) to the power `weight_b`."""
    weight_b: Positive = 3.0
    """The power of length in weight."""
    maturity_ages: Interval | None = None
    """The ages at which 50% and 95% are mature. Left out, maturity is the selection pattern."""
    ages: Range | None = None
    """The first age and the plus group. Left out, from 1 until 2% of unfished recruits remain."""

    @property
    def age_range(self) -> tuple[int, int]:
        """The first age and the plus group."""
        return self.ages or (1, min(max(math.ceil(4 / self.m), 4), 100))

    def length(self, ages: Array) -> Array:
        """Mean length at each age."""
        return von_bertalanffy(ages, self.linf, self.k, self.t0)

    def biology(self, ages: Array, selectivity: Array, n_years: int) -> Biology:
        """The same tables in every year, with one weight for the stock and the catch."""
        weight = self.weight_a * self.length(ages) ** self.weight_b
        maturity = ogive(ages, self.maturity_ages) if self.maturity_ages else selectivity
        ones = np.ones((1, n_years, ages.size))
        return Biology(
            m=ones * self.m,
            maturity=ones * maturity,
            stock_wt=ones * weight,
            landings_wt=ones * weight,
            discards_wt=ones * weight,
            landed_fraction=ones,
            f_spawn=ones * 0.0,
            m_spawn=ones * 0.0,
        )

    def length_key(self, ages: Array, classes: Array) -> Array:
        """The share of each age in each length class at mid-year, tails folded in: (age, class)."""
        edges = np.concatenate([[-np.inf], (classes[1:] + classes[:-1]) / 2, [np.inf]])
        mean = self.length(ages + 0.5)
        return normal_shares(edges, mean, self.cv * mean)
