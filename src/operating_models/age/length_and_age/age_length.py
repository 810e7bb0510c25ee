"""Fishing and growth in cells of age and length (ICES 1999, section 2.5).

The state is `shares` (replicate, age, class): how each age is spread over the length classes. F in
a cell is `full_f`, the F at full selection, times the selection of its class, and times a factor
`by_age` that only scenarios move from 1. F at age is the rate that would leave as many survivors as
the cells do.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mse.data.ages import Ages
from mse.numerics.arrays import Array, dense
from mse.numerics.compiled import kernel
from mse.population.catch_equation import catch_slope
from mse.population.growth import LengthAtAge
from mse.population.schedule import row
from operating_models.age.life_table import Traits

_PLUS_GROUP_YEARS = 60  # After these the lengths of a cohort have stopped changing.


class FishedYear(NamedTuple):
    """What one year's fishing and growth lead to."""

    f: Array
    """F at age (per year): (replicate, age)."""
    catch_n: Array
    """The catch in numbers: (replicate, age)."""
    by_length: Array
    """The numbers on 1 January, the survivors and the catch: (replicate, 3, class)."""
    shares: Array
    """Next year's shares: (replicate, age, class)."""


@dataclass(frozen=True)
class AgeLengthGrid:
    """The cells of age and length, with the selection and growth that act on them."""

    ages: Ages
    """The age classes."""
    selection: Array
    """Selection by length: (replicate or 1, class)."""
    recruits: Array
    """The share of the recruits in each class: (replicate or 1, class)."""
    growth: Array
    """A year's moves between classes, as from `beta_growth`."""

    @classmethod
    def of(cls, ages: Ages, lengths: LengthAtAge, traits: Traits, cv: float) -> "AgeLengthGrid":
        """The cells of a life history selected by length."""
        growth = beta_growth(lengths.classes, traits.linf, traits.k, cv)
        return cls(ages, dense(lengths.selection), dense(lengths.stock_key[:, 0]), growth)

    def full_f(
        self, shares: Array, by_age: Array, m: Array, fbar: Array, biomass: Array, catch: Array
    ) -> Array:
        """The F at full selection that gives `fbar`, or less if `biomass` yields `catch` first."""
        span, size = self.ages.span(*self.ages.fbar), shares.shape[:1]
        return _full_f(
            shares,
            self.selection,
            dense(by_age),
            dense(m),
            span.start,
            span.stop,
            dense(fbar, size),
            dense(biomass, shares.shape[:2]),
            dense(catch, size),
        )

    def fish(
        self, shares: Array, by_age: Array, m: Array, full_f: Array, numbers: Array
    ) -> FishedYear:
        """Fish `numbers` (replicate, age) for a year, and let the survivors grow."""
        fixed = self.selection, self.recruits, self.growth
        return FishedYear(*_fish(shares, *fixed, dense(by_age), dense(m), full_f, dense(numbers)))

    def per_recruit(self, m: Array, full_f: Array) -> Array:
        """Numbers (replicate, age, class) in equilibrium with an F at full selection."""
        return _per_recruit(self.selection, self.recruits, self.growth, dense(m), full_f)


def beta_growth(classes: Array, linf: Array, k: Array, cv: float) -> Array:
    """The share of each class that is in each class a year on: (replicate, class, class).

    It is Beta(3, 3) about von Bertalanffy's next length. The range is the one that keeps the
    spread of an unfished cohort at `cv` times its mean, so a fish near Linf may shrink a little.
    """
    width, kept = classes[1] - classes[0], np.exp(-k)
    mean = linf + (classes - linf) * kept
    # Rounding to classes adds a twelfth of their width squared, and Beta(3, 3) has 1/28 of its own.
    variance = cv**2 * (mean**2 - (kept * classes) ** 2) - width**2 / 12
    span = np.maximum(np.sqrt(28 * np.maximum(variance, 0.0)), 2 * width)
    x = np.clip((classes[:-1] + width / 2 - mean[..., None]) / span[..., None] + 0.5, 0, 1)
    return dense(np.diff(x**3 * (10 - 15 * x + 6 * x**2), prepend=0.0, append=1.0))


@kernel
def _losses(rate: float, selection: Array, lost: Array) -> None:
    """The share of each class that fishing alone would kill."""
    for c in range(selection.size):
        lost[c] = -math.expm1(-rate * selection[c])


@kernel
def _grow(survivors: Array, growth: Array, grown: Array) -> None:
    """Add the survivors of each class to the classes that they grow into."""
    for c in range(survivors.size):
        fish = survivors[c]
        if fish > 0:
            for to in range(grown.size):
                grown[to] += fish * growth[c, to]


