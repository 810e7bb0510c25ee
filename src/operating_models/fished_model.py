"""What every model of one fished stock has: its settings, its population and its dynamics."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from mse.data.advice import Advice, AdviceKind, require_effort
from mse.numerics.arrays import Array, last_known, ratio
from mse.parts.settings import Positive
from mse.randomness import Draws
from mse.roles.operating_model import Dynamics, OperatingModel, Past
from mse.roles.step import Step
from operating_models.scenarios.base import (
    NO_EFFECTS,
    Effects,
    RunningScenarios,
    Scenarios,
    StockSizes,
)
from operating_models.truth import Truth


class FishedModel(OperatingModel):
    """One stock, fished up to a cap, and open to robustness scenarios."""

    safeguards: ClassVar = frozenset({"max_fbar", "collapse_ssb"})

    max_fbar: Positive = 4.0
    """The cap on Fbar (per year). A catch that needs more is not taken in full."""
    collapse_ssb: Positive | None = None
    """An SSB (t, or a run's spawning output) from which there is no way back: after a projected
    year below it, the stock, its catch and F are zero for good. Left out, any stock can recover."""
    scenarios: Scenarios = ()
    """Robustness scenarios: one, or a list."""


def last_fished(fbar: Array) -> Array:
    """The last Fbar above zero in each row of (replicate, year); zero if there is none."""
    return np.nan_to_num(last_known(np.where(fbar > 0, fbar, np.nan)))


class FishedPopulation(Truth):
    """A true stock with one open `year`: its rates are set, it is fished, and the next opens."""

    usual_selectivity: Array | None = None
    """That of the future, (replicate or 1, age), if it has ages."""

    def __init__(self, history: range, years: int, model: FishedModel, draws: Draws) -> None:
        super().__init__(history.start, history.stop, years, draws.size)
        self.max_fbar, self.draws, self.year = model.max_fbar, draws, history[-1]
        self.scenarios = RunningScenarios(model.scenarios, draws, self.ages)
        self._last_historical, self._collapse_ssb = len(history) - 1, model.collapse_ssb

    @abstractmethod
    def advance(self, removal: Advice, season: int = 0) -> None:
        """Fish one season of the open year toward a target. After the last, open the next year."""

    @property
    def now(self) -> int:
        """The position of the open year on a year axis."""
        return self.year - self.first_year

    def unless_collapsed(self, values: Array) -> Array:
        """The open year's (replicate, ...) values, with zero where the stock has collapsed."""
        if self._collapse_ssb is None or self.year <= self.projection_year:
            return values
        gone = self.series["ssb"][:, self.now - 1] < self._collapse_ssb
        return np.where(gone.reshape(-1, *[1] * (values.ndim - 1)), 0.0, values)

    @property
    def unit_fbar(self) -> Array:
        """The Fbar of the last historical year that was fished, whose effort is 1: (replicate,)."""
        fbar = self.series["fbar"][:, : self._last_historical + 1]
        return fbar[:, -1] if fbar[:, -1].all() else last_fished(fbar)

    @property
    def f_per_effort(self) -> Array:
        """The Fbar that an effort of 1 causes in the open year."""
        return self.unit_fbar * self.effects[self.year].catchability

    def check_advice(self, kind: AdviceKind) -> None:
        if kind == "effort":
            require_effort(self.series["fbar"][:, self._last_historical], self.projection_year - 1)

    def unfished_ssb(self) -> Array:
        """Where SSB settles with no fishing and no noise (t), (replicate,); NaN if unknown."""
        return self.reference_points().get("b0", np.full(self.size, np.nan))

    def _sizes(self) -> StockSizes:
        history = self.series["ssb"][:, : self._last_historical + 1]
        return StockSizes(history, self.unfished_ssb, self.usual_selectivity)

    def note_assumptions(self) -> None:
        for scenario in self.scenarios.listed:
            scenario.note_levels(self._sizes())

    def run_scenarios(self, selectivity: Array | None = None) -> Effects:
        """Find and keep the open year's effects. `selectivity` is the usual one, if by age."""
        effects, biomass, last = NO_EFFECTS, self.series["biomass"], self._last_historical
        if self.scenarios.listed:
            relative = ratio(biomass[:, self.now - 1], biomass[:, last], 1.0)
            sizes = self._sizes()
            effects = self.scenarios.effects(
                self.year, self.now - last, relative, sizes, selectivity
            )
        self.effects[self.year] = effects
        return effects


class OneStockDynamics(Dynamics[Past, FishedPopulation]):
    """Dynamics whose one population advances itself."""

    def advance(
        self, truth: Sequence[FishedPopulation], removals: Sequence[Advice], step: Step
    ) -> Sequence[FishedPopulation]:
        truth[0].advance(removals[0], step.season)
        return truth
