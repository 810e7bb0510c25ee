"""Running studies, from the command or from Python."""

from __future__ import annotations

import gc
import math
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from experiments.evaluation.idle_settings import record_idle_settings
from experiments.evaluation.ready_studies import (
    expected_warnings,
    study_conclusion,
    study_findings,
    study_function,
)
from experiments.evaluation.study import RUN_KEYS, Cells, Study, Until
from mse.data.stock import Stock
from mse.errors import InputError
from mse.execution.entry import Entry
from mse.execution.plan import Planned, Planner
from mse.execution.real_past import record_real_past
from mse.execution.runner import Runner, workers_for
from mse.execution.without_fishing import record_without_fishing
from mse.extending.plugins import Plugin
from mse.formats.output import check_files
from mse.notes import collect_notes, note, warn
from mse.parts.settings import Settings
from mse.results import Results, summarise_now
from mse.statistics.summary import Statistics
from mse.store.manifest import CellRecord
from mse.store.shards import remove_fulfilled_plans
from mse.store.writer import SUMMARIES

if TYPE_CHECKING:
    from experiments.config.composition import Config

_MANY_CELLS = 100


def run(
    study: Study | Mapping[Any, Any],
    out: str | Path | None = None,
    stock: Stock | None = None,
) -> Results:
    """Run one study, or several by name that differ in their procedure or operating model.

    It may also be a Hydra program's config, which can hold all that a study file does.
    With `out` the folder gets the statistics and the report as well, and a second call resumes.
    Without it the results last as long as the returned object. `stock` stands in for stock files.
    Raises `RuntimeError` if a cell does, after the others have finished.
    """
    from mse.report.warnings import warning_lines

    entries, common, plugins = _entries_of(study, stock)
    scratch = None if out else tempfile.TemporaryDirectory(prefix="mse-")
    folder = Path(out or scratch.name)  # type: ignore[union-attr]
    with collect_notes() as notes:
        results = run_entries(entries, common, folder, plugins, report=bool(out), keep=scratch)
    for text in notes:
        note(text)
    if errors := [
        f"{cell.procedure}: {cell.error}" for cell in results.manifest.cells if cell.error
    ]:
        raise RuntimeError("\n".join(errors))
    for line in warning_lines(results.warnings, results.finished):
        warn(line.check, f"{line.where}: {line.message}" if line.where else line.message)
    return results


def _entries_of(
    study: Study | Mapping[Any, Any], stock: Stock | None
) -> tuple[Sequence[Entry], Study, tuple[Plugin, ...]]:
    if not isinstance(study, Study | dict):
        from experiments.config.composition import Config
        from experiments.config.interpolation import from_hydra

        if (values := from_hydra(study)) is not None:
            config = Config([], base=values)
            return *build_entries(config, Cells(config.plugins, stock)), config.plugins
    named = {"": study} if isinstance(study, Study) else study
    if not isinstance(named, Mapping) or not all(isinstance(x, Study) for x in named.values()):
        raise InputError(
            "run takes a Study, a dict of them by name, or a Hydra config. For a dict of "
            "settings, write run(Study(**settings))."
        )
    cells = Cells(stock=stock)
    entries = [
        cells.entry(each, {"procedure": name} if name else {}) for name, each in named.items()
    ]
    return entries, common_settings(list(named.values())), ()


def build_entries(
    config: Config, cells: Cells, fixed: Mapping[str, Any] | None = None, *beside: type[Settings]
) -> tuple[list[Entry], Study]:
    """Every cell of a configuration, and the settings of the whole run.

    The keys of the settings `beside` the study's are left to the caller.
    """
    entries, studies, seen = list[Entry](), [], set()
    for variant in config.variants(Study, fixed):
        for key in (key for schema in beside for key in schema.model_fields):
            variant.values.pop(key, None)
        if repr(variant.labels) in seen:
            raise InputError(f"The sweep has {variant.labels} twice. Remove the repeated value.")
        seen.add(repr(variant.labels))
        studies.append(config.build(Study, variant.values, *beside))
        entries.append(cells.entry(studies[-1], variant.labels, variant.weight))
    return entries, common_settings(studies)


def common_settings(studies: Sequence[Study]) -> Study:
    """The first study, once it is certain that all agree on the settings of the whole run."""
    if not studies:
        raise InputError("There is no study to run. Give at least one.")
    for key in RUN_KEYS:
        if any(getattr(each, key) != getattr(studies[0], key) for each in studies):
            raise InputError(
                f"{key} differs between cells, but is the same for a whole run. Set it once."
            )
    return studies[0]


