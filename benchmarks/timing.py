"""Measuring CPU time, and scaling a peer's published time to this machine.

Each `bench_*.py` beside this file prints its own rows of one table.
"""

import resource
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

PEER_CALIBRATION = 1.01  # Seconds that the loop below took where the R packages were timed.


@dataclass(frozen=True)
class Measurement:
    """One figure. `peer` is in the same unit, on the peer's machine; `target` is in words."""

    workload: str
    value: float
    unit: str
    peer: float | None = None
    target: str = ""


def cpu_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The median CPU time of `work`, after one call that loads the compiled code."""
    work()
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return sorted(times)[repeats // 2]


def peak_megabytes() -> float:
    """The most memory that this process has held."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


@cache
def machine_scale() -> float:
    """How many times slower this machine is than the peers', by a fixed Python loop."""
    return cpu_seconds(lambda: sum(i * i % 7 for i in range(20_000_000))) / PEER_CALIBRATION


def show(measurements: list[Measurement]) -> None:
    """Print measurements as rows of a Markdown table."""
    for each in measurements:
        peer = ratio = ""
        if each.peer is not None:
            scaled = each.peer * machine_scale()
            peer = f"{scaled:,.3g} {each.unit}"
            ratio = f"{scaled / each.value:,.0f} ({each.peer / each.value:,.0f})"
        cells = [each.workload, f"{each.value:,.3g} {each.unit}", peer, ratio, each.target]
        print("|", " | ".join(cells), "|", flush=True)
