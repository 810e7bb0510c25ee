"""The ICES search for North Sea cod's plan A: 1,000 replicates, with SAM refitted every year.

Run it as `python benchmarks/bench_search.py [key=value ...]`. It needs ../shared. With
`tune.search=direct` it times the search without screening, which takes ten minutes or more.
"""

import json
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from timing import MSE, Measurement, report, timed_command

STUDY = Path(__file__).resolve().parent / "published" / "north-sea-cod.yaml"
SEARCHED = ("rule.ftarget=range(0.1,0.605,0.01)", "rule.btrigger=range(110000,210001,10000)")


def search() -> Iterator[Measurement]:
    """The whole command on two workers, with its check of the winner on fresh replicates."""
    words = {word.split("=")[0]: word for word in (*SEARCHED, *sys.argv[1:])}.values()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        timed_command([MSE, "run", STUDY, "replicates=2", "--out", "compiled"], folder, {})
        command = [MSE, "tune", STUDY, *words, "--out", "out", "--workers", "2"]
        seconds, megabytes = timed_command(command, folder, {})
        tuning = json.loads((folder / "out/tuning.json").read_text())
    yield Measurement("The search for cod's plan A, elapsed", seconds, "s", target="about 180 s")
    yield Measurement("The same: its largest process", megabytes, "MB", target="under 1,000 MB")
    cells = tuning["replicate_runs"] / tuning["replicates"]
    yield Measurement("The same: replicates of the full loop", cells, "cells' worth")
    best = ", ".join(f"{key}={tuning['best'][key]:g}" for key in tuning["axes"])
    yield Measurement(
        f"The median catch of the winner, {best}", tuning["best"]["catch_median"], "t"
    )


if __name__ == "__main__":
    report(search)
