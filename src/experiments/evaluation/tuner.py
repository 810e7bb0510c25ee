"""Tuning a study. Every candidate is stored as cells, so a tuning resumes like any run."""

import json
import math
import shlex
from collections.abc import Mapping
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import numpy as np

from experiments.config.composition import Config
from experiments.evaluation.running import (
    build_entries,
    check_entries,
    check_report_files,
    record_checks,
    write_outputs,
)
from experiments.evaluation.study import Cells, Study
from experiments.evaluation.tuning.answer import numbers_of, ties, tuned_procedure
from experiments.evaluation.tuning.candidates import Candidates
from experiments.evaluation.tuning.findings import RECORD, Tuning
from experiments.evaluation.tuning.goal import Figures, Goal
from experiments.evaluation.tuning.search import Point
from experiments.evaluation.tuning.strategies import (
    SCREENING,
    direct_search,
    few_replicates,
    screened_search,
    screening_helps,
)
from mse.errors import Fault, InputError
from mse.execution.entry import Entry
from mse.execution.runner import Runner, usual_block_size
from mse.execution.workers import Workers
from mse.formats.output import write_atomically
from mse.parts.settings import Settings
from mse.results import Results
from mse.roles.rule import Rule
from mse.statistics.summary import main_period
from mse.store.identity import of_model

_PRESSURES = ("multiplier", "fractile", "fmsy_multiple", "harvest_rate", "catch", "f")
"""Settings by which rules fish more or less, and so the first to offer for tuning."""
_MOST_SPELT_OUT = 5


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
    _refuse_several([each.labels.get("procedure", "") for each in config.variants(Study, first)])
    entries, study = build_entries(config, cells, first, _Wrapped)
    if study.until:
        raise InputError("until: a tuning needs a set number of replicates. Add '~until'.")
    given = {"tune": next(config.variants(Study, first)).values.get("tune", {})}
    goal = config.build(_Wrapped, given, Study).tune.prepare(study.statistics.risk_limit)
    planner = check_entries(entries, study)
    (cell,) = planner.check(entries[:1], study.replicates)
    if len(entries) > 1 or len(cell.regimes) > 1:
        goal.refuse_two_uses()
    if not axes:
        axes = _usual_grid(next(iter(cell.regimes.values())).procedure.rule, study.rule, goal)
    if goal.target is not None and len(axes) > 1:
        raise InputError(
            f"tune.target moves one setting, but {len(axes)} are swept. Fix the others."
        )

    def entries_of(values: Mapping[str, Any]) -> list[Entry]:
        return build_entries(config, cells, values, _Wrapped)[0]

    periods = study.statistics.calendar(cell.dynamics.first_year + np.arange(study.years))
    period = goal.period or main_period(study.statistics, periods)
    check_entries(entries_of({key: values[-1] for key, values in axes.items()}), study)
    points = math.prod(map(len, axes.values()))
    helps = goal.search == "auto" and screening_helps(cell, points, study.replicates)
    check_report_files(entries, folder)
    with (
        closing(Workers(study.cluster, config.plugins, entries)) as workers,
        Runner(folder, study.cluster, study.block_size, config.plugins, planner, workers) as runner,
    ):
        runner.writer.manifest.statistics = study.statistics.describe()
        stored = list(runner.writer.manifest.cells)
        candidates = Candidates(axes, entries_of, study, goal, period, runner)
        screened = helps or goal.search == "screened"
        winner = _screen(candidates) if screened else direct_search(candidates)
        check: Figures = {}
        if winner is not None:
            # The winner was picked for doing well on these replicates, so it is tried on others.
            name = "-".join(f"{value:g}" for value in candidates.values_at(winner).values())
            with runner.sharing_cluster(folder / "checks" / name) as checker:
                checker.block_size = study.block_size
                check = candidates.fresh_figures(winner, checker)
        # The winner stands for all the candidates; with none, the one that came nearest.
        nearest = winner or max(candidates.full, key=lambda x: goal.score(candidates.figures(x)))
        planned, statistics, figures = candidates.full[nearest]
        record_checks(runner, planned, stored, study.statistics)
        records, results = [each.record for each in planned], Results(folder)
        tuning = Tuning(
            goal=goal,
            axes=axes,
            tried=tuple(_row(candidates, x, candidates.figures(x)) for x in candidates.full),
            screened=_screened_rows(candidates),
            replicates=study.replicates,
            replicate_runs=candidates.replicate_runs,
            best={**candidates.values_at(winner), **figures} if winner else None,
            check=dict(check),
            period=period,
            periods=periods,
            models=tuple(dict.fromkeys(each.model for each in records)),
            untested=tuple(each.model for each in records if each.idle_scenarios),
            failures=goal.failures(statistics, study.statistics.risk_limit) if winner else {},
            cells=tuple(each.id for each in records),
            tuned=tuned_procedure(candidates, nearest),
            **ties(candidates, winner, results),
        )
        write_atomically(folder / RECORD, json.dumps(tuning.describe(), indent=1))
        write_outputs(results, study.statistics)
    return tuning, results


