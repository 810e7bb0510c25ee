"""Filling a results folder with whatever it lacks."""

import math
import sys
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from types import TracebackType
from typing import Self

from rich.console import Console
from rich.progress import Progress

from mse.execution.clusters import Cluster, Local
from mse.execution.entry import Entry
from mse.execution.executors import Distributed, Serial
from mse.execution.plan import Planned, Planner, batches
from mse.execution.tasks import Destination, Failure
from mse.extending.plugins import Plugin
from mse.notes import note
from mse.store.manifest import CellRecord
from mse.store.tables import renumbered
from mse.store.writer import Writer, stage

_LARGEST_USUAL_BLOCK = 500


@dataclass
class _Workers:
    """Where work runs. Runners that share it use the cluster that any of them has started."""

    executor: Serial | Distributed = field(default_factory=Serial)
    resources: ExitStack = field(default_factory=ExitStack)
    seconds: float = 0.0
    """The work that has been asked for so far."""


class Runner:
    """Holds a folder, and a cluster once one is needed, through any number of rounds of cells."""

    def __init__(
        self,
        folder: Path,
        cluster: Cluster,
        block_size: int | None = None,
        plugins: tuple[Plugin, ...] = (),
        planner: Planner | None = None,
    ) -> None:
        self.cluster, self.block_size, self.plugins = cluster, block_size, plugins
        self.planner, self.writer = planner or Planner(), Writer(folder)
        self._workers = self._own_workers = _Workers()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, *_: BaseException | TracebackType | None
    ) -> None:
        try:
            self._own_workers.resources.close()
        finally:
            self.writer.close()

    def sharing_cluster(self, folder: Path) -> "Runner":
        """A runner for another folder that uses this one's fitted models and running workers."""
        other = Runner(folder, self.cluster, self.block_size, self.plugins, self.planner)
        other._workers = self._workers
        return other

    def run(
        self,
        entries: Sequence[Entry],
        replicates: int,
        years: int,
        begun: "tuple[Runner, Sequence[Planned]] | None" = None,
    ) -> list[Planned]:
        """Do the missing blocks of these cells. One that raises keeps its error; others go on.

        `begun` is another runner with the same cells, whose blocks are copied and not run again.
        """
        writer, manifest = self.writer, self.writer.manifest
        planned = self.planner.enter(entries, manifest, replicates, years)
        for each in planned:
            for text in dict.fromkeys(
                each.record.notes
            ):  # Its warnings are shown with the results.
                note(text)
        if begun is not None:
            for own, other in zip(planned, begun[1], strict=False):
                self._copy_blocks(own.record, other.record, begun[0].writer.folder)
        writer.save()
        size = self.block_size or usual_block_size(len(entries), replicates, self.cluster.workers)
        work = batches(planned, manifest, size)
        if not work:
            return planned
        writer.withdraw_summaries()
        self._choose_executor(planned, size)
        where = Destination(writer.folder, writer.token if self.cluster.shared_disk else None)
        console = Console(stderr=True)
        try:
            with Progress(console=console, transient=True, disable=not sys.stderr.isatty()) as bar:
                task = bar.add_task("Simulating", total=sum(len(batch.jobs) for batch in work))
                for job, outcome in self._workers.executor.run(work, where):
                    unit = (manifest.cells if job.cell else manifest.histories)[job.number]
                    if not isinstance(outcome, Failure):
                        writer.accept(unit, job.draws.replicates, job.years, outcome)
                    elif job.cell:
                        manifest.cells[job.number].error = outcome.text
                    bar.advance(task)
        finally:
            writer.save()
        return planned

    def _copy_blocks(self, cell: CellRecord, other: CellRecord, folder: Path) -> None:
        if cell.resolved != other.resolved:  # It derived its numbers from another base model.
            return
        for block in other.blocks:
            gaps = cell.missing(cell.replicates)
            if any(gap.start <= block.first and block.stop <= gap.stop for gap in gaps):
                files = {
                    dataset: renumbered((folder / other.path(dataset, block)).read_bytes(), cell.id)
                    for dataset in block.hashes
                }
                parts = stage(files, self.writer.folder, None)
                self.writer.withdraw_summaries()
                self.writer.accept(cell, range(block.first, block.stop), block.years, parts)

    def _choose_executor(self, planned: Sequence[Planned], block_size: int) -> None:
        cluster, workers = self.cluster, self._workers
        if isinstance(workers.executor, Distributed) or not cluster.worthwhile(math.inf):
            return
        if isinstance(cluster, Local):  # The trial also compiles once, for all the workers.
            workers.seconds += self.planner.cost(planned, block_size)[0]
        if cluster.worthwhile(workers.seconds):
            client = workers.resources.enter_context(cluster.connect())
            workers.executor = Distributed(client, self.plugins, cluster.workers)


def usual_block_size(cells: int, replicates: int, workers: int) -> int:
    """Large, because numpy's overhead is for each block; but two or more blocks a worker."""
    blocks = math.ceil(replicates / _LARGEST_USUAL_BLOCK)
    if workers > 1:
        blocks = max(blocks, math.ceil(2 * workers / cells))
    return max(math.ceil(replicates / blocks), min(replicates, 10))
