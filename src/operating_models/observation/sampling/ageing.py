"""Errors in reading the ages of fish (Richards et al. 1992)."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from mse.data.ages import Ages
from mse.errors import InputError
from mse.notes import note
from mse.numerics.arrays import Array
from mse.parts.settings import NonNegative, Relative, Settings, Share
from mse.population.growth import normal_shares


class AgeingError(Settings):
    """The age that is read is normal about the true one, and rounded. No fish is lost.

    Each age is shared out by its expected misreadings; chance is left to the lognormal errors.
    """

    sd: NonNegative = 0.0
    """The standard deviation of a reading at every age (years)."""
    cv: Relative = 0.0
    """What each year of age adds to that standard deviation."""
    bias: Annotated[float, Field(gt=-1)] = 0.0
    """The relative error of the mean reading: -0.1 reads a fish of 10 as 9."""
    table: tuple[tuple[Share, ...], ...] | None = None
    """In place of those, a row for each true age with the share that is read as each age."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.table is not None and (self.sd or self.cv or self.bias):
            raise ValueError("give a table, or sd, cv and bias, not both")
        for at, shares in enumerate(self.table or (), 1):
            if abs(sum(shares) - 1) > 0.011:
                raise ValueError(f"row {at} of the table adds up to {sum(shares):g}. Make it 1")
        return self

    def matrix(self, ages: Ages | None, real_past: bool) -> Array | None:
        """Shares (1, true age, age read); None if ages are read without error."""
        if not (self.sd or self.cv or self.bias or self.table is not None):
            return None
        if ages is None:
            raise InputError("observation.ageing: this operating model has no ages. Drop it.")
        if real_past:
            note(
                "Ageing error is added to simulated data only. The real past stays as it was read."
            )
        if self.table is None:
            edges, true = np.arange(ages.first, ages.last + 2) - 0.5, ages.values[None]
            return normal_shares(edges, true * (1 + self.bias), self.sd + self.cv * true)
        if {len(self.table), *map(len, self.table)} != {len(ages)}:
            raise InputError(
                f"observation.ageing.table: give {len(ages)} rows of {len(ages)} shares, for ages "
                f"{ages.first} to {ages.last}."
            )
        table = np.array(self.table)
        return (table / table.sum(axis=1, keepdims=True))[None]
