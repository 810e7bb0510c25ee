"""Run the validations and then the benchmarks, which together give the figures of the manual.

Validations run two at a time, the longest first, and each benchmark then has the machine to itself.
Each script prints to NAME.txt in the folder, and summary.md says how each ended. The exit status is
1 if any failed. Most need ../shared, and all need the packages of the `test` extra.
"""

import argparse
import os
import platform
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).resolve().parent
SHARED = HERE.parents[1] / "shared"
THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")
OUTCOMES = {0: "done", 3: "done, with misses", 77: "not run"}
"""The exit statuses that are no failure. compare.py gives 3, and slurm.py 77 without SLURM."""


class Job(NamedTuple):
    """A script of this folder with its arguments, and roughly the seconds that it takes."""

    name: str
    command: str
    seconds: float


class Ended(NamedTuple):
    """A job's exit status, with its elapsed and CPU seconds."""

    status: int
    elapsed: float
    cpu: float


def scripts(folder: str, **seconds: float) -> list[Job]:
    """Scripts that need no argument."""
    return [Job(name, f"{folder}{name}.py", each) for name, each in seconds.items()]


def studies(**seconds: float) -> list[Job]:
    """Ready studies."""
    script = "validation/ready_studies.py"
    return [Job(f"study_{name}", f"{script} {name}", each) for name, each in seconds.items()]


COMPARE = "published/compare.py"
VALIDATIONS = [
    Job("published_cod", f"{COMPARE} --study north-sea-cod --replicates 300 --csv cod.csv", 130),
    Job(
        "published_rest",
        f"{COMPARE} --study life-histories --study channel-plaice --csv rest.csv",
        200,
    ),
    Job("published_causes", f"{COMPARE} --causes", 100),
    *studies(
        category2=180,
        dls_categories=15,
        dls_rules=35,
        in_season=15,
        mixed_fishery=45,
        north_sea_cod=25,
        production_estimators=40,
        robustness=90,
        shrinkage=200,
        spatial=20,
    ),
    *scripts(
        "validation/",
        data_limited=20,
        diagnostics=70,
        estimators=35,
        forecast=150,
        forecast_methods=70,
        fuzz_readers=100,
        indices_and_lengths=60,
        loop=80,
        production_variants=40,
        raised_warnings=45,
        reference_points=70,
        sam_files=300,
        search=1250,
        slurm=25,
        spict=25,
        state_space_options=220,
        statistical_assessments=110,
        stock_synthesis=60,
        vpa=70,
        without_ages=35,
    ),
]
PLOT = Job("published_plot", f"{COMPARE} --read cod.csv rest.csv --plot published.png", 5)
BENCHMARKS = scripts(
    "",
    bench_checks=15,
    bench_data_limited=25,
    bench_forecast=25,
    bench_indices=20,
    bench_loop=35,
    bench_methods=45,
    bench_reading=70,
    bench_reference_points=30,
    bench_release=370,
    bench_scaling=130,
    bench_search=110,
    bench_spict=20,
    bench_state_space=60,
    bench_tiles=15,
    bench_units=20,
    bench_whole_runs=200,
)
GROUPS = {"validations": [*VALIDATIONS, PLOT], "benchmarks": BENCHMARKS}


def run(job: Job, folder: Path) -> Ended:
    """Run a job in the folder, on one thread. One that hangs is stopped, and so fails."""
    script, *words = job.command.split()
    variables = os.environ | dict.fromkeys(THREADS, "1") | {"PYTHONDONTWRITEBYTECODE": ""}
    start = time.perf_counter()
    with (folder / f"{job.name}.txt").open("w") as printed:
        process = subprocess.Popen(
            [sys.executable, "-u", HERE / script, *words],
            cwd=folder,
            env=variables,
            stdin=subprocess.DEVNULL,
            stdout=printed,
            stderr=subprocess.STDOUT,
        )
    limit = threading.Timer(600 + 5 * job.seconds, process.terminate)
    limit.daemon = True
    limit.start()
    _, status, used = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    limit.cancel()
    return Ended(process.returncode, time.perf_counter() - start, used.ru_utime + used.ru_stime)


