"""The record of length samples from the catch."""

from typing import Annotated

import numpy as np
from pydantic import Field

from mse.data.lengths import Lengths
from mse.numerics.arrays import Array, dense, read_only
from mse.numerics.compiled import kernel
from mse.parts.settings import Count, NonNegative, Settings
from mse.randomness import Draws
from operating_models.observation.sampling.errors import LogErrors
from operating_models.truth import Truth


class LengthSampling(Settings):
    """A yearly random sample of the catch, measured for length."""

    sample_size: Annotated[int, Field(ge=1, le=10_000)] | None = 200
    """The effective number of fish measured a year; null for the whole catch, without error."""
    past_years: Count = 10
    """The historical years that have a sample."""
    sd: NonNegative = 0.0
    """The log standard deviation of an error in each class, before any sampling. It is unbiased
    in the median."""


class LengthRecord:
    """Length frequencies as managers have them. A year without catch has no fish."""

    def __init__(
        self, settings: LengthSampling, truth: Truth, classes: Array, draws: Draws
    ) -> None:
        self.settings, self.classes, self.draws = settings, classes, draws
        self.first_year = max(truth.first_year, truth.projection_year - settings.past_years)
        self.next_year = self.first_year
        years = truth.last_year - self.first_year + 1
        self.numbers = np.full((draws.size, years, classes.size), np.nan)
        self.errors = LogErrors(draws, "catch at length", classes.size, 0.0, 0.0)

    def show(self, truth: Truth, through: int) -> Lengths:
        """Sample every year up to `through`, and return those years."""
        for year in range(self.next_year, through + 1):
            numbers = truth.catch_at_length(year)
            if self.settings.sd:
                numbers = numbers * self.errors.factor(year, self.settings.sd)
            if self.settings.sample_size:
                picks = self.draws.uniform("length sample", year, self.settings.sample_size)
                numbers = _count(dense(numbers), picks)
            self.numbers[:, year - self.first_year] = numbers
        self.next_year = max(self.next_year, through + 1)
        stop = max(through - self.first_year + 1, 0)
        growth = None if truth.length_key is None else read_only(truth.length_key)
        return Lengths(self.first_year, self.classes, read_only(self.numbers[:, :stop]), growth)


@kernel
def _count(catch: Array, picks: Array) -> Array:
    """A multinomial sample: each uniform pick falls in a class of the cumulative catch."""
    size, classes = catch.shape
    counts = np.zeros((size, classes))
    edges = np.empty(classes)
    # Where to start looking for each slice of the unit interval; it saves a search for each fish.
    guide = np.empty(classes, np.int64)
    for r in range(size):
        caught = 0.0
        for c in range(classes):
            caught += catch[r, c]
            edges[c] = caught
        if not caught > 0:
            continue
        c = 0
        for part in range(classes):
            while c < classes - 1 and edges[c] < caught * part / classes:
                c += 1
            guide[part] = c
        for fish in range(picks.shape[1]):
            c = guide[int(picks[r, fish] * classes)]
            while c < classes - 1 and edges[c] < picks[r, fish] * caught:
                c += 1
            counts[r, c] += 1
    return counts
