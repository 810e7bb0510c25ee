"""What a check is given."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from mse.loop.simulate import Trajectories
from mse.numerics.arrays import Array
from mse.statistics.estimate import Estimate
from mse.statistics.summary import Statistics, main_period
from mse.store.identity import flatten
from mse.store.manifest import CellRecord, HistoryRecord
from mse.store.rows import takes_catch


@dataclass(frozen=True)
class Evidence:
    """One stock of one finished cell."""

    cell: CellRecord
    history: HistoryRecord
    stock: str
    paths: Trajectories
    estimates: Mapping[tuple[str, str], Estimate]
    """Its statistics, by period and name."""
    settings: Statistics
    version: str = ""
    """That of the package when it simulated them."""

    @property
    def blim(self) -> float:
        """The SSB that risk is measured against (t)."""
        return self.settings.blim_of(self.cell, self.stock)

    @property
    def spans(self) -> dict[str, slice]:
        """Each period's positions among the projected years."""
        return self.settings.spans(self.paths.years)

    @property
    def period(self) -> str:
        """The period that the verdict is about."""
        return main_period(self.settings, self.settings.calendar(self.paths.years))

    @property
    def ruled(self) -> Array:
        """Whether the rule sets the advice of each projected year, or it was already agreed."""
        return self.cell.ruled(self.stock, self.paths.years)

    @property
    def unfished(self) -> bool:
        """Whether its procedure is no fishing, which is a yardstick and not a candidate."""
        return bool(self.ruled.any()) and not takes_catch(self.cell, {self.stock: self.paths})

    @property
    def undecided(self) -> set[str]:
        """The periods that end before the first year whose advice the rule sets."""
        ruled = self.ruled
        return {name for name, span in self.spans.items() if not ruled[: span.stop].any()}

    def standing(self, blim: float) -> Array:
        """Whether the stock has yet to collapse, under this Blim: (replicate, year)."""
        collapsed = self.paths.series["ssb"] < self.settings.collapse_level(blim)
        return ~np.logical_or.accumulate(collapsed, axis=1)

    @property
    def made_up(self) -> bool:
        """Whether its past comes from no data. Older folders show that only by having no files."""
        return self.cell.made_up or not self.cell.inputs

    @property
    def has_scenarios(self) -> bool:
        """Whether its operating model has a scenario, and so a future unlike its past."""
        settings = flatten(self.cell.config["operating_model"])
        return any(value for key, value in settings.items() if key.endswith("scenarios"))

    def past_median(self, name: str) -> Array:
        """A true series of the history, as the median of the replicates: (year,)."""
        return np.asarray(np.median(self.paths.history[name], axis=0))


Check = Callable[[Evidence], Iterable[str]]
"""Gives a message for each thing that it finds: the size of the trouble, and what mends it."""