def check_entries(entries: Sequence[Entry], study: Study) -> Planner:
    """Validate every cell and period before a folder is touched."""
    planner = Planner()
    for prepared in planner.check(entries, study.replicates):
        study.statistics.spans(prepared.dynamics.first_year + np.arange(study.years))
    return planner


def check_report_files(entries: Sequence[Entry], folder: Path) -> None:
    """Refuse, before any work, a folder in which the report would meet a file of the user's."""
    names = ["cells.csv", "comparisons.csv", "differences.csv"] * (len(entries) > 1)
    names += ["across_models.csv"] * (len({entry.model for entry in entries}) > 1)
    check_files(folder, names, SUMMARIES)


def run_entries(
    entries: Sequence[Entry],
    study: Study,
    folder: Path,
    plugins: tuple[Plugin, ...] = (),
    ready_study: str | None = None,
    report: bool = True,
    keep: object = None,
) -> Results:
    """Fill a folder with these cells, under the run settings of `study`.

    The results hold on to `keep`, such as a temporary folder.
    """
    cluster, size = study.cluster, study.block_size
    most = study.until.max_replicates if study.until else study.replicates
    with workers_for(entries, most, size, cluster, plugins) as workers:
        planner = check_entries(entries, study)
        if report:
            check_report_files(entries, folder)
        with Runner(folder, cluster, size, plugins, planner, workers) as runner:
            manifest = runner.writer.manifest
            manifest.statistics, manifest.study = study.statistics.describe(), ready_study
            _fill(runner, entries, study)
            if len(entries) > _MANY_CELLS:
                gc.collect()  # The trials hold every prepared cell, in cycles.
            results = Results(folder, keep, manifest)
            results.rows.spread = workers.map_reading
            if report:
                write_outputs(results, study.statistics)
            elif keep:  # Its caller will show the warnings.
                summarise_now(results, study.statistics)
            results.rows.spread = None
    return results


def _fill(runner: Runner, entries: Sequence[Entry], study: Study) -> None:
    """Run the cells to the size that is asked for, and make the checks that need simulations."""
    manifest = runner.writer.manifest
    stored = list(manifest.cells)
    replicates: int | None = study.replicates
    if study.until:
        replicates = max([study.replicates, *(cell.replicates for cell in manifest.cells)])
    while replicates:
        planned = runner.run(entries, replicates, study.years)
        if not study.until:
            break
        replicates = _more_replicates(runner, study, study.until, replicates)
    record_checks(runner, planned, stored, study.statistics)
    remove_fulfilled_plans(runner.writer.folder, manifest)


def record_checks(
    runner: Runner, planned: Sequence[Planned], stored: Sequence[CellRecord], settings: Statistics
) -> None:
    """Make the checks that need more simulations. `stored` are the folder's cells as they were."""
    record_idle_settings(runner, planned, stored)
    record_real_past(runner, planned)
    record_without_fishing(runner, planned, settings)


def write_outputs(results: Results, settings: Statistics) -> None:
    """The statistics and the report, with the figures of the ready study or the tuning."""
    from experiments.evaluation.tuning.findings import stored_findings, stored_tuning

    findings = [*stored_findings(results), *study_findings(results)]
    title = study_function(results, "title")
    tuning, expected = stored_tuning(results), expected_warnings(results)
    chosen, conclusion = (tuning.cells, tuning.conclusion()) if tuning else ((), "")
    conclusion = conclusion or study_conclusion(results, findings)
    heading = title(results) if title else ""
    goal_met = not tuning or tuning.best is not None
    results.write_report(settings, findings, heading, chosen, expected, conclusion, goal_met)


def _more_replicates(runner: Runner, study: Study, until: Until, done: int) -> int | None:
    from mse.statistics.study import StudyTables, pick

    if not (cells := [x for x in runner.writer.manifest.cells if x.complete and not x.error]):
        return None
    tables = StudyTables.of(runner.rows(), cells, study.statistics)
    rows = pick(tables.statistics(), until.statistic, until.period or tables.period, "until")
    error = rows.mc_se.max() if done > 1 else math.inf
    # A risk that no replicate has met yet shows an error of zero, which proves nothing.
    if until.statistic.startswith("risk"):
        error = max(error, 1 / done)
    if error <= until.mc_se or done >= until.max_replicates:
        verdict = "within" if error <= until.mc_se else "still above"
        note(
            f"With {done:,} replicates the error of {until.statistic} is {error:.3g}, "
            f"{verdict} {until.mc_se:g}."
        )
        return None
    growth = min(1.1 * (error / until.mc_se) ** 2, 10)
    return min(math.ceil(done * growth), until.max_replicates)
