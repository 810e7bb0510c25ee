"""Simulating a few replicates of a finished cell under other settings, to see what they change."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from experiments.evaluation.study import Study, StudyEntry
from experiments.idle.comparison import same
from experiments.idle.trials import Trial, trial_of
from mse.execution.entry import Entry
from mse.execution.plan import Planned, Planner
from mse.loop.cell import PreparedCell, fit_model
from mse.loop.simulate import Trajectories, simulate
from mse.randomness import Draws
from mse.results import Results
from mse.status import Status

MOST_REPLICATES = 20
_SIZES = ((2, 2), (8, 5), (MOST_REPLICATES, None))
"""The replicates and years of each trial. Most settings that act do so in the first."""


class CellTrials:
    """The trials of one cell. `base` is the entry of its base model."""

    def __init__(self, planned: Planned, base: Entry, planner: Planner, folder: Path) -> None:
        assert isinstance(planned.entry, StudyEntry)
        self.entry, self.record, self.study = planned.entry, planned.record, planned.entry.study
        self._own, self._base, self._planner, self._folder = planned.prepared, base, planner, folder
        self._latest = self.study, self._own
        self._past = cache(self._own.dynamics.condition)
        replicates, years = self.record.replicates, self.record.years
        sizes = dict.fromkeys((min(n, replicates), min(y or years, years)) for n, y in _SIZES)
        self.first_replicates: list[Trial] = [
            trial_of(self.study, partial(self._outcome, range(n), y)) for n, y in sizes
        ]
        """Trials of ever more replicates and years."""

    def extreme_replicates(self, other: Study) -> bool:
        """The trial of the replicates in which a limit or a fallback is likeliest to have acted."""
        return any(trial(other) for trial in self._of_extremes)

    def derived_numbers(self, other: Study) -> bool:
        """The trial of what a procedure derives from another model, which the others leave be."""
        entry = self.entry.cells.entry(other, {})
        if entry.model_key == self.entry.model_key:
            return False
        cells = self._prepared(entry), self._own
        return not same(*([x.describe() for x in cell.regimes.values()] for cell in cells)) or (
            not same(*(self._simulated(cell, range(1), 1) for cell in cells))
        )

    @cached_property
    def _of_extremes(self) -> list[Trial]:
        if self.record.replicates <= MOST_REPLICATES:
            return []
        stocks = Results(self._folder).trajectories(self.record.id).values()
        return [
            trial_of(self.study, partial(self._outcome, range(at, at + 1), self.record.years))
            for at in sorted({at for paths in stocks for at in _extremes(paths)})
            if at >= MOST_REPLICATES
        ]

    def _outcome(self, replicates: range, years: int, study: Study) -> Any:
        if study is not self.study and study is not self._latest[0]:
            self._latest = study, self._ready(study)
        cell = self._own if study is self.study else self._latest[1]
        return self._simulated(cell, replicates, years)

    def _simulated(self, cell: PreparedCell, replicates: range, years: int) -> Any:
        draws = Draws(self.entry.seed, replicates)
        condition = self._past if cell.dynamics is self._own.dynamics else cell.dynamics.condition
        paths = simulate(cell, condition(draws), draws, years, self.entry.at_age)
        return paths, [points["blim"] for points in cell.reference_points.values()]

    def _ready(self, study: Study) -> PreparedCell:
        entry = self.entry.cells.entry(study, {})
        if entry.model_key == self.entry.model_key:
            return self._prepared(entry)
        # Another truth meets the same procedure, so no reference points are derived again.
        model, stock = study.operating_model, entry.cell.stock
        kept = self._own.dynamics.with_settings(model) if stock is self.entry.cell.stock else None
        return replace(self._own, dynamics=kept or fit_model(model, stock).dynamics)

    def _prepared(self, entry: Entry) -> PreparedCell:
        base, own = self._base, self.entry
        is_base = (base.model_key, base.config["observation"]) == (
            own.model_key,
            own.config["observation"],
        )
        return self._planner.prepared(entry, entry if is_base else base)


def _extremes(paths: Trajectories) -> Sequence[int]:
    """The replicates with the least SSB, the most F, and the most extreme advice and failures."""
    series, advice = paths.series, paths.series["advice"]
    with np.errstate(all="ignore"):
        change = advice / np.column_stack([advice[:, :1], advice[:, :-1]])
    failed = ~np.isin(series["status"], (Status.OK, Status.NOT_ASSESSED))
    measures = (-series["ssb"], series["fbar"], advice, -advice, change, -change)
    return [
        int(np.nan_to_num(each, nan=-np.inf).max(axis=1).argmax())
        for each in (*measures, series["fallback"], failed)
    ]
