"""Made-up pasts of fishing, for stocks that have no data."""

from collections.abc import Callable
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from mse.numerics.arrays import Array, dense
from mse.numerics.bisection import bisect
from mse.parts.settings import Settings, Whole
from mse.randomness import Draws
from operating_models.history.drawn import DrawnPositive, DrawnShare, deviations_in, draw

_BISECTIONS = 29


class FishingHistory(Settings):
    """How F moved before management began. The stock starts in equilibrium with the first F."""

    pattern: Literal["constant", "one_way", "up_and_down", "random"] = "one_way"
    """Level; rising from zero; rising, then falling to half; or wandering about a level."""
    years: Annotated[int, Field(ge=8, le=200)] = 40
    """The length of the history."""
    hold_years: Whole = 0
    """The last years, in which F stays where the pattern has brought it."""
    fmsy_multiple: DrawnPositive | None = None
    """The level or peak of F, over each replicate's Fmsy. Left out, 1.5."""
    depletion: DrawnShare | None = None
    """SSB in the last year over unfished SSB. The level of F is solved to reach it."""
    last_year: int = 2025
    """What the last historical year is called."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.fmsy_multiple is not None and self.depletion is not None:
            raise ValueError("give fmsy_multiple or depletion, not both")
        if self.hold_years > self.years - 2:
            raise ValueError("hold_years must leave at least two of the years for the pattern")
        return self

    @property
    def first_year(self) -> int:
        """What the first historical year is called."""
        return self.last_year - self.years + 1

    @property
    def span(self) -> range:
        """Every historical year."""
        return range(self.first_year, self.last_year + 1)

    def fbar(
        self, fmsy: Array, max_fbar: float, depletion_under: Callable[[Array], Array], draws: Draws
    ) -> Array:
        """Fbar, (replicate, year). `depletion_under` gives the last depletion under such an Fbar.

        A replicate that cannot reach its depletion gets the nearest F, zero or `max_fbar`.
        """
        shape = self._shape(draws)
        if self.depletion is None:
            multiple = draw(self.fmsy_multiple or 1.5, "fmsy_multiple", draws)
            return np.minimum(shape * (multiple * fmsy)[:, None], max_fbar)
        target = draw(self.depletion, "depletion", draws)
        low, high = bisect(
            lambda level: depletion_under(shape * level[:, None]) > target,
            np.zeros(draws.size),
            max_fbar / shape.max(axis=1),
            _BISECTIONS,
        )
        return shape * ((low + high) / 2)[:, None]

    def _shape(self, draws: Draws) -> Array:
        moving = self.years - self.hold_years
        if self.pattern == "random":
            shape = np.exp(deviations_in(self.span[:moving], "past fishing", 0.5, 0.9, draws))
        else:
            knots = {"constant": (1, 1, 1), "one_way": (0, 0.6, 1), "up_and_down": (0, 1, 0.5)}
            line = np.interp(np.linspace(0, 1, moving), (0, 0.6, 1), knots[self.pattern])
            shape = dense(line, (draws.size, moving))
        return np.pad(shape, ((0, 0), (0, self.hold_years)), mode="edge")