def _refuse_several(procedures: list[str]) -> None:
    if len(names := list(dict.fromkeys(procedures))) < 2:
        return
    lines = [f"procedures: one is tuned at a time, but there are {len(names)}. Remove the others."]
    for name in names if len(names) <= _MOST_SPELT_OUT else names[:1]:
        others = shlex.join(f"~procedures.{each}" for each in names if each != name)
        lines.append(f"  To tune {name}, add: {others}")
    raise InputError("\n".join(lines))


def _screen(candidates: Candidates) -> Point | None:
    runner, study = candidates.runner, candidates.study
    entries = candidates.entries_at((0,) * len(candidates.axes))
    # A folder of other settings is refused before anything is put in it.
    manifest = runner.writer.manifest.model_copy(deep=True)
    runner.planner.enter(entries, manifest, study.replicates, study.years)
    # Every stage then has the same blocks, and so each is conditioned once.
    few = few_replicates(study.replicates)
    runner.block_size = study.block_size or usual_block_size(2, few, study.cluster.workers)
    with runner.sharing_cluster(runner.writer.folder / SCREENING) as screener:
        screener.writer.manifest.statistics = study.statistics.describe()
        candidates.screener = screener
        return screened_search(candidates)


def _row(candidates: Candidates, point: Point, figures: Figures) -> dict[str, Any]:
    feasible = not candidates.goal.breach(figures)
    return {**candidates.values_at(point), **figures, "feasible": feasible}


def _screened_rows(candidates: Candidates) -> tuple[dict[str, Any], ...]:
    """Each point that was not run at the asked size, with the best evidence that there is."""
    seen = {point: ("shortcut", *each) for point, each in candidates.shortcut.items()}
    seen |= {point: ("full loop", *each) for point, each in candidates.early.items()}
    return tuple(
        _row(candidates, point, figures) | {"screened_by": by, "replicates": count}
        for point, (by, count, figures) in sorted(seen.items())
        if point not in candidates.full
    )


def _usual_grid(rule: Rule, given: Rule, goal: Goal) -> dict[str, tuple[float, ...]]:
    """The prepared rule's own grid. Its rate of fishing alone is moved to meet a target."""
    grid = list(rule.tuning_grid().items())
    if not grid:
        raise InputError(_which_setting(rule, given))
    others = [
        axis for axis in grid[1:] if goal.target is None and getattr(given, axis[0], None) is None
    ]
    return {f"rule.{key}": values for key, values in (grid[0], *others)}


def _which_setting(rule: Rule, given: Rule) -> str:
    """Ask for a setting to tune, with a range of one that the rule would take."""
    numbers = numbers_of(rule)
    keys = sorted(numbers, key=lambda key: (key not in _PRESSURES, key in rule.safeguards))
    ask = f"Say which setting of {rule.label} to tune, and its range."
    for key in keys:
        value = numbers[key]
        for ends in ((value / 2, value * 1.5), (value / 2, value)) if value else ((0.0, 0.5),):
            low, high = sorted(float(f"{end:.2g}") for end in ends)
            with suppress(InputError):
                given.replace(**{key: low}).replace(**{key: high})
                named = ", ".join(f"rule.{each}" for each in keys)
                return Fault(f"{ask} It has {named}.", f"'rule.{key}=interval({low:g},{high:g})'")
    return f"{ask} `mse list {rule.label}` shows its settings."
