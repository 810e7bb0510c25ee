"""Many cells, and the costs from which docs/clusters.md makes its estimates.

Times are the calling process's own CPU time, so they hold on a busy machine too.
"""

import json
import logging
import sys
import tempfile
import time
from pathlib import Path

from timing import Measurement, report, timed_command

CHEAP = ["rule=constant_catch", "replicates=10", "years=12", "reference_points.blim=70000", "-m"]
SIZES, CALLER_SIZES = (200, 2000), (20, 220)
STAGES = {
    "read": ("experiments.evaluation.running", "build_entries"),
    "checked": ("experiments.evaluation.running", "check_entries"),
    "simulated": ("experiments.evaluation.running", "record_idle_settings"),
    "reported": ("experiments.evaluation.running", "write_outputs"),
}
CALLER = """
import importlib, json, resource, sys, time
from experiments.cli import _tune_process, main

_tune_process()  # As the command does, before the imports below.

def marking(stage, module, name):
    own = getattr(module, name)
    def call(*given):
        result, marks[stage] = own(*given), time.process_time()
        return result
    setattr(module, name, call)

marks = {}
for stage, (module, name) in json.loads(sys.argv.pop(1)).items():
    marking(stage, importlib.import_module(module), name)
assert not main()
memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
print(json.dumps([marks, time.process_time(), memory]))
"""


def sweep(folder: Path, cells: int, *more: str) -> tuple[dict[str, float], float, float]:
    """The caller's seconds at the end of each stage and in all, and its megabytes."""
    catches = f"rule.catch=range(50,{50 * cells + 1},50)"
    words = ["run", *CHEAP, catches, *more, "--out", str(cells)]
    timed_command([sys.executable, "-c", CALLER, json.dumps(STAGES), *words], folder, {})
    return tuple(json.loads((folder / "printed.txt").read_text().splitlines()[-1]))


def task_cost() -> float:
    """Seconds of the scheduler's and the caller's CPU for each task that does nothing."""
    from distributed import Client, LocalCluster

    from mse.execution.clusters import LOOPBACK
    from mse.execution.executors import Distributed

    local = {"host": LOOPBACK, "dashboard_address": f"{LOOPBACK}:0", "silence_logs": logging.ERROR}
    with LocalCluster(n_workers=1, threads_per_worker=1, **local) as ours, Client(ours) as client:
        executor = Distributed(client, (), 1)
        list(executor.map(int, [()] * 20))
        start = time.process_time()
        list(executor.map(int, [()] * 500))
        return (time.process_time() - start) / 500


def one_process():
    seconds, memory, (few, many) = {}, {}, SIZES
    with tempfile.TemporaryDirectory() as scratch:
        sweep(folder := Path(scratch), 2)  # It leaves nothing to compile.
        for cells in SIZES:
            _, seconds[cells], memory[cells] = sweep(folder, cells)
            page = (folder / f"{cells}/report.html").stat().st_size / 1e6
            yield Measurement(f"{cells:,} small cells in one process", seconds[cells], "s")
            yield Measurement("The same: peak memory", memory[cells], "MB", target="under 500")
            yield Measurement("The same: the page", page, "MB", target="under 10")
    growth, each = seconds[many] / seconds[few], (memory[many] - memory[few]) / (many - few)
    yield Measurement(f"{many:,} cells over {few}", growth, "times", target="at most 10")
    yield Measurement("The memory of each further cell", each, "MB")
    yield Measurement("The memory with no cells", memory[few] - few * each, "MB")


def the_caller():
    """With a plug-in the caller only hands out the work, as it does on a cluster."""
    cells = CALLER_SIZES[1] - CALLER_SIZES[0]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (plugin := folder / "empty.py").write_text("")
        more = f"plugins={plugin}", "--workers", "2"
        few, many = (sweep(folder, size, *more)[0] for size in CALLER_SIZES)
    before = 0.0
    for stage in STAGES:
        each = 1e3 * (many[stage] - few[stage]) / cells
        yield Measurement(f"The caller's part of a cell, until it is {stage}", each - before, "ms")
        before = each
    yield Measurement("Dask's part of a task", task_cost() * 1e3, "ms")


if __name__ == "__main__":
    report(one_process, the_caller)
