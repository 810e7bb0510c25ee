"""Simulating a few replicates of a finished cell under other settings, to see what they change."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property, partial
from typing import Any, Literal

import numpy as np

from experiments.evaluation.idle_models import shadows_on_trial, what_happened
from experiments.evaluation.study import Study, StudyEntry
from experiments.idle.comparison import same
from experiments.idle.trials import Trial, acts_together, settings_to_try
from mse.execution.entry import Entry
from mse.execution.plan import Planned
from mse.execution.runner import Runner
from mse.execution.tasks import Failure
from mse.loop.cell import PreparedCell, fit_model
from mse.loop.simulate import Trajectories, simulate, simulate_afresh
from mse.parts.given import Given
from mse.randomness import Draws
from mse.status import Status
from mse.store.rows import Rows

MOST_REPLICATES = 20
_SHORT = ((2, 2), (8, 5))
"""The replicates and years of the first trials. Most settings that act do so in the first."""

Evidence = Literal["stored", "happened", "ssb"]
"""What a trial compares: all that is stored, the truth and the advice that applied, or SSB.

In an open loop, the last two include the advice of the shadows."""
_SEEN: dict[Evidence, Callable[[Trajectories, Sequence[str]], Any]] = {
    "stored": lambda paths, shadows: paths,
    "happened": what_happened,
    "ssb": lambda paths, shadows: [paths.series.get(name) for name in ("ssb", *shadows)],
}


def study_settings(study: Study) -> list[Given]:
    """The settings of a study that are tried, with those of each stock."""
    return [
        *settings_to_try(study),
        *(x for name in study.by_stock for x in _of_stock(study, name)),
    ]


def _of_stock(study: Study, stock: str) -> Iterator[Given]:
    own = study.by_stock[stock]

    def changed(given: Given, value: Any) -> Study:
        other = given.with_value(value)
        kept = {key: getattr(other, key) for key in own if key in other.model_fields_set}
        return study.replace(by_stock={**study.by_stock, stock: kept})

    for given in settings_to_try(study.management_of(stock)):
        if given.path[0] in own:
            path, key = ("by_stock", stock, *given.path), f"by_stock.{stock}.{given.key}"
            yield replace(given, path=path, key=key, with_value=partial(changed, given))


class CellTrials:
    """The trials of one cell. `base` is the entry of its base model."""

    def __init__(self, planned: Planned, base: Entry, runner: Runner, rows: Rows) -> None:
        assert isinstance(planned.entry, StudyEntry)
        self.entry, self.record, self.study = planned.entry, planned.record, planned.entry.study
        self._own, self._base, self._rows = planned.prepared, base, rows
        self._planner, self._workers = runner.planner, runner.workers
        self._latest = self.study, self._own
        self._past = cache(self._own.dynamics.condition)
        replicates, years = self.record.replicates, self.record.years
        sizes = dict.fromkeys((min(n, replicates), min(y, years)) for n, y in _SHORT)
        self._short = [(range(n), y) for n, y in sizes]
        self._own_outcome = cache(partial(self._simulated, self._own))
        self._shadows = shadows_on_trial(self._own)
        self.settings = study_settings(self.study)

    def short_trials(self, evidence: Evidence) -> list[Trial]:
        """Trials of ever more of the first replicates and years."""
        return [partial(self._differs, evidence, *size) for size in self._short]

    def long_trial(self, evidence: Evidence, other: Study) -> bool:
        """The trial of all years, in the first replicates and in the most extreme."""
        covered = self._short[-1] == (range(self.record.replicates), self.record.years)
        return not covered and self._in_all_years(evidence, MOST_REPLICATES, other)

    def triggered(self, safeguard: Given) -> bool:
        """Whether a safeguard acted at once, or else in the most extreme replicates."""
        if all(each.path != safeguard.path for each in self._quiet_at_first):
            return True
        return self._any_triggered and acts_together([safeguard], [self._under_stress])

    @cached_property
    def _quiet_at_first(self) -> list[Given]:
        first = self.short_trials("stored")[:1]
        return [x for x in self.settings if x.is_safeguard and not acts_together([x], first)]

    @cached_property
    def _any_triggered(self) -> bool:
        """One trial for all, so that a plan with many safeguards costs no more than with one."""
        return acts_together(self._quiet_at_first, [self._under_stress], study_settings)

    def _under_stress(self, other: Study) -> bool:
        return self._in_all_years("stored", 0, other)

    def _in_all_years(self, evidence: Evidence, first: int, other: Study) -> bool:
        """The trial of the `first` replicates and the most extreme; or of all, if they are few."""
        replicates: Sequence[int] = range(self.record.replicates)
        if len(replicates) > MOST_REPLICATES:
            replicates = tuple(sorted({*range(first), *self._extremes}))
        return self._differs(evidence, replicates, self.record.years, other)

    def derived_numbers(self, other: Study) -> bool:
        """The trial of what a procedure derives from another model, which the others leave be."""
        entry = self.entry.cells.entry(other, {})
        if entry.model_key == self.entry.model_key:
            return False
        cells = self._prepared(entry), self._own
        return not same(*([x.describe() for x in cell.regimes.values()] for cell in cells)) or (
            not same(*(self._simulated(cell, range(1), 1) for cell in cells))
        )

    @property
    def ignores_shadows(self) -> bool:
        """Whether it has shadows whose advice is no evidence that a model has acted."""
        return not self._shadows and any(each.shadows for each in self._own.regimes.values())

    @cached_property
    def fits_failed(self) -> bool:
        """Whether most of a stock's assessments failed, which leaves little for settings to do."""
        every = [paths.series["status"] for paths in self._rows.trajectories(self.record).values()]
        return any(2 * np.sum(x == Status.OK) < np.sum(x != Status.NOT_ASSESSED) for x in every)

    @cached_property
    def _extremes(self) -> set[int]:
        stocks = self._rows.trajectories(self.record).values()
        return {at for paths in stocks for at in _extremes(paths)}

    def _differs(
        self, evidence: Evidence, replicates: Sequence[int], years: int, other: Study
    ) -> bool:
        if other is not self._latest[0]:
            self._latest = other, self._ready(other)
        both = (
            self._simulated(self._latest[1], replicates, years),
            self._own_outcome(replicates, years),
        )
        seen, shadows = _SEEN[evidence], self._shadows
        return not same(*(([seen(x, shadows) for x in own.values()], blims) for own, blims in both))

    def _simulated(self, cell: PreparedCell, replicates: Sequence[int], years: int) -> Any:
        draws = Draws(self.entry.seed, replicates)
        if self._workers.shields_caller:
            work = partial(simulate_afresh, cell, draws, years, self.entry.at_age)
            if isinstance(paths := self._workers.apart(work), Failure):
                raise RuntimeError(paths.text)
        else:
            past = self._past if cell.dynamics is self._own.dynamics else cell.dynamics.condition
            paths = simulate(cell, past(draws), draws, years, self.entry.at_age)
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
        for each in (*measures, *(x for x in (series["fallback"], failed) if x.any()))
    ]
