"""Whole commands and loops beside version 0.1, by turns, on an idle machine. It needs ../shared.

Run it as `python benchmarks/bench_release.py [ENVIRONMENT]`, with the folder of a virtual
environment that holds version 0.1. Without one, that version is installed from the git history,
beside the libraries of this environment.
"""

import json
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import median

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from support import shared
from support.plaice import W1, W2A, plaice
from timing import Measurement, report, timed_command

RELEASE = "ea71bd6"
OWN = Path(sys.executable).parent
PLAICE = [str(shared("stocks/ple4/index.dat")), "stock.fbar_ages=[2,6]"]

# Version 0.1 made no checks, so without them both versions do the same work.
LOOP = """
import json, sys, time
from contextlib import ExitStack
from importlib.metadata import version
from unittest.mock import patch
import experiments

settings, checks = json.loads(sys.argv[1])
study, times = experiments.Study(**settings), []
module = sys.modules[experiments.run.__module__]
stock = study.stock.read()
study = study.replace(stock={})
with ExitStack() as stack:
    if not checks and not version("fisheries-mse").startswith("0.1."):
        for name in (
            "record_idle_settings", "record_real_past", "record_without_fishing", "summarise_now"
        ):
            stack.enter_context(patch.object(module, name))
        stack.enter_context(patch("mse.report.warnings.warning_lines", return_value=[]))
        stack.enter_context(patch("mse.results.Results.warnings", None))
    for _ in range(4):
        start = time.process_time()
        experiments.run(study, stock=stock)
        times.append(time.process_time() - start)
print(sorted(times[1:])[1])
"""


def installed_release(folder: Path) -> Path:
    """A new virtual environment with version 0.1, which imports the libraries of this one."""
    project = Path(__file__).resolve().parents[1]
    subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    # A folder that a .pth file names comes after the environment's own, which will hold 0.1.
    own = sysconfig.get_path("purelib", "venv", {"base": str(folder)})
    Path(own, "libraries.pth").write_text(sysconfig.get_path("purelib"))
    install = [folder / "bin/python", "-m", "pip", "install", "--quiet", "--ignore-installed"]
    install += ["--no-deps", "--no-build-isolation", f"git+{project.as_uri()}@{RELEASE}"]
    subprocess.run(install, check=True)
    return folder


class Versions:
    """The commands of both versions, each with a cache of compiled code that starts empty."""

    def __init__(self, release: Path, scratch: Path) -> None:
        self._bins, self._scratch = (release.absolute() / "bin", OWN), scratch

    def _cache(self, programs: Path) -> dict[str, str]:
        return {"NUMBA_CACHE_DIR": str(self._scratch / f"cache {self._bins.index(programs)}")}

    def elapsed(self, *words: str, repeats: int = 3) -> list[float]:
        """The median seconds of a command, in version 0.1 and now."""

        def seconds(programs: Path) -> float:
            folder = Path(tempfile.mkdtemp(dir=self._scratch))
            command = [programs / "mse", *words, "--out", "out"]
            return timed_command(command, folder, self._cache(programs))[0]

        rounds = [[seconds(each) for each in self._bins] for _ in range(repeats)]
        return [median(times) for times in zip(*rounds, strict=True)]

    def loop(self, which: int, procedure: dict, years: int, checks: bool) -> float:
        """CPU microseconds for each of 1,000 replicates and each year. `which` is 0 for 0.1."""
        settings = plaice() | procedure | {"replicates": 1000, "years": years}
        programs, words = (
            self._bins[which],
            ["-c", LOOP, json.dumps([settings, checks], default=str)],
        )
        timed_command([programs / "python", *words], self._scratch, self._cache(programs))
        return 1e3 * float((self._scratch / "printed.txt").read_text().split()[-1]) / years


def compared(name: str, both: list[float], unit: str, target: str) -> Measurement:
    """Today's figure, with that of version 0.1 in its name."""
    before, now = both
    name = f"{name} (0.1: {before:.3g} {unit}; {before / now:.2f} times as fast)"
    return Measurement(name, now, unit, target=target)


def commands(versions: Versions) -> Iterator[Measurement]:
    """Elapsed times. The first finds both caches empty."""
    yield compared("The example on first use", versions.elapsed("run", repeats=1), "s", "20 s")
    yield compared("The example afterwards", versions.elapsed("run"), "s", "2 times")
    least = versions.elapsed("run", "replicates=1", "years=1")
    yield compared("One replicate and year", least, "s", "2 times")
    versions.elapsed("assess", *PLAICE, repeats=1)
    yield compared("mse assess of plaice", versions.elapsed("assess", *PLAICE), "s", "3 times")

    versions.elapsed("run", *PLAICE, "replicates=2", "years=2", repeats=1)
    large = partial(versions.elapsed, "run", *PLAICE, "replicates=3000", repeats=1)
    yield compared("3,000 replicates of plaice", one := large(), "s", "")
    yield compared("The same on two workers", two := large("--workers", "2"), "s", "")
    name = f"Two cores against one (0.1: {one[0] / two[0]:.2f} times)"
    yield Measurement(name, one[1] / two[1], "times", target="1.7")


def loops(versions: Versions) -> Iterator[Measurement]:
    """CPU times through `experiments.run`."""
    for name, procedure, years, target in (("W2a", W2A, 50, "2"), ("W1", W1, 20, "1.5")):
        before = versions.loop(0, procedure, years, False)
        for checks in (False, True):
            both = [before, versions.loop(1, procedure, years, checks)]
            what = f"{name}, {'with' if checks else 'without'} the checks, a replicate-year"
            yield compared(what, both, "µs", f"{target} times")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        release = Path(sys.argv[1]) if sys.argv[1:] else installed_release(Path(scratch, "0.1"))
        versions = Versions(release, Path(scratch))
        report(partial(commands, versions), partial(loops, versions))
