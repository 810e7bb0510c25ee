"""Sparing a user's Dask cluster from a job that crashes.

Dask lets a task end four workers before it gives up, and tells the client of none of the first
three. So a job leaves a mark on the scheduler while it runs, and does not run if it finds its own.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from enum import Enum, auto
from typing import Any

from mse.execution.tasks import on_worker

_SUSPECT = "suspect"


class NotRun(Enum):
    """Why a job came back undone."""

    INTERRUPTED = auto()
    """Its worker died while it ran."""
    HELD = auto()
    """That happened to another block of its cell."""


@contextmanager
def crash_marks(client: Any) -> Iterator[str]:
    """The name of a fresh set of marks, which is emptied afterwards."""
    name = f"mse-{os.urandom(8).hex()}"
    try:
        yield name
    finally:
        if client.status == "running":
            with suppress(OSError):
                client.set_metadata(name, {})


def marked(marks: str, cell: str, block: str, *arguments: Any) -> bytes | NotRun:
    """On a worker: what `on_worker` gives, unless the job may have crashed before."""
    from distributed import get_client, get_worker

    client = get_client()
    found = client.get_metadata([marks, cell], {})
    if found.get(block):
        client.set_metadata([marks, cell, _SUSPECT], True)
        return NotRun.INTERRUPTED
    # After a crash Dask may run a cell's other blocks first, so a dead worker's mark counts too.
    running = {address for address in found.values() if isinstance(address, str)}
    if found.get(_SUSPECT) or (running and running - set(client.nthreads(list(running)))):
        return NotRun.HELD
    client.set_metadata([marks, cell, block], get_worker().address)
    try:
        return on_worker(*arguments)
    finally:
        client.set_metadata([marks, cell, block], False)


def restore_workers(cluster: Any) -> None:
    """Start again any worker that a `LocalCluster` dropped because it was caught restarting."""
    from distributed import LocalCluster

    if isinstance(cluster, LocalCluster) and len(cluster.workers) < len(cluster.worker_spec):
        cluster.scale(len(cluster.worker_spec))
