"""Where a run's jobs are done: in this process, or on a cluster that is started once it pays."""

import math
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack

from rich.console import Console
from rich.progress import Progress

from mse.execution.clusters import Cluster, Local
from mse.execution.executors import Batch, Distributed, Serial
from mse.execution.tasks import Destination, Failure
from mse.extending.plugins import Plugin
from mse.store.manifest import BaseRecord, Manifest
from mse.store.writer import PartFile

Accept = Callable[[BaseRecord, range, int, Mapping[str, PartFile]], None]


class Workers:
    """Does any number of rounds of jobs. What it starts is closed with `resources`."""

    def __init__(self, cluster: Cluster, plugins: tuple[Plugin, ...], resources: ExitStack) -> None:
        self._cluster, self._plugins, self._resources = cluster, plugins, resources
        self._executor: Serial | Distributed = Serial()
        self._seconds = 0.0

    def expect(self, seconds: Callable[[], float]) -> None:
        """Start the cluster if all the work so far, with this much more, makes it worthwhile."""
        cluster = self._cluster
        if isinstance(self._executor, Distributed) or not cluster.worthwhile(math.inf):
            return
        if isinstance(cluster, Local) and not cluster.worthwhile(self._seconds):
            self._seconds += seconds()  # Its trial also compiles once, for all the workers.
        if cluster.worthwhile(self._seconds):
            client = self._resources.enter_context(cluster.connect())
            self._executor = Distributed(client, self._plugins, cluster.workers)

    def do(
        self, work: Sequence[Batch], where: Destination, manifest: Manifest, accept: Accept
    ) -> None:
        """Hand each finished block to `accept`. A cell that fails keeps its error."""
        console = Console(stderr=True)
        with Progress(console=console, transient=True, disable=not sys.stderr.isatty()) as bar:
            task = bar.add_task("Simulating", total=sum(len(batch.jobs) for batch in work))
            for job, outcome in self._executor.run(work, where):
                if not isinstance(outcome, Failure):
                    accept(job.record_in(manifest), job.draws.replicates, job.years, outcome)
                elif job.cell:
                    manifest.cells[job.number].error = outcome.text
                bar.advance(task)
