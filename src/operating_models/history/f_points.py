"""A past that is drawn through points: Fbar in chosen years, as such or by Fmsy or Fcrash."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from mse.numerics.arrays import Array, dense
from mse.parts.settings import Settings
from mse.randomness import Draws
from operating_models.history.drawn import DrawnNonNegative, draw

_LEVELS = ("fbar", "fmsy_multiple", "fcrash_multiple")


class FPoint(Settings):
    """Fbar in one year of the past. A level given as [low, high] is drawn for each replicate."""

    year: int
    """The year."""
    fbar: DrawnNonNegative | None = None
    """Fbar itself (per year)."""
    fmsy_multiple: DrawnNonNegative | None = None
    """Fbar over each replicate's Fmsy."""
    fcrash_multiple: DrawnNonNegative | None = None
    """Fbar over each replicate's Fcrash, the lowest F at which the stock dies out."""
    approach: Literal["linear", "geometric"] = "linear"
    """Whether F comes from the point before by equal steps, or by a constant factor."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sum(getattr(self, key) is not None for key in _LEVELS) != 1:
            raise ValueError("give one of fbar, fmsy_multiple and fcrash_multiple")
        return self

    @property
    def unit(self) -> str:
        """The key that gives its level."""
        return next(key for key in _LEVELS if getattr(self, key) is not None)


def check_points(points: Sequence[FPoint], span: range) -> None:
    """Raise `ValueError` unless these points make a past over `span`."""
    for before, point in zip((None, *points), points, strict=False):
        if point.year not in span:
            raise ValueError(
                f"the point of {point.year} is outside the past, {span[0]} to {span[-1]}. Move it, "
                "or change years and last_year"
            )
        if before and point.year <= before.year:
            raise ValueError(f"the point of {point.year} follows {before.year}; list them in order")
        if point.approach == "geometric" and not (
            before and all(np.max(getattr(each, each.unit)) > 0 for each in (before, point))
        ):
            raise ValueError(
                f"a geometric approach to {point.year} needs F above zero at that point and at one "
                "before it"
            )


def fbar_through(
    points: Sequence[FPoint], span: range, units: Mapping[str, Array], draws: Draws
) -> Array:
    """Fbar (replicate, year), level before the first point and after the last.

    `units` holds what each key of a level is a multiple of, (replicate or 1,).
    """

    def level(point: FPoint) -> Array:
        multiple = draw(getattr(point, point.unit), f"past F in {point.year}", draws)
        return dense(multiple * units[point.unit], (draws.size,))[:, None]

    years, start = np.array(span), level(points[0])
    fbar = np.repeat(start, years.size, axis=1)
    for before, point in pairwise(points):
        end, later = level(point), years > before.year
        gone = np.minimum((years[later] - before.year) / (point.year - before.year), 1)
        if point.approach == "geometric":
            fbar[:, later] = start * np.exp(gone * np.log(end / start))
        else:
            fbar[:, later] = start * (1 - gone) + end * gone
        start = end
    return fbar
