"""Tuning a study. Every candidate is stored as cells, so a tuning resumes like any run."""

import json
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from experiments.config.composition import Config
from experiments.evaluation.idle_settings import record_idle_settings
from experiments.evaluation.running import build_entries, check_entries, write_outputs
from experiments.evaluation.study import Cells, Study
from experiments.evaluation.tuning.findings import RECORD, Tuning
from experiments.evaluation.tuning.goal import Figures, Goal
from experiments.evaluation.tuning.search import Point, Score, best_point, crossing
from mse.errors import InputError
from mse.execution.entry import Entry
from mse.execution.plan import Planned
from mse.execution.runner import Runner
from mse.execution.without_fishing import record_without_fishing
from mse.formats.output import write_atomically
from mse.parts.settings import Settings
from mse.results import Results
from mse.roles.rule import Rule
from mse.statistics.study import StudyTables
from mse.statistics.summary import main_period
from mse.store.identity import of_model

_FRESH_SEED = 1_000_003


class _Wrapped(Settings):
    tune: Goal = Goal()


def tune(config: Config, folder: Path) -> tuple[Tuning, Results]:
    """Search the swept numbers of the procedure. With none, it searches the rule's own grid."""
    cells = Cells(config.plugins)
    axes = {key: values for key, values in config.sweeps(Study).items() if not of_model(key)}
    for key, values in axes.items():
        if not all(isinstance(value, int | float) for value in values):
            raise InputError(
                f"{key}: only numbers can be tuned. Give one value, and tune each in turn."
            )
    axes = {key: tuple(sorted(set(values))) for key, values in axes.items()}
    first = {key: values[0] for key, values in axes.items()}
    entries, study = build_entries(config, cells, first, "tune")
    if len({entry.procedure for entry in entries}) > 1 or study.until:
        raise InputError(
            "One procedure is tuned at a time, with set replicates. Drop `procedures` or `until`."
        )
    given = {"tune": next(config.variants(Study, first)).values.get("tune", {})}
    goal = config.build(_Wrapped, given).tune.prepare(study.statistics.risk_limit)
    planner = check_entries(entries, study)
    if not axes:
        regime = next(iter(planner.check(entries[:1], study.replicates)[0].regimes.values()))
        axes = _usual_grid(regime.procedure.rule, study.rule, goal)
    if goal.target is not None and len(axes) > 1:
        raise InputError(
            f"tune.target moves one setting, but {len(axes)} are swept. Fix the others."
        )

    def values_at(point: Point) -> dict[str, Any]:
        return {key: values[at] for (key, values), at in zip(axes.items(), point, strict=True)}

    def entries_at(point: Point, fresh: bool = False) -> list[Entry]:
        found = build_entries(config, cells, values_at(point), "tune")[0]
        return [_reseeded(entry) for entry in found] if fresh else found

    first_year = planner.check(entries[:1], study.replicates)[0].dynamics.first_year
    periods = study.statistics.calendar(first_year + np.arange(study.years))
    period = goal.period or main_period(study.statistics, periods)
    sizes = [len(values) for values in axes.values()]
    check_entries(entries_at(tuple(size - 1 for size in sizes)), study)
    tried, runs = [], dict[Point, tuple[list[Planned], pd.DataFrame]]()
    with Runner(folder, study.cluster, study.block_size, config.plugins, planner) as runner:
        runner.writer.manifest.statistics = study.statistics.describe()
        stored = list(runner.writer.manifest.cells)

        @cache
        def figures(point: Point) -> Figures:
            planned, statistics = runs[point] = _evaluate(runner, entries_at(point), study)
            measured = goal.measure(statistics, [each.record for each in planned], period)
            tried.append({**values_at(point), **measured, "feasible": not goal.breach(measured)})
            return measured

        def aim(point: Point, unknown: float) -> float:
            value = figures(point)[goal.statistic]
            return unknown if value is None else value

        def score(point: Point) -> Score:
            return -goal.breach(figures(point)), aim(point, -math.inf)

        winner: Point | None
        if (target := goal.target) is None:
            winner = best_point(sizes, score)
            winner = None if goal.breach(figures(winner)) else winner
        else:
            at = crossing(sizes[0], lambda at: aim((at,), math.inf) - target)
            winner = None if at is None else (at,)
        check: Figures = {}
        if winner is not None:
            # The winner was picked for doing well on these replicates, so it is tried on others.
            place = (
                folder / "checks" / "-".join(f"{value:g}" for value in values_at(winner).values())
            )
            with runner.sharing_cluster(place) as checker:
                planned, statistics = _evaluate(checker, entries_at(winner, fresh=True), study)
                check = goal.measure(statistics, [each.record for each in planned], period)
        # The winner stands for all the candidates; with none, the one that came nearest.
        planned, statistics = runs[winner or max(list(runs), key=score)]
        record_idle_settings(runner, planned, stored)
        record_without_fishing(runner.writer, planned, study.statistics)
        records, results = [each.record for each in planned], Results(folder)
        tuning = Tuning(
            goal=goal,
            axes=axes,
            tried=tuple(tried),
            best={**values_at(winner), **figures(winner)} if winner else None,
            check=dict(check),
            period=period,
            periods=periods,
            models=tuple(dict.fromkeys(each.model for each in records)),
            untested=tuple(each.model for each in records if each.idle_scenarios),
            failures=goal.failures(statistics, study.statistics.risk_limit) if winner else {},
            cells=tuple(each.id for each in records),
        )
        write_atomically(folder / RECORD, json.dumps(tuning.describe(), indent=1))
        write_outputs(results, study.statistics)
    return tuning, results


def _evaluate(
    runner: Runner, entries: Sequence[Entry], study: Study
) -> tuple[list[Planned], pd.DataFrame]:
    """One candidate's cells, and their statistics."""
    planned = runner.run(entries, study.replicates, study.years)
    results, tables = Results(runner.writer.folder), StudyTables(study.statistics)
    for record in (each.record for each in planned):
        if record.error:
            raise InputError(f"{record.procedure} failed: {record.error}")
        for stock, paths in results.trajectories(record.id).items():
            tables.add(record, stock, paths)
    return planned, tables.statistics()


def _reseeded(entry: Entry) -> Entry:
    seed = entry.seed + _FRESH_SEED
    return replace(entry, seed=seed, config=entry.config | {"seed": seed})


def _usual_grid(rule: Rule, given: Rule, goal: Goal) -> dict[str, tuple[float, ...]]:
    """The prepared rule's own grid. Its rate of fishing alone is moved to meet a target."""
    grid = list(rule.tuning_grid().items())
    if not grid:
        raise InputError(
            f"Say which setting of {rule.label} to tune, as 'rule.name=interval(low,high)'."
        )
    others = [
        axis for axis in grid[1:] if goal.target is None and getattr(given, axis[0], None) is None
    ]
    return {f"rule.{key}": values for key, values in (grid[0], *others)}
