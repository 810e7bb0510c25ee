"""The ICES search for North Sea cod's plan A: 1,000 replicates, with SAM refitted every year.

    python benchmarks/bench_search.py [screened] [direct] [grid] [--out FOLDER] [key=value ...]

`screened` is the usual search, and is all that runs if no part is named. `direct` runs every point
that it tries in full. `grid` runs all points about the published optimum. Each of those two takes
ten minutes or more. Parts that share a folder are compared, also if they were run apart; one that
the folder holds whole is not run again. It needs ../shared.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from mse.results import Results
from timing import Measurement, show

HERE = Path(__file__).resolve().parent
STUDY = HERE / "published" / "north-sea-cod.yaml"
SEARCHED = ("rule.ftarget=range(0.1,0.605,0.01)", "rule.btrigger=range(110000,210001,10000)")
GRID = ("rule.ftarget=range(0.32,0.425,0.02)", "rule.btrigger=range(130000,210001,20000)")
PARTS = {
    "screened": ("tune", STUDY, *SEARCHED),
    "direct": ("tune", STUDY, *SEARCHED, "tune.search=direct"),
    "grid": ("run", "-m", STUDY, *GRID),
}


def run_part(part: str, folder: Path, workers: int, settings: list[str]) -> None:
    """Run one command from nothing, and keep its elapsed time and its largest process's memory."""
    out, mse = folder / part, Path(sys.executable).with_name("mse")
    shutil.rmtree(out, ignore_errors=True)
    replaced = {word.split("=")[0] for word in settings}
    words = [word for word in PARTS[part] if str(word).split("=")[0] not in replaced]
    command = [mse, *words, *settings, "--out", out, "--workers", str(workers)]
    start = time.perf_counter()
    _, status, used = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    if status:
        sys.exit(f"The part {part} failed.")
    cost = {"elapsed": time.perf_counter() - start, "megabytes": used.ru_maxrss / 1024}
    (folder / f"{part}.json").write_text(json.dumps(cost | {"cpu": used.ru_utime + used.ru_stime}))


def best_catch(folder: Path) -> float:
    """The most long-term catch of any full-size cell whose risk 3 is within 5%."""
    return float(Results(folder).table().query("risk3 <= 0.05").catch_median.max())


def measure(folder: Path) -> list[Measurement]:
    """The figures of every part that the folder holds."""
    paths = {part: folder / f"{part}.json" for part in PARTS}
    costs = {part: json.loads(path.read_text()) for part, path in paths.items() if path.is_file()}
    found = []
    for part, cost in costs.items():
        usual, what = part == "screened", f"Cod's plan A, {part}"
        found += [
            Measurement(f"{what}, elapsed", cost["elapsed"], "s", target="about 180 s" * usual),
            Measurement(f"{what}, CPU time", cost["cpu"] / 60, "min"),
            Measurement(f"{what}, peak", cost["megabytes"], "MB", target="under 1 GB" * usual),
        ]
        if part != "grid":
            tuning = json.loads((folder / part / "tuning.json").read_text())
            cells = tuning["replicate_runs"] / tuning["replicates"]
            best = ", ".join(f"{tuning['best'][key]:g}" for key in tuning["axes"])
            found += [
                Measurement(f"{what}, full-loop replicates", cells, "cells' worth"),
                Measurement(f"{what}, catch at {best}", best_catch(folder / part) / 1000, "kt"),
            ]
    if {"screened", "direct"} <= costs.keys():
        times = costs["direct"]["elapsed"] / costs["screened"]["elapsed"]
        found.append(Measurement("Screened against direct", times, "times as fast", target="4"))
    for other in ("direct", "grid") if "screened" in costs else ():
        if other in costs:
            gap = 100 * (best_catch(folder / "screened") / best_catch(folder / other) - 1)
            what = f"The screened winner's catch against the best of {other}"
            found.append(Measurement(what, gap, "%", target="within 1%"))
    return found


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--out", type=Path)
    parser.add_argument("--workers", type=int, default=2)
    arguments = parser.parse_intermixed_args()
    settings = [word for word in arguments.words if "=" in word]
    parts = [word for word in arguments.words if "=" not in word] or ["screened"]
    if not set(parts) <= PARTS.keys():
        parser.error(f"The parts are {', '.join(PARTS)}.")
    if (HERE.parents[1] / "shared").exists():
        with tempfile.TemporaryDirectory() as scratch:
            folder = arguments.out or Path(scratch)
            for part in parts:
                if not (folder / f"{part}.json").is_file():
                    run_part(part, folder, arguments.workers, settings)
            show(measure(folder))
