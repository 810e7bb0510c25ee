"""Very large tows: two ways to find them, and three to treat them (Smith 1988)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from mse.errors import listed
from mse.notes import note
from mse.numerics.arrays import Array, ratio
from procedures.indices.tows.table import Tows

if TYPE_CHECKING:
    import pandas as pd

Rule = Literal["dominant", "largest"]
Treatment = Literal["keep", "drop", "replace", "winsorise"]

OF_STRATUM, OF_SURVEY = 0.9, 0.2
FEWEST_YEARS = 3
_FEWEST_TOWS = 3
_DONE = {"drop": "dropped", "replace": "replaced", "winsorise": "winsorised"}
_CANNOT = {
    "drop": f"their strata have fewer than {_FEWEST_TOWS} tows",
    "replace": f"their strata have no lower mean from {FEWEST_YEARS} other years",
    "winsorise": "their strata have no other tow",
}


@dataclass(frozen=True)
class LargeTows:
    """By tow: its `catch`, its shares of its stratum and survey, and whether it is `large`."""

    tows: Tows
    catch: Array
    of_stratum: Array
    of_survey: Array
    large: Array
    rule: Rule

    @classmethod
    def find(cls, tows: Tows, catch: Array, sizes: Array, years: Array, rule: Rule) -> LargeTows:
        """In each of `years`: by Clay's (1980) shares, or the one largest catch."""
        of_stratum, of_survey, large = *np.zeros((2, catch.size)), np.zeros(catch.size, bool)
        for year in years:
            now = np.flatnonzero(tows.year == year)
            own, stratum = catch[now], tows.stratum[now]
            weighted = own * sizes[stratum] / np.bincount(stratum)[stratum]
            of_stratum[now] = ratio(own, np.bincount(stratum, own)[stratum], 0.0)
            of_survey[now] = ratio(weighted, weighted.sum(), 0.0)
            large[now[own.argmax()]] = own.any()
        if rule == "dominant":
            large = (of_stratum > OF_STRATUM) & (of_survey > OF_SURVEY)
        return cls(tows, catch, of_stratum, of_survey, large, rule)

    def treated(self, treatment: Treatment, neighbours: int) -> Array:
        """The catch that each tow counts with; NaN if it is dropped. Notes what was done."""
        tows, used, kept = self.tows, self.catch.copy(), self.large.copy()
        for at in np.flatnonzero(self.large) if treatment != "keep" else ():
            ordinary = (tows.stratum == tows.stratum[at]) & ~self.large
            beside = self.catch[ordinary & (tows.year == tows.year[at])]
            if treatment == "drop" and beside.size + 1 >= _FEWEST_TOWS:
                used[at], kept[at] = np.nan, False
            elif treatment == "winsorise" and beside.size:
                used[at], kept[at] = beside.max(), False
            elif treatment == "replace":
                usual = self._mean_nearby(ordinary, tows.year[at], neighbours)
                used[at], kept[at] = np.fmin(usual, used[at]), not usual <= used[at]
        which = "Single tows dominate" if self.rule == "dominant" else "The largest tows are of"
        if (done := self.large & ~kept).any():
            note(f"{which} {listed(np.unique(tows.year[done]))}, and are {_DONE[treatment]}.")
        if kept.any():
            why = ". Check them for slips" if treatment == "keep" else f", as {_CANNOT[treatment]}"
            note(f"{which} {listed(np.unique(tows.year[kept]))}, and are kept{why}.")
        if done.any() and treatment != "keep":
            note("Without their very large tows, the index and its standard error are too low.")
        return used

    def _mean_nearby(self, ordinary: Array, year: int, count: int) -> float:
        """Of the `ordinary` tows in the `count` nearest other years, the earlier first on a tie."""
        years = np.setdiff1d(self.tows.year[ordinary], year)
        nearest = years[np.argsort(np.abs(years - year), kind="stable")[:count]]
        if nearest.size < FEWEST_YEARS:
            return np.nan
        return float(self.catch[ordinary & np.isin(self.tows.year, nearest)].mean())

    def table(self, used: Array) -> pd.DataFrame:
        """A row for each large tow."""
        import pandas as pd

        columns = {
            "year": self.tows.year,
            "stratum": self.tows.strata[self.tows.stratum],
            "tow": self.tows.name,
            "catch": self.catch,
            "share_of_stratum": self.of_stratum,
            "share_of_survey": self.of_survey,
            "catch_used": used,
        }
        return pd.DataFrame(columns)[self.large]
