"""Doing a study's jobs, with each block conditioned once for all the cells that share it."""

import pickle
from collections import OrderedDict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import Any

from mse.execution.tasks import Destination, Failure, Job, condition, on_worker, pack, perform
from mse.extending.plugins import Plugin
from mse.randomness import Draws
from mse.roles.operating_model import Dynamics
from mse.store.manifest import PACKAGE, package_versions
from mse.store.writer import PartFile

Outcome = tuple[Job, dict[str, PartFile] | Failure]
_KEPT_REPLICATES = 4000


@dataclass(frozen=True)
class Batch:
    """Jobs that start from the same conditioning, which the key `history` names."""

    history: str
    dynamics: Dynamics
    draws: Draws
    jobs: Sequence[Job]


class Recent:
    """The conditioning of the last few blocks, which a tuner comes back to again and again."""

    def __init__(self) -> None:
        self._kept: OrderedDict[tuple[str, Draws], Any] = OrderedDict()

    def get(self, batch: Batch, make: Callable[[], Any]) -> Any:
        """The batch's conditioning, made only if it is not kept."""
        key = (batch.history, batch.draws)
        if key not in self._kept:
            while self._kept and sum(draws.size for _, draws in self._kept) >= _KEPT_REPLICATES:
                self._kept.popitem(last=False)
            self._kept[key] = make()
        return self._kept[key]


class Serial:
    """In this process."""

    def __init__(self) -> None:
        self._recent = Recent()

    def run(self, batches: Iterable[Batch], where: Destination) -> Iterator[Outcome]:
        """Each job with its outcome."""
        for batch in batches:
            conditioned = self._recent.get(batch, partial(condition, batch.dynamics, batch.draws))
            for job in batch.jobs:
                yield job, perform(job, batch.dynamics, conditioned, where)


class Distributed:
    """On a Dask client. Tasks are submitted a window at a time, so that memory stays level."""

    def __init__(self, client: Any, plugins: tuple[Plugin, ...], workers: int) -> None:
        self._client, self._window, self._recent = client, max(20 * workers, 200), Recent()
        self._call = partial(
            client.submit, on_worker, package_versions()[PACKAGE], plugins, pure=False
        )
        self._models: dict[str, Any] = {}

    def map(self, function: Callable[..., Any], arguments: Iterable[tuple[Any, ...]]) -> list[Any]:
        """The results of a function on the workers, in order."""
        futures = [self._call(pack(function), *map(pack, each)) for each in arguments]
        return [pickle.loads(result) for result in self._client.gather(futures)]

    def run(self, batches: Iterable[Batch], where: Destination) -> Iterator[Outcome]:
        """Each job with its outcome, as it finishes."""
        from distributed import KilledWorker, as_completed

        jobs: dict[str, Job] = {}
        submissions = self._submit(batches, where, jobs)
        running = as_completed(list(islice(submissions, self._window)), loop=self._client.loop)
        for future in running:
            try:
                outcome = pickle.loads(future.result())
            except KilledWorker:
                outcome = Failure(
                    "Its workers kept dying, perhaps short of memory. Lower block_size."
                )
            yield jobs.pop(future.key), outcome
            running.update(list(islice(submissions, 1)))

    def _submit(
        self, batches: Iterable[Batch], where: Destination, jobs: dict[str, Job]
    ) -> Iterator[Any]:
        for batch in batches:
            if batch.history not in self._models:
                # As a task's result, not scattered data, it survives the loss of every worker.
                self._models[batch.history] = self._client.submit(
                    bytes, pack(batch.dynamics), pure=False
                )
            model = self._models[batch.history]
            conditioned = self._recent.get(
                batch, partial(self._call, pack(condition), model, pack(batch.draws))
            )
            for job in batch.jobs:
                light = replace(job, cell=job.cell and replace(job.cell, dynamics=None))  # type: ignore[arg-type]
                future = self._call(pack(perform), pack(light), model, conditioned, pack(where))
                jobs[future.key] = job
                yield future