@kernel
def _full_f(
    shares: Array,
    selection: Array,
    by_age: Array,
    m: Array,
    start: int,
    stop: int,
    fbar: Array,
    biomass: Array,
    catch: Array,
) -> Array:
    """Newton's method from zero. Fbar and catch are both concave, so neither is overshot."""
    size, n_ages, classes = shares.shape
    found, lost = np.zeros(size), np.empty(classes)
    for r in range(size):
        s, factors, by_catch = (
            selection[row(selection, r)],
            by_age[row(by_age, r)],
            catch[r] < np.inf,
        )
        first, last = (0, n_ages) if by_catch else (start, stop)
        for _ in range(200):
            full_f, mean_f, f_slope, taken, taken_slope = found[r], 0.0, 0.0, 0.0, 0.0
            for a in range(first, last):
                if a == first or factors[a] != factors[a - 1]:
                    _losses(full_f * factors[a], s, lost)
                if start <= a < stop:
                    killed = exposed = 0.0
                    for c in range(classes):
                        killed += shares[r, a, c] * lost[c]
                        exposed += shares[r, a, c] * (1 - lost[c]) * s[c]
                    mean_f -= math.log1p(-killed) / (stop - start)
                    f_slope += factors[a] * exposed / (1 - killed) / (stop - start)
                natural = m[row(m, r), a]
                spared = math.exp(-natural)
                for c in range(classes if by_catch else 0):
                    if shares[r, a, c] == 0:
                        continue
                    rate, deaths = factors[a] * s[c], 1 - spared * (1 - lost[c])
                    z, weight = full_f * rate + natural, biomass[r, a] * shares[r, a, c]
                    f_share = full_f * rate / z
                    taken += weight * f_share * deaths
                    taken_slope += weight * rate * catch_slope(f_share, deaths, z)
            step = (fbar[r] - mean_f) / f_slope
            if by_catch:
                step = min(step, (catch[r] - taken) / taken_slope) if catch[r] > taken else 0.0
            if not 0 < step < np.inf:
                break
            found[r] += step
            if step < 1e-8 * found[r]:  # Convergence is quadratic, so only rounding is left.
                break
    return found


@kernel
def _fish(
    shares: Array,
    selection: Array,
    recruits: Array,
    growth: Array,
    by_age: Array,
    m: Array,
    full_f: Array,
    numbers: Array,
) -> tuple[Array, Array, Array, Array]:
    size, n_ages, classes = shares.shape
    f, catch_n = np.empty((size, n_ages)), np.zeros((size, n_ages))
    by_length, grown = np.zeros((size, 3, classes)), np.zeros(shares.shape)
    lost, survivors = np.empty(classes), np.empty(classes)
    for r in range(size):
        s, factors = selection[row(selection, r)], by_age[row(by_age, r)]
        for a in range(n_ages):
            if a == 0 or factors[a] != factors[a - 1]:
                _losses(full_f[r] * factors[a], s, lost)
            natural, killed = m[row(m, r), a], 0.0
            spared = math.exp(-natural)
            for c in range(classes):
                fish, rate = numbers[r, a] * shares[r, a, c], full_f[r] * factors[a] * s[c]
                left = spared * (1 - lost[c])
                caught = fish * (1 - left) * rate / (rate + natural)
                survivors[c] = fish * left
                killed += shares[r, a, c] * lost[c]
                catch_n[r, a] += caught
                by_length[r, 0, c] += fish
                by_length[r, 1, c] += survivors[c]
                by_length[r, 2, c] += caught
            f[r, a] = -math.log1p(-min(killed, 1 - 1e-16))
            _grow(survivors, growth[row(growth, r)], grown[r, min(a + 1, n_ages - 1)])
        for a in range(n_ages):
            whole = 0.0
            for c in range(classes):
                whole += grown[r, a, c]
            for c in range(classes):
                if a == 0:
                    grown[r, a, c] = recruits[row(recruits, r), c]
                else:  # An age with no fish keeps the lengths that it had.
                    grown[r, a, c] = grown[r, a, c] / whole if whole > 1e-200 else shares[r, a, c]
    return f, catch_n, by_length, grown


@kernel
def _per_recruit(
    selection: Array, recruits: Array, growth: Array, m: Array, full_f: Array
) -> Array:
    n_ages, classes = m.shape[1], selection.shape[1]
    numbers = np.zeros((full_f.size, n_ages, classes))
    lost, cohort, survivors = np.empty(classes), np.empty(classes), np.empty(classes)
    for r in range(full_f.size):
        _losses(full_f[r], selection[row(selection, r)], lost)
        for c in range(classes):
            cohort[c] = recruits[row(recruits, r), c]
        before = after = 1.0
        for age in range(n_ages + _PLUS_GROUP_YEARS):
            a, before, after = min(age, n_ages - 1), after, 0.0
            spared = math.exp(-m[row(m, r), a])
            for c in range(classes):
                numbers[r, a, c] += cohort[c]
                survivors[c], cohort[c] = cohort[c] * spared * (1 - lost[c]), 0.0
                after += survivors[c]
            _grow(survivors, growth[row(growth, r)], cohort)
        for c in range(classes if after > 0 else 0):
            numbers[r, n_ages - 1, c] += cohort[c] / (1 - after / before)
    return numbers
