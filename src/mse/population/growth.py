"""Length at age, and the catch by length."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from mse.data.ages import Ages
from mse.numerics.arrays import Array, dense, ratio, total
from mse.numerics.compiled import kernel
from mse.parts.settings import Positive, Relative, Settings
from mse.population.schedule import row


@dataclass(frozen=True)
class LengthAtAge:
    """The share of each age in each length class."""

    classes: Array
    """The middle of each class (cm)."""
    key: Array
    """The shares in the catch: (replicate or 1, age, class)."""
    stock_key: Array
    """The shares in the sea. They differ from `key` only if the catch is taken by length."""
    selection: Array
    """Selection by length, or else all 1: (replicate or 1, class)."""

    @classmethod
    def normal(cls, mean: Array, cv: float, linf: float) -> "LengthAtAge":
        """Normal lengths about `mean` (replicate, age), in up to 100 classes, tails folded in."""
        top = linf * (1 + 3 * cv) * 1.02
        width = next(w for w in (0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, np.inf) if top / w <= 100)
        edges = np.arange(0, top + width, width)
        key = normal_shares(edges, mean, cv * mean)
        return cls((edges[:-1] + edges[1:]) / 2, key, key, np.ones((1, edges.size - 1)))

    @classmethod
    def exact(cls, lengths: Array) -> "LengthAtAge":
        """All fish of an age have its one length, (age,), which is a class of its own."""
        classes = np.unique(lengths)
        key = dense(lengths[None, :, None] == classes)
        return cls(classes, key, key, np.ones((1, classes.size)))

    def selected(self, selection: Array) -> tuple["LengthAtAge", Array]:
        """The key of the catch under a selection (replicate, class), and selection at age."""
        caught = self.key * selection[:, None]
        by_age = total(caught)
        key = dense(ratio(caught, by_age[..., None], 0.0))
        return LengthAtAge(self.classes, key, self.key, selection), by_age

    def spread(self, numbers: Array) -> Array:
        """Numbers at age as numbers at length: (replicate, class)."""
        return spread(dense(numbers), self.key)


class Growth(Settings):
    """Von Bertalanffy growth, which gives a stock by age its lengths."""

    linf: Positive
    """The asymptotic length (cm)."""
    k: Positive
    """The growth rate (per year)."""
    t0: float = -0.1
    """The age at length zero (years)."""
    cv: Relative = 0.1
    """The spread of length at age, over its mean."""

    def lengths(self, ages: Ages) -> LengthAtAge:
        """Lengths at mid-year."""
        mean = von_bertalanffy(ages.values[None] + 0.5, self.linf, self.k, self.t0)
        return LengthAtAge.normal(mean, self.cv, self.linf)


def von_bertalanffy(age: Array, linf: Array | float, k: Array | float, t0: Array | float) -> Array:
    """Length at an age, kept above a hundredth of Linf."""
    return linf * np.maximum(-np.expm1(-k * (age - t0)), 0.01)


def normal_shares(edges: Array, mean: Array, sd: Array) -> Array:
    """The shares of a normal distribution between `edges`, as a last axis, tails folded in."""
    below = ndtr((edges - mean[..., None]) / np.maximum(sd[..., None], 1e-9))
    below[..., 0], below[..., -1] = 0.0, 1.0
    return dense(np.diff(below))


@kernel
def spread(numbers: Array, key: Array) -> Array:
    """Numbers (replicate, age) shared among classes by a `key` (replicate or 1, age, class)."""
    result = np.zeros((numbers.shape[0], key.shape[2]))
    for r in range(numbers.shape[0]):
        rk = row(key, r)
        for a in range(key.shape[1]):
            for c in range(key.shape[2]):
                result[r, c] += numbers[r, a] * key[rk, a, c]
    return result
