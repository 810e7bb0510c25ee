"""Whole commands by the clock: start-up, workers, and many cells. Run it on an idle machine."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from timing import Measurement, show

CHEAP = ["rule=constant_catch", "years=50", "reference_points.blim=70000", "-m"]


def command(*words: str, **environment: str) -> tuple[float, float, Path]:
    """The seconds that `mse` takes, the peak megabytes of its largest process, and its folder."""
    folder = Path(tempfile.mkdtemp(dir=SCRATCH.name))
    start = time.perf_counter()
    process = subprocess.Popen(
        [Path(sys.executable).with_name("mse"), *words],
        cwd=folder,
        env=os.environ | environment,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"mse {' '.join(words)} failed")
    return time.perf_counter() - start, usage.ru_maxrss / 1024, folder


def run(*words: str, **environment: str) -> tuple[float, float, Path]:
    """The same for `mse run`."""
    return command("run", *words, "--out", "out", **environment)


def task_cost() -> float:
    """Seconds of the scheduler's and the caller's CPU for each task that does nothing."""
    from mse.execution.clusters import Local
    from mse.execution.executors import Distributed

    with Local(workers=2).connect() as client:
        executor = Distributed(client, (), 2)
        executor.map(int, [()] * 20)
        start = time.process_time()
        executor.map(int, [()] * 1000)
        return (time.process_time() - start) / 1000


def measure() -> list[Measurement]:
    """Every figure of this file."""
    cache = {"NUMBA_CACHE_DIR": str(Path(SCRATCH.name) / "cache")}
    found = [
        Measurement("`mse --help`", command("--help")[0], "s", target="under 0.3"),
        Measurement("`mse run`, the example, first use", run(**cache)[0], "s"),
        Measurement("`mse run`, the example, afterwards", (small := run(**cache)[0]), "s"),
        Measurement(
            "The same on two workers, over one", run("--workers", "2", **cache)[0] / small, "times"
        ),
    ]
    long = ("-m", "rule.ftarget=range(0.1,0.5,0.025)")
    one, two = run(*long, **cache)[0], run(*long, "--workers", "2", **cache)[0]
    found.append(
        Measurement(
            f"Speed of two workers on a run of {one:.0f} s", one / two, "times", target="1.7"
        )
    )
    for cells in (20, 200):
        seconds, memory, folder = run(
            *CHEAP, f"rule.catch=range(500,{500 * cells + 1},500)", **cache
        )
        found.append(Measurement(f"{cells} cells of 1,000 replicates and 50 years", seconds, "s"))
        found.append(Measurement(f"{cells} cells, peak memory", memory, "MB", target="under 1,000"))
    report = command("report", str(folder / "out"), **cache)[0]
    size = (folder / "out/report.html").stat().st_size / 1e6
    return [
        *found,
        Measurement(
            "Of that, the statistics and report of 200 cells",
            report,
            "s",
            target="less than the run",
        ),
        Measurement("The report of 200 cells", size, "MB", target="under 10"),
        Measurement("The scheduler's and caller's cost of a task", task_cost() * 1e3, "ms"),
    ]


if __name__ == "__main__":
    with (SCRATCH := tempfile.TemporaryDirectory()):
        show(measure())
