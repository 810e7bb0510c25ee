"""Real distributions of length at age, which turn a catch at age into one by length."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mse.data.ages import Ages
from mse.errors import InputError
from mse.formats.cells import read_sheet
from mse.notes import note
from mse.numerics.arrays import Array, dense, ratio, total
from mse.population.growth import spread
from mse.randomness import Draws
from mse.size_limits import check_size


@dataclass(frozen=True, eq=False)
class LengthKeys:
    """The fish of each age in each length class, in one or more years."""

    source: str
    """The file that they came from."""
    years: tuple[int, ...]
    """The year of each key; none if one key holds for all."""
    first_age: int
    """The age of the first row of `amounts`."""
    classes: Array
    """The length of each class, rising."""
    amounts: Array
    """Shares or counts: (key, age, class)."""

    @classmethod
    def read(cls, path: Path) -> "LengthKeys":
        """From rows of `age` and `length`, and perhaps `year` and `share`. Like rows add up."""
        sheet = read_sheet(path, "age")
        ages, lengths = sheet.whole("age"), sheet.amounts("length", positive=True)
        dated, column = "year" in sheet.columns, sheet.first_of("share", "numbers", "number", "n")
        if column is None and (others := sheet.columns.keys() - {"year", "age", "length"}):
            raise InputError(
                f"{sheet.source} has no column 'share' or 'numbers', but has '{min(others)}'. "
                "Rename it; or remove it, if each row is one fish or the one length of its age."
            )
        years, at_year = np.unique(sheet.whole("year") if dated else 0 * ages, return_inverse=True)
        classes, at_class = np.unique(lengths, return_inverse=True)
        shape = (years.size, int(np.ptp(ages)) + 1, classes.size)
        for count, what in zip(shape, ("years", "ages", "length classes"), strict=True):
            check_size(sheet.source, count, what)
        check_size(sheet.source, float(np.prod(shape)), "values")
        amounts, first = np.zeros(shape), int(ages.min())
        np.add.at(
            amounts, (at_year, ages - first, at_class), sheet.amounts(column) if column else 1
        )
        return cls(sheet.source, tuple(years.tolist()) if dated else (), first, classes, amounts)

    def of_stock(self, ages: Ages) -> "LengthKeys":
        """Shares that add up to 1 at each of a stock's ages, in every key."""
        own = self.first_age + np.arange(self.amounts.shape[1])
        if ages.plus_group and own[-1] > ages.last:
            note(f"{self.source}: ages from {ages.last} are added up, as the plus group.")
            own = np.minimum(own, ages.last)
        amounts = np.stack([total(self.amounts[:, own == age], axis=1) for age in ages.values], 1)
        shares = ratio(amounts, total(amounts)[..., None], 0.0)
        empty = total(amounts) == 0
        if (never := empty.all(axis=0)).any():
            raise InputError(
                f"{self.source} has no lengths at age {ages.values[never][0]}, and the stock has "
                f"ages {ages.first} to {ages.last}. Add them."
            )
        if empty.any():
            key, age = np.argwhere(empty)[0]
            note(
                f"{self.source}: an age with no lengths in a year, such as {ages.first + age} in "
                f"{self.years[key]}, takes the mean of its other years."
            )
            usual = total(shares, axis=0) / total(~empty, axis=0)[:, None]
            shares = np.where(empty[..., None], usual, shares)
        return LengthKeys(self.source, self.years, ages.first, self.classes, shares)

    def by_length(self, catch_n: Array, year: int, draws: Draws) -> Array:
        """A catch (replicate, age) by class: under its year's key, or else a drawn year's."""
        picked = np.zeros(1, int)
        if year in self.years:
            picked += self.years.index(year)
        elif len(self.years) > 1:
            picked = draws.integers("length key year", len(self.years), year)
        return spread(dense(catch_n), dense(self.amounts[picked]))
