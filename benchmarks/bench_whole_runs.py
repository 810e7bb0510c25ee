"""Whole commands of 1,000 replicates, by the clock on an idle machine. It needs ../shared."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from mse.results import Results
from mse.status import Status
from support import shared
from timing import MSE, Measurement, report, timed_command

REPLICATES = 1000
TWO_WORKERS = ("--workers", "2")


def whole_run(name: str, target: str, *words: str | Path) -> Iterator[Measurement]:
    """A run of two replicates comes first, so that nothing is left to compile."""
    with tempfile.TemporaryDirectory() as scratch:
        for size in (2, REPLICATES):
            command = [MSE, "run", *words, f"replicates={size}", "--out", str(size)]
            seconds, megabytes = timed_command(command, Path(scratch), {})
        yield Measurement(f"{name}, elapsed", seconds, "s", target=target)
        yield Measurement("The same: its largest process", megabytes, "MB", target="under 1,000 MB")
        results = Results(Path(scratch, str(REPLICATES)))
        if len(results.finished) == 1:
            (paths,) = results.trajectories(0).values()
            rejected = paths.series["implausible_cause"] > 0
            failed = (paths.series["status"] != Status.OK) & ~rejected
            failed &= paths.series["status"] != Status.NOT_ASSESSED
            yield Measurement("The same: fits that failed", 100 * failed.mean(), "%")
            yield Measurement("The same: fits that were rejected", 100 * rejected.mean(), "%")


def north_sea_cod() -> Iterator[Measurement]:
    """The README's first command."""
    return whole_run("The ready study north_sea_cod, one worker", "under 30 s", "north_sea_cod")


def sam() -> Iterator[Measurement]:
    """A saved fit is both the truth and the assessment."""
    saved = shared("reference/sam-stocks/saved-fit/fit.RData")
    name = "A saved SAM fit of blue whiting, 20 years, two workers"
    return whole_run(name, "about 120 s", saved, "years=20", *TWO_WORKERS)


def spict() -> Iterator[Measurement]:
    """The ICES rule, with each year's interim TAC."""
    words = ("operating_model=spict", "assessment=spict", "rule=msy_fractile", "fallback=rb")
    name, albacore = "SPiCT on albacore, 20 years, two workers", shared("reference/spict/albacore")
    return whole_run(name, "", albacore, *words, "years=20", *TWO_WORKERS)


def stock_synthesis() -> Iterator[Measurement]:
    """A run with 2 sexes, 4 areas and 15 fleets."""
    swordfish = shared("reference/stock-synthesis/swordfish")
    name = "Swordfish with an index rule, 30 years, two workers"
    return whole_run(name, "under 60 s", swordfish, "rule=two_over_three", "years=30", *TWO_WORKERS)


if __name__ == "__main__":
    report(north_sea_cod, sam, spict, stock_synthesis)
