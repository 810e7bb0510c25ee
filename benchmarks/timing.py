"""Measuring time and memory, and scaling a peer's published time to this machine.

Each `bench_*.py` beside this file prints one table. The workloads W1 to W7 are those of
../shared/reference/peer-timings.md, which gives the times of the R packages.
"""

import os
import resource
import subprocess
import sys
import time
import traceback
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from mse.notes import collect_notes

MSE = Path(sys.executable).with_name("mse")
EPYC, XEON = 1.7, 1.01
"""The seconds that the fixed loop below took on the two machines that timed the R packages."""


@dataclass(frozen=True)
class Measurement:
    """One figure. `peer` is in the same unit, on the peer's `machine`; `target` is in words."""

    workload: str
    value: float
    unit: str
    peer: float | None = None
    target: str = ""
    machine: float = EPYC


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


def timed_command(
    command: Sequence[str | Path], folder: Path, environment: Mapping[str, str]
) -> tuple[float, float]:
    """The elapsed seconds, and the peak megabytes of its largest process.

    It runs in `folder`, and prints to `printed.txt` there. Python may keep its bytecode, as it does
    for a user. Linux starts a command's peak memory at its caller's, so the caller must be small.
    """
    variables = {**os.environ, **environment, "PYTHONDONTWRITEBYTECODE": ""}
    with (folder / "printed.txt").open("w") as printed:
        start = time.perf_counter()
        process = subprocess.Popen(
            command, cwd=folder, env=variables, stdout=printed, stderr=subprocess.STDOUT
        )
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{command} failed:\n{(folder / 'printed.txt').read_text()}")
    return time.perf_counter() - start, usage.ru_maxrss / 1024


@cache
def calibration() -> float:
    """The seconds that a fixed Python loop takes here."""
    return cpu_seconds(lambda: sum(i * i % 7 for i in range(20_000_000)))


def _figure(value: float, unit: str) -> str:
    return f"{value:,.0f} {unit}" if abs(value) >= 100 else f"{value:.3g} {unit}"


def _show(each: Measurement) -> None:
    peer = ratio = ""
    if each.peer is not None:
        peer, times = _figure(each.peer, each.unit), each.peer / each.value
        ratio = f"{times * calibration() / each.machine:,.0f} ({times:,.0f})"
    cells = [each.workload, _figure(each.value, each.unit), peer, ratio, each.target]
    print("|", " | ".join(cells), "|", flush=True)


def report(*sources: Callable[[], Iterable[Measurement]]) -> None:
    """Print measurements as a Markdown table. A source that fails does not stop the others."""
    print("| Workload | Ours | Peer, as timed | Times as fast, scaled (unscaled) | Aim |")
    print("|---|---|---|---|---|", flush=True)
    failed = False
    for source in sources:
        try:
            with collect_notes():
                for each in source():
                    _show(each)
        except Exception:
            traceback.print_exc()
            failed = True
    if calibration.cache_info().currsize:
        print(f"\nThe fixed loop takes {calibration():.2f} s here; the peers', {EPYC} or {XEON} s.")
    if failed:
        sys.exit("Some measurements failed.")
