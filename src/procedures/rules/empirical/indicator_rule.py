"""Rules that follow either an index or the mean length of the catch."""

from typing import Literal

from mse import needs
from mse.numerics.arrays import Array
from mse.roles.rule import Rule, Situation


class IndicatorRule(Rule):
    """Advises a catch from one yearly indicator."""

    indicator: Literal["index", "length"] = "index"
    """What it follows: an index of stock size, or the mean length above Lc."""

    @property
    def needs(self) -> frozenset[str]:
        return frozenset({needs.SMOOTHED_INDEX if self.indicator == "index" else needs.MEAN_LENGTH})

    @property
    def usual_assessment(self) -> str:
        return self.indicator

    def series(self, situation: Situation) -> Array:
        """The indicator: (replicate, year)."""
        return situation.belief.series["index" if self.indicator == "index" else "mean_length"]