def provenance() -> str:
    """The commit, the machine and the libraries."""
    git = ["git", "-C", HERE, "describe", "--always", "--dirty", "--exclude=*", "--abbrev=12"]
    commit = subprocess.run(git, capture_output=True, text=True).stdout.strip() or "unknown"
    described = Path("/proc/cpuinfo")
    lines = described.read_text().splitlines() if described.is_file() else []
    models = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 1e9
    libraries = ", ".join(f"{x} {version(x)}" for x in ("numpy", "scipy", "numba", "pandas"))
    return (
        f"- Commit {commit}, started at {datetime.now(UTC):%Y-%m-%d %H:%M} UTC\n"
        f"- {models[0] if models else platform.machine()}, {os.cpu_count()} cores, "
        f"{memory:.0f} GB, {platform.system()}\n"
        f"- Python {platform.python_version()}, {libraries}\n"
    )


def run_jobs(stages: Sequence[tuple[Sequence[Job], int]], folder: Path) -> list[str]:
    """Run each stage's jobs, so many at a time, and return the names of those that failed."""
    failed, start = [], time.perf_counter()

    def say(text: str) -> None:
        print(text, flush=True)
        with (folder / "summary.md").open("a") as summary:
            print(text, file=summary)

    say(provenance())
    say("| Script | Outcome | Exit status | Elapsed (s) | CPU (s) |\n|---|---|---|---|---|")
    for jobs, at_once in stages:
        pool = ThreadPoolExecutor(at_once)
        try:
            names = {pool.submit(run, job, folder): job.name for job in jobs}
            for future in as_completed(names):
                name, (status, elapsed, cpu) = names[future], future.result()
                outcome = OUTCOMES.get(status, "FAILED")
                say(f"| {name} | {outcome} | {status} | {elapsed:.0f} | {cpu:.0f} |")
                if status not in OUTCOMES:
                    failed.append(name)
        finally:
            pool.shutdown(cancel_futures=True)
    minutes = (time.perf_counter() - start) / 60
    say(f"\nThe run took {minutes:.0f} minutes. Failed: {', '.join(failed) or 'none'}.")
    return failed


def stages_of(names: Sequence[str]) -> list[tuple[list[Job], int]]:
    """The jobs of some groups and scripts, in order, with how many may run at once."""
    wanted = {
        job for group, jobs in GROUPS.items() for job in jobs if {group, job.name} & set(names)
    }
    if PLOT in wanted:  # It reads their figures.
        wanted |= {job for job in VALIDATIONS if "--csv" in job.command}
    stages = (sorted(VALIDATIONS, key=lambda job: -job.seconds), 2), ([PLOT, *BENCHMARKS], 1)
    return [([job for job in jobs if job in wanted], at_once) for jobs, at_once in stages]


def main() -> int:
    """Check the arguments, and run."""
    known = [*GROUPS, *(job.name for jobs in GROUPS.values() for job in jobs)]
    parser = argparse.ArgumentParser(description=__doc__, epilog=f"Names: {', '.join(known)}.")
    parser.add_argument("names", nargs="*", help="the groups or scripts to run; left out, all")
    parser.add_argument("--out", type=Path, required=True, help="a new or empty folder")
    chosen = parser.parse_args()
    if unknown := [name for name in chosen.names if name not in known]:
        parser.error(f"there is no {unknown[0]}. The names are {', '.join(known)}.")
    if not SHARED.is_dir() and (not chosen.names or GROUPS.keys() & chosen.names):
        parser.error(f"most scripts need {SHARED}, which is absent. Name the scripts to try.")
    # A study would resume from its old results, and so would not be run at all.
    if chosen.out.is_file() or any(chosen.out.glob("*")):
        parser.error(f"--out: {chosen.out} is in use. Give a new or empty folder.")
    chosen.out.mkdir(parents=True, exist_ok=True)
    return int(bool(run_jobs(stages_of(chosen.names or list(GROUPS)), chosen.out)))


if __name__ == "__main__":
    sys.exit(main())
