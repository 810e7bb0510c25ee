"""Time in the loop."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Step:
    """The year, and season within it, that is about to be fished.

    Its advice is made `advice_lag` years earlier, from the data that were at hand then. A
    revision in a later season is made in the year itself.
    """

    year: int
    advice_lag: int = 1
    season: int = 0
    seasons: int = 1

    @property
    def assessment_year(self) -> int:
        """The year in which managers meet to decide on this step."""
        return self.year if self.season else self.year - self.advice_lag

    @property
    def elapsed(self) -> float:
        """The share of `year` that has already been fished."""
        return self.season / self.seasons
