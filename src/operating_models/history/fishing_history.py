"""Made-up pasts of fishing, for stocks that have no data."""

from collections.abc import Callable
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from mse.errors import InputError
from mse.notes import note
from mse.numerics.arrays import Array, dense
from mse.numerics.bisection import bisect
from mse.parts.settings import Settings, Whole
from mse.randomness import Draws
from operating_models.history.drawn import DrawnPositive, DrawnShare, deviations_in, draw
from operating_models.history.f_points import FPoint, check_points, fbar_through

_BISECTIONS = 29
PILOT = Draws(0, range(100), prefix="pilot/")
"""The replicates by which a made-up past is checked. No seed affects them."""


class FishingHistory(Settings):
    """How F moved before management began. The stock starts in equilibrium with the first F."""

    pattern: Literal["constant", "one_way", "up_and_down", "random"] = "one_way"
    """Whether F is level, rises from zero, rises and then falls to half, or wanders about a
    level."""
    years: Annotated[int, Field(ge=8, le=200)] = 40
    """The length of the history."""
    hold_years: Whole = 0
    """The last years, in which F stays where the pattern has brought it."""
    fmsy_multiple: DrawnPositive | None = None
    """The level or peak of F, over each replicate's Fmsy. Left out, 1.5."""
    fcrash_multiple: DrawnPositive | None = None
    """The level or peak of F, over each replicate's Fcrash, the lowest F at which it dies out."""
    depletion: DrawnShare | None = None
    """SSB in the last year over unfished SSB. The level of F is solved to reach it."""
    last_year: int = 2025
    """What the last historical year is called."""
    points: tuple[FPoint, ...] | None = None
    """In place of a pattern, F in chosen years, as `{year: 2000, fmsy_multiple: 0.5}`. It moves
    from each point to the next, and is level before the first and after the last."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        levels = [k for k in ("fmsy_multiple", "fcrash_multiple", "depletion") if getattr(self, k)]
        if len(levels) > 1:
            raise ValueError(f"give {levels[0]} or {levels[1]}, not both")
        if self.points is not None:
            if not self.points:
                raise ValueError("points is empty; give at least one, or drop it")
            if levels or self.hold_years or self.pattern != "one_way":
                other = levels[0] if levels else "hold_years" if self.hold_years else "pattern"
                raise ValueError(f"points give F in every year, so drop {other}")
            check_points(self.points, self.span)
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

    @property
    def gives_level(self) -> bool:
        """Whether a level of F was asked for, and not a depletion or the usual past."""
        return bool(self.points or self.fmsy_multiple or self.fcrash_multiple)

    def fbar(
        self,
        fmsy: Array,
        fcrash: Callable[[], Array],
        max_fbar: float,
        depletion_under: Callable[[Array], Array],
        draws: Draws,
    ) -> Array:
        """Fbar, (replicate, year). `depletion_under` gives the last depletion under such an Fbar.

        A replicate that cannot reach its depletion gets the nearest F, zero or `max_fbar`.
        """
        if self.points:
            units = {"fbar": np.ones(1), "fmsy_multiple": fmsy}
            if any(point.fcrash_multiple is not None for point in self.points):
                units["fcrash_multiple"] = _existing(fcrash())
            return np.minimum(fbar_through(self.points, self.span, units, draws), max_fbar)
        shape = self._shape(draws)
        if self.fcrash_multiple is not None:
            level = draw(self.fcrash_multiple, "fcrash_multiple", draws) * _existing(fcrash())
            return np.minimum(shape * level[:, None], max_fbar)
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

    def note_depletion(self, reached: Array, draws: Draws) -> None:
        """Say if some pasts, which `reached` a depletion (replicate,), missed their own."""
        assert self.depletion is not None
        if (missed := np.abs(reached / draw(self.depletion, "depletion", draws) - 1) > 0.01).any():
            note(
                f"About {missed.mean():.0%} of replicates cannot reach the depletion; "
                "they come as near as F allows."
            )

    def note_cap(self, fbar: Array, max_fbar: float) -> None:
        """Say if some pasts, whose Fbar is (replicate, year), were held down by the cap."""
        if (capped := (fbar >= max_fbar * (1 - 1e-9)).any(axis=1)).any():
            note(
                f"In about {capped.mean():.0%} of replicates the past asks for more than "
                f"operating_model.max_fbar, and is held at {max_fbar:g}."
            )

    def _shape(self, draws: Draws) -> Array:
        moving = self.years - self.hold_years
        if self.pattern == "random":
            shape = np.exp(deviations_in(self.span[:moving], "past fishing", 0.5, 0.9, draws))
        else:
            knots = {"constant": (1, 1, 1), "one_way": (0, 0.6, 1), "up_and_down": (0, 1, 0.5)}
            line = np.interp(np.linspace(0, 1, moving), (0, 0.6, 1), knots[self.pattern])
            shape = dense(line, (draws.size, moving))
        return np.pad(shape, ((0, 0), (0, self.hold_years)), mode="edge")


def _existing(fcrash: Array) -> Array:
    if not np.isfinite(fcrash).all():
        raise InputError(
            "operating_model.history: fcrash_multiple needs an F at which the stock dies out, and "
            "under this curve and selection there is none. Use fmsy_multiple."
        )
    return fcrash
