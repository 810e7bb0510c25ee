"""A study as the shards of a job array, and finishing the folder that they fill."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any, cast

from experiments.evaluation.running import check_entries, check_report_files, record_checks
from experiments.evaluation.study import RUN_KEYS, Cells, Study, StudyEntry
from mse.errors import InputError
from mse.execution.entry import Entry
from mse.execution.runner import Runner, repeat_notes, workers_for
from mse.execution.sharding import Shard, fill_shard
from mse.execution.workers import Workers
from mse.extending.plugins import Plugin
from mse.notes import collect_notes, note
from mse.parts.settings import Part, Settings, plain
from mse.results import Results
from mse.store.manifest import CellRecord
from mse.store.shards import Recipe, ShardPlan, waiting_plans
from mse.store.writer import Writer, stored_manifest


def run_shard(
    shard: Shard,
    entries: Sequence[Entry],
    study: Study,
    folder: Path,
    plugins: tuple[Plugin, ...],
    ready_study: str | None,
) -> list[CellRecord]:
    """Do one shard's blocks, and return the cells that failed in them."""
    if study.until:
        raise InputError(
            "until: a shard cannot know when the whole study has enough replicates. Drop until, "
            "or --shard."
        )
    size = study.block_size or shard.block_size(len(entries), study.replicates)
    with workers_for(entries, study.replicates, size, study.cluster, plugins) as workers:
        planner = check_entries(entries, study)
        check_report_files(entries, folder)
        manifest = stored_manifest(folder)
        planned = planner.enter(entries, manifest, study.replicates, study.years)
        repeat_notes(planned)
        manifest.statistics, manifest.study = study.statistics.describe(), ready_study
        recipes = {
            each.record.id: Recipe(
                settings=_cell_settings(cast(StudyEntry, each.entry).study),
                labels=each.entry.labels,
            )
            for each in planned
        }
        plan = ShardPlan(shards=shard.of, manifest=manifest, recipes=recipes)
        plan.announce(folder)
        fill_shard(
            shard,
            planned,
            manifest,
            folder.absolute(),
            size,
            workers,
            lambda: planner.cost(planned, size)[0],
        )
    plan.sign_off(folder, shard.number)
    return [cell for cell in plan.cells if cell.error]


def finish_shards(folder: Path, plugins: tuple[Plugin, ...], workers: Workers) -> list[str]:
    """Join the shards that have all ended, and check their results. Returns why any are left."""
    left = []
    for plan in waiting_plans(folder):
        with closing(Writer(folder)) as writer:
            reason = plan.join(writer)
        if reason:
            left.append((plan, reason))
        elif _checked(plan, folder, plugins, workers):
            plan.remove(folder)
    # Only now, since a later plan may have done the work of an earlier one.
    return [
        why for plan, why in left if not plan.remove_if_fulfilled(folder, stored_manifest(folder))
    ]


def _checked(plan: ShardPlan, folder: Path, plugins: tuple[Plugin, ...], workers: Workers) -> bool:
    """Make the checks with which a run ends, if the study can be built here."""
    records = [cell for cell in plan.cells if cell.complete and not cell.error]
    if not records:
        return True
    with Runner(folder, workers.cluster, plugins=plugins, workers=workers) as runner:
        writer, cells = runner.writer, Cells(plugins)
        stored = list(writer.manifest.cells)
        try:
            with collect_notes():  # The shards have made them.
                entries = []
                for record in records:
                    recipe = plan.recipes[record.id]
                    study = Study.parse(recipe.settings)
                    entries.append(cells.entry(study, recipe.labels, record.weight))
                planned = runner.run(entries, *records[0].size)
        except InputError as error:
            note(
                "The checks for idle settings and for the risk with no fishing were not made, "
                "since they need the study's files and plug-ins. Add plugins=FILE, or run the "
                f"shards' command without --shard. ({str(error).splitlines()[0]})"
            )
            return False
        record_checks(runner, planned, stored, Results(folder).settings)
    return True


def _cell_settings(study: Study) -> dict[str, Any]:
    return {key: value for key, value in _as_given(study).items() if key not in RUN_KEYS}


def _as_given(value: Any) -> Any:
    """Settings as plain data, with nothing that was left to its default."""
    if isinstance(value, Settings):
        given = {key: _as_given(each) for key, each in value if key in value.model_fields_set}
        return ({"name": value.label} if isinstance(value, Part) else {}) | given
    if isinstance(value, Mapping):
        return {key: _as_given(each) for key, each in value.items()}
    return [_as_given(each) for each in value] if isinstance(value, list | tuple) else plain(value)
