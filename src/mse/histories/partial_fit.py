"""An assessment fitted again, to a part of the real data."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mse import needs
from mse.data.belief import Belief
from mse.data.estimates import StockAtAge
from mse.data.observations import Observations
from mse.errors import InputError
from mse.notes import collect_notes
from mse.numerics.arrays import Array
from mse.randomness import Draws
from mse.roles.assessment import Assessment, judged_fit
from mse.status import Cause, Status

_SERIES = ("ssb", "biomass", "fbar", "recruits", "index")


@dataclass(frozen=True)
class Refit:
    """One fit of one replicate. It has no `belief` if it failed, and `status` then says why."""

    label: str
    data: Observations
    belief: Belief | None
    status: str = "ok"

    @classmethod
    def fit(
        cls, label: str, assessment: Assessment, data: Observations, start: Belief | None = None
    ) -> Refit:
        """Prepare and fit. Data that the assessment refuses count as a failure."""
        try:
            with collect_notes():
                needs.require(assessment.label, assessment.needs, data.offers, "this run", "")
                belief = judged_fit(assessment.prepare(data), data, start, Draws(0, range(1)))
        except InputError as refusal:
            return cls(label, data, None, f"failed: {refusal}".strip())
        if cause := Cause(belief.causes[0]):
            return cls(label, data, None, f"failed: implausible, as {cause.finding}")
        if not belief.ok[0]:
            return cls(label, data, None, f"failed: {Status(belief.status[0]).name.lower()}")
        return cls(label, data, belief)

    @property
    def at_age(self) -> StockAtAge | None:
        """The estimates by age; None if the method gives none, or failed."""
        return self.belief.at_age if self.belief else None

    @property
    def series(self) -> dict[str, Array]:
        """The main estimates, each (year,) and ending in the last data year; none if it failed."""
        if self.belief is None:
            return {}
        if (stock := self.belief.at_age) is not None:
            stock = stock.between(stock.first_year, self.belief.data_year)
            return {name: getattr(stock, name)[0] for name in ("ssb", "fbar", "recruits")}
        series = self.belief.series
        found = {name: series[name][0] for name in _SERIES if name in series}
        return {
            name: values
            for name, values in found.items()
            if name != "biomass" or "ssb" not in found
        }

    def years(self, name: str) -> Array:
        """The years of one series; none if it failed."""
        if self.belief is None:
            return np.arange(0)
        return np.arange(1 - len(self.series[name]), 1) + self.belief.data_year

    def at(self, name: str, year: int) -> float:
        """One estimate; NaN if there is none."""
        if name not in self.series:
            return np.nan
        found = self.series[name][self.years(name) == year]
        return float(found[0]) if found.size else np.nan
