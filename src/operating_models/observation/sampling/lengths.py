"""The record of length samples from the catch."""

from functools import cached_property
from typing import Annotated

import numpy as np
from pydantic import Field

from mse import needs
from mse.data.lengths import Lengths
from mse.errors import InputError
from mse.numerics.arrays import Array, dense, read_only
from mse.numerics.compiled import kernel
from mse.parts.settings import Count, InputPath, NonNegative, Positive, Settings
from mse.randomness import Draws
from operating_models.observation.sampling.errors import LogErrors
from operating_models.observation.sampling.length_keys import LengthKeys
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
    mean_sd: NonNegative = 0.0
    """The log standard deviation of an error in each year's mean length, after any sampling. It is
    unbiased in the median."""
    min_length: Positive | None = None
    """The length below which no fish is measured. Left out, all may be."""
    length_at_age: InputPath | None = None
    """A table of the `share` of each `age` at each `length`, perhaps by `year`, which spreads the
    observed catch at age in place of the model's growth. A year that it lacks draws one."""

    @cached_property
    def length_keys(self) -> LengthKeys | None:
        """That table. It is read once, and goes to the workers with these settings."""
        return LengthKeys.read(self.length_at_age) if self.length_at_age else None

    def record(self, truth: Truth, draws: Draws) -> "LengthRecord | None":
        """An empty record; None if neither the model nor a table gives lengths."""
        if (keys := self.length_keys) is None:
            classes = truth.length_classes
            return None if classes is None else LengthRecord(self, truth, classes, draws)
        if truth.ages is None:
            raise InputError(
                "observation.lengths.length_at_age: this operating model has no ages. Choose one "
                "that has."
            )
        return LengthRecord(self, truth, keys.classes, draws, keys.of_stock(truth.ages))


class LengthRecord:
    """Length frequencies as managers have them. A year without catch has no fish."""

    def __init__(
        self,
        settings: LengthSampling,
        truth: Truth,
        classes: Array,
        draws: Draws,
        keys: LengthKeys | None = None,
    ) -> None:
        self.settings, self.classes, self.draws, self.keys = settings, classes, draws, keys
        if settings.min_length and settings.min_length > classes[-1]:
            raise InputError(
                f"observation.lengths.min_length: the longest class is {classes[-1]:g}. Lower it."
            )
        self.first_year = max(truth.first_year, truth.projection_year - settings.past_years)
        self.next_year = self.first_year
        years = truth.last_year - self.first_year + 1
        self.numbers = np.full((draws.size, years, classes.size), np.nan)
        self.errors = LogErrors(draws, "catch at length", classes.size, 0.0, 0.0)
        self.mean_errors = LogErrors(draws, "mean length", 1, 0.0, 0.0)
        self.mean_error = np.ones((draws.size, years)) if settings.mean_sd else None

    def show(self, truth: Truth, through: int, catch_n: Array | None = None) -> Lengths:
        """Sample every year up to `through`, and return those years.

        Keys spread `catch_n`, the observed catch (replicate, year, age) from the first true year.
        """
        for year in range(self.next_year, through + 1):
            if self.keys is None:
                numbers = truth.catch_at_length(year)
            else:
                caught = needs.met(catch_n, needs.CATCH_AT_AGE)[:, year - truth.first_year]
                numbers = self.keys.by_length(caught, year, self.draws)
            if self.settings.min_length:
                numbers = numbers * (self.classes >= self.settings.min_length)
            if self.settings.sd:
                numbers = numbers * self.errors.factor(year, self.settings.sd)
            if self.settings.sample_size:
                picks = self.draws.uniform("length sample", year, self.settings.sample_size)
                numbers = _count(dense(numbers), picks)
            self.numbers[:, year - self.first_year] = numbers
            if self.mean_error is not None:
                error = self.mean_errors.factor(year, self.settings.mean_sd)
                self.mean_error[:, year - self.first_year] = np.ravel(error)
        self.next_year = max(self.next_year, through + 1)
        growth = None if self.keys or truth.length_key is None else read_only(truth.length_key)
        errors = None if self.mean_error is None else read_only(self.mean_error)
        every_year = Lengths(self.first_year, self.classes, read_only(self.numbers), growth, errors)
        return every_year.until(through)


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
