"""Run the closed loop. The same command again resumes, or extends, the same folder.

mse run --out runs/cod
mse run plaice/index.dat stock.fbar_ages=[2,6] --out runs/plaice --workers 2
mse run plaice.yaml -m assessment=xsa,shortcut rule.ftarget=0.15,0.2 --out runs/grid
mse run plaice.yaml --shard 3/8 --out runs/array
"""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

from experiments.commands.shared import (
    add_source,
    add_workers,
    output_folder,
    read_config,
    show_notes,
    show_warnings,
    split_source,
)
from experiments.config.study_file import is_study_file
from mse.errors import InputError

if TYPE_CHECKING:
    from experiments.evaluation.study import Study
    from mse.execution.entry import Entry
    from mse.extending.plugins import Plugin
    from mse.results import Results
    from mse.store.manifest import CellRecord


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's arguments."""
    add_source(parser, "STUDY", "a study file, a ready study or a stock's data; then settings")
    add_workers(parser)
    parser.add_argument("-m", "--multirun", action="store_true", help="sweep lists of values")
    parser.add_argument(
        "--dry-run", action="store_true", help="show the cells and their cost, and stop"
    )
    parser.add_argument(
        "--shard", metavar="K/N", help="do the Kth of N shares of the work; mse report joins them"
    )


def main(arguments: argparse.Namespace) -> int:
    """Run the study."""
    from mse.execution.worker_process import one_started

    # Only one, since the settings may yet name a cluster elsewhere.
    several = (arguments.workers or 1) > 1 and not arguments.dry_run
    with one_started() if several else nullcontext():
        return _run(arguments)


def _run(arguments: argparse.Namespace) -> int:
    from experiments.evaluation.running import build_entries, run_entries
    from experiments.evaluation.study import Cells
    from mse.execution.sharding import Shard
    from mse.notes import collect_notes

    shard = None if arguments.shard is None else Shard.parse(arguments.shard)
    config, ready_study = read_config(arguments, studies=True)
    if config.typed_sweeps and not arguments.multirun:
        raise InputError(
            f"{config.typed_sweeps[0]} has several values. Add -m to sweep them, or write a list "
            "in brackets, as [2,6]."
        )
    with collect_notes() as notes, _way_forward(arguments):
        entries, study = build_entries(config, Cells(config.plugins))
        if arguments.dry_run:
            _dry_run(entries, study, arguments.out, config.plugins)
            show_notes(notes)
            show_warnings(notes)
            return 0
        folder = output_folder(arguments)
        with resumable(folder):
            if shard:
                from experiments.evaluation.shards import run_shard

                failed = run_shard(shard, entries, study, folder, config.plugins, ready_study)
            else:
                results = run_entries(entries, study, folder, config.plugins, ready_study)
    show_notes(notes)
    if shard:
        show_warnings(notes)
        _show_failures(failed)
        print(f"Shard {arguments.shard} has ended. When all have, run: mse report {folder}")
        return int(bool(failed))
    show_unstored_warnings(notes, results)
    return conclude(results)


@contextmanager
def _way_forward(arguments: argparse.Namespace) -> Iterator[None]:
    """If a stock's default study is refused, add the commands that were tried and do work."""
    try:
        yield
    except InputError as error:
        from experiments.evaluation.first_run import way_forward

        source, words = split_source(arguments.words)
        if source and not is_study_file(source) and (lines := way_forward(source, words)):
            raise InputError("\n".join([str(error), "These commands work:", *lines])) from None
        raise


def show_unstored_warnings(notes: list[str], results: Results) -> None:
    """Print as notes the warnings that no cell keeps, such as those raised inside the loop."""
    from mse.notes import split_notes

    stored = set(results.warnings.message)
    show_notes(f"Warning ({x.check}): {x}" for x in split_notes(notes)[1] if x not in stored)


@contextmanager
def resumable(folder: Path) -> Iterator[None]:
    """Say how to go on after Ctrl-C, a full disk or the loss of a cluster."""
    try:
        yield
    except (KeyboardInterrupt, OSError):
        print(
            f"What was finished is kept in {folder}. The same command goes on from there.",
            file=sys.stderr,
        )
        raise


def conclude(results: Results) -> int:
    """Print the table and any failures. The status is 1 unless every cell is finished."""
    from experiments.evaluation.ready_studies import expected_warnings, study_function
    from mse.report.plain_text import print_warnings
    from mse.report.warnings import warning_lines

    if summary := study_function(results, "summary"):
        summary(results)
        unexpected = ~results.warnings.check.isin(expected_warnings(results))
        print_warnings(warning_lines(results.warnings[unexpected], results.finished))
    else:
        results.print_summary()
    failed = [cell for cell in results.manifest.cells if cell.error or not cell.complete]
    _show_failures(failed, results.manifest.how_to_finish())
    print(f"Report: {results.folder / 'report.html'}")
    return 0 if results.manifest.complete and not failed else 1


def _show_failures(cells: list[CellRecord], fix: str = "run its command again") -> None:
    for cell in cells:
        why = cell.error or f"it is not finished; {fix}"
        print(f"error: cell {cell.id} ({cell.procedure}): {why}", file=sys.stderr)


def _dry_run(
    entries: list[Entry], study: Study, folder: Path | None, plugins: tuple[Plugin, ...]
) -> None:
    from experiments.evaluation.running import check_entries
    from mse.execution.runner import usual_block_size
    from mse.execution.workers import Workers
    from mse.notes import note, warn
    from mse.store.manifest import Manifest
    from mse.store.pending import Pending
    from mse.store.writer import stored_manifest

    planner = check_entries(entries, study)
    manifest = stored_manifest(folder) if folder else Manifest()
    planned = planner.enter(entries, manifest, study.replicates, study.years)
    if folder:
        Pending(folder).claim(manifest, [each.record for each in planned])
    for each in planned:
        record = each.record
        missing = sum(map(len, record.missing(record.replicates)))
        print(
            f"cell {record.id}: {record.model} | {record.procedure} | {missing:,} replicates to run"
        )
        for text in record.notes:
            note(text)
        for found in record.warnings:
            warn(found.check, found.message, found.stock)
    workers = study.cluster.workers
    size = study.block_size or usual_block_size(len(entries), study.replicates, workers)
    with closing(Workers(study.cluster, plugins, entries)) as processes:
        seconds, disk = planner.cost(planned, size, processes.apart)
    print(
        f"{len(planned)} cell(s) of {study.years} years: about {seconds:,.0f} s of CPU time "
        f"({seconds / workers:,.0f} s on {workers} worker(s)) and {disk / 1e6:,.1f} MB of disk."
    )
    if script := study.cluster.job_script():
        print(f"Job script:\n{script}")
