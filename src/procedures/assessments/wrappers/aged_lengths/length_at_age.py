"""The distribution of length at each age, on the classes of the data."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mse.data.ages import Ages
from mse.errors import InputError
from mse.formats.cells import read_sheet
from mse.numerics.arrays import Array, dense, total
from mse.population.growth import normal_shares
from mse.size_limits import check_size

_NEGLIGIBLE = 1e-12  # Seven standard deviations out, a normal tail says nothing of a fish's age.


@dataclass(frozen=True)
class AgeLengthShares:
    """The distribution of length at each age."""

    edges: Array
    """The bounds of equal classes, from zero to past the longest fish."""
    positions: Array
    """Where the data's classes are among them. The others could have had fish, and had none."""
    shares: Array
    """The share of each age in each class: (replicate or 1, age, class)."""
    means: Array
    """The mean length: (replicate or 1, age)."""

    @classmethod
    def normal(cls, middles: Array, means: Array, sd: Array) -> "AgeLengthShares":
        """Normal lengths with these `means` and `sd` by age, for classes with these `middles`."""
        edges, positions = _grid(middles, float(np.max(means + 8 * sd)))
        shares = normal_shares(edges, means[None], sd[None])
        return cls(edges, positions, _trimmed(shares), means[None])

    @classmethod
    def tabled(cls, middles: Array, own: Array, table: Array) -> "AgeLengthShares":
        """Numbers (replicate or 1, age, class) in classes with their `own` middles."""
        edges, positions = _grid(np.concatenate([middles, own]), 0.0)
        if not np.isclose(edges[1] - edges[0], max(class_width(middles), class_width(own))):
            raise InputError(
                "assessment.key: its length classes are not those of the data. Group both alike."
            )
        shares = np.zeros((*table.shape[:2], edges.size - 1))
        shares[..., positions[middles.size :]] = table / total(table)[..., None]
        means = total(shares * ((edges[:-1] + edges[1:]) / 2))
        return cls(edges, positions[: middles.size], _trimmed(shares), means)

    @property
    def middles(self) -> Array:
        """The middle of every class."""
        return (self.edges[:-1] + self.edges[1:]) / 2

    def place(self, numbers: Array) -> Array:
        """The data's numbers (replicate, year, class) on all the classes."""
        placed = np.zeros((*numbers.shape[:2], self.edges.size - 1))
        placed[..., self.positions] = numbers
        return placed


@dataclass(frozen=True, eq=False)
class AgeLengthTable:
    """`numbers` (age, class) of fish whose age and length are both known."""

    classes: Array
    numbers: Array

    @classmethod
    def read(cls, path: Path, ages: Ages) -> "AgeLengthTable":
        """A table of `numbers` by `length` and `age`. Older fish join the plus group."""
        sheet = read_sheet(path, "age")
        age, length, numbers = sheet.whole("age"), sheet.amounts("length"), sheet.amounts("numbers")
        inside = (age >= ages.first) & ((age <= ages.last) | ages.plus_group)
        wanted = f"one of the stock's, {ages.first} to {ages.last}. Remove the row"
        sheet.require("age", inside, wanted)
        classes, position = np.unique(length, return_inverse=True)
        check_size(sheet.source, classes.size, "length classes")
        table = np.zeros((len(ages), classes.size))
        np.add.at(table, (np.minimum(age, ages.last) - ages.first, position), numbers)
        if empty := ages.values[~table.any(axis=1)].tolist():
            raise InputError(f"{path} has no fish of age {empty}. Add them, or narrow stock.ages.")
        return cls(classes, table)


def class_width(classes: Array) -> float:
    """The smallest step between classes. Larger steps are classes that had no fish."""
    steps = np.diff(np.unique(np.round(classes, 9)))
    if not steps.size:
        raise InputError(
            "The lengths are all in one class, so they say nothing of age. Check them."
        )
    return float(steps.min())


def _grid(middles: Array, reach: float) -> tuple[Array, Array]:
    """Equal classes from zero to past `reach` and the data, and where the data's are among them."""
    width, first = class_width(middles), middles.min()
    start = first - np.floor(first / width + 0.5) * width
    steps = (middles - start) / width
    if np.abs(steps - np.round(steps)).max() > 1e-4:
        raise InputError(
            f"The length classes are uneven: not every step is a multiple of {width:g}. Group the "
            "lengths in classes of one width."
        )
    count = max(round(steps.max()) + 1, int((reach - start) / width) + 1)
    check_size("The lengths with their growth", count, "length classes")
    return start + (np.arange(count + 1) - 0.5) * width, np.round(steps).astype(np.int64)


def _trimmed(shares: Array) -> Array:
    return dense(np.where(shares < _NEGLIGIBLE, 0.0, shares))
