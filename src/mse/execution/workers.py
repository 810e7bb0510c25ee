"""Where a run's work is done: in this process, on this machine's cores, or on a Dask cluster."""

import math
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from itertools import starmap
from typing import Any

from mse.errors import InputError
from mse.execution.clusters import Cluster, Local, Queue
from mse.execution.entry import Entry
from mse.execution.executors import Batch, Distributed, Executor, Serial
from mse.execution.pool import Pool
from mse.execution.tasks import Destination, Failure, OwnCode, guarded
from mse.extending.own_code import ExpectedCode
from mse.extending.plugins import Plugin
from mse.loop.cell import Cell, fit_model
from mse.notes import unheard
from mse.store.manifest import BaseRecord, Manifest
from mse.store.writer import PartFile

Accept = Callable[[BaseRecord, range, int, Mapping[str, PartFile]], None]

_MOST_BESIDE_THE_CALLER = 8
"""With more workers than this, the caller has enough to do in keeping them supplied."""


class Workers:
    """Does any number of rounds of work. Once it is closed, it does them in this process.

    `entries` are cells like those that it will run. If any has code of the user's, which might
    crash, the caller only hands out the work.
    """

    def __init__(
        self, cluster: Cluster, plugins: tuple[Plugin, ...] = (), entries: Sequence[Entry] = ()
    ) -> None:
        self.cluster, self._resources = cluster, ExitStack()
        parts = dict.fromkeys(part for entry in entries for part in entry.own_parts)
        self.shields_caller = bool(plugins or parts) and cluster.worthwhile(math.inf)
        """Whether all simulations are kept out of this process."""
        expected = [ExpectedCode.of(parts)] if parts and self.shields_caller else []
        self._code: OwnCode = (*plugins, *expected)
        self._pool: Pool | None = None
        self._executor: Executor = Serial()
        self._seconds = 0.0

    def close(self) -> None:
        """End whatever was started."""
        self._executor, self.shields_caller = Serial(), False
        self._resources.close()

    def start_early(self, most: int, like: Entry | None = None) -> None:
        """Let local processes load while the caller conditions. More than `most` would be idle.

        They fit the model of a cell `like` theirs, which loads its modules and compiled code.
        """
        if isinstance(self.cluster, Local) and self._worthwhile():
            rehearsal = partial(_rehearse, like.cell) if like and not self._code else None
            self._start(min(self.cluster.workers, most), rehearsal)

    def expect(self, seconds: Callable[[], float]) -> bool:
        """Start the workers if all the work so far, with this much more, makes that worthwhile."""
        cluster = self.cluster
        if isinstance(self._executor, Serial) and cluster.worthwhile(math.inf):
            if not self._worthwhile():
                self._seconds += seconds()
            if self._worthwhile():
                self._start(cluster.workers)
        return not isinstance(self._executor, Serial)

    def do(
        self, work: Sequence[Batch], where: Destination, manifest: Manifest, accept: Accept
    ) -> None:
        """Hand each finished block to `accept`. A cell that fails keeps its error."""
        with _progress(sum(len(batch.jobs) for batch in work)) as advance:
            for job, outcome in self._executor.run(work, where):
                if not isinstance(outcome, Failure):
                    block = range(job.draws.replicates[0], job.draws.replicates[-1] + 1)
                    accept(job.record_in(manifest), block, job.years, outcome)
                elif job.cell:
                    manifest.cells[job.number].error = outcome.text
                advance()

    def map(self, function: Callable[..., Any], arguments: Iterable[tuple[Any, ...]]) -> Any:
        """The results of a function on the workers, in order."""
        return self._executor.map(function, arguments)

    def map_reading(
        self, function: Callable[..., Any], arguments: Iterable[tuple[Any, ...]]
    ) -> Any:
        """The same for work that reads the results folder. It is not worth a wait in a queue."""
        gone = isinstance(self._executor, Distributed) and not self._executor.has_workers()
        spread = starmap if gone or not self.cluster.shared_disk else self.map
        return spread(function, arguments)

    def apart(self, work: Callable[[], Any]) -> Any:
        """What a small simulation gives, or a `Failure`. If the caller is shielded, so is a crash.

        It is then done by a process on this machine, which waits in no queue and ends no worker
        of a user's cluster.
        """
        if not self.shields_caller:
            return guarded(work)
        try:
            return (self._pool or self._start_pool(1)).attempt(partial(_quietly, work))
        except (InputError, ConnectionError) as error:
            return Failure(str(error))

    def _worthwhile(self) -> bool:
        return self.shields_caller or self.cluster.worthwhile(self._seconds)

    def _start_pool(self, count: int, rehearsal: Callable[[], None] | None = None) -> Pool:
        caller_works = count <= _MOST_BESIDE_THE_CALLER and not self._code
        self._pool = Pool(count, self._code, caller_works, rehearsal)
        return self._resources.enter_context(closing(self._pool))

    def _start(self, count: int, rehearsal: Callable[[], None] | None = None) -> None:
        if isinstance(self.cluster, Local):
            self._executor = self._start_pool(count, rehearsal)
        else:
            client = self._resources.enter_context(self.cluster.connect())
            # A queue's workers end all the time, and are replaced.
            wary = bool(self._code) and not isinstance(self.cluster, Queue)
            self._executor = Distributed(client, self._code, count, wary)


def _quietly(work: Callable[[], Any]) -> Any:
    with warnings.catch_warnings(action="ignore"):
        return guarded(work)


def _rehearse(cell: Cell) -> None:
    """Any fault in the cell is the caller's to report."""
    with unheard():
        guarded(lambda: fit_model(cell.operating_model, cell.stock))


@contextmanager
def _progress(total: int) -> Iterator[Callable[[], None]]:
    if not (sys.stderr and sys.stderr.isatty()):
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Simulating", total=total)
        yield lambda: bar.advance(task)
