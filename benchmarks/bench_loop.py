"""Workloads W1 and W5, and the cost of a mixed fishery. They need the plaice data in ../shared."""

import sys
from functools import partial
from pathlib import Path

from timing import XEON, Measurement, cpu_seconds, peak_megabytes, report

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from experiments.evaluation.study import Cells, Study
from procedures.assessments.vpa.xsa import XSA
from support.loops import prepared, run_block, simulate_and_store
from support.plaice import W1, plaice
from support.stocks import ONE, real_stock

SPECIES = ("cod", "haddock", "plaice", "herring", "sprat")


def loop_with_xsa(replicates: int) -> Measurement:
    """Everything from conditioning to the stored parts, with XSA converged in every fit."""
    study = Study(replicates=replicates, **plaice(), **W1)
    entries = [Cells().entry(study, {})]

    work = partial(simulate_and_store, study, entries)
    name = f"W1, loop with XSA, {replicates:,} replicates, a replicate-year"
    return Measurement(name, cpu_seconds(work) / replicates / 20 * 1e3, "ms", 85, "1,000 times")


def one_fit() -> Measurement:
    """FLXSA's default settings on six fleets, from cold, to convergence."""
    data = real_stock("ple4").data
    settings = {"q_plateau_age": 9, "f_shrinkage_se": 0.5, "f_shrinkage_ages": 5, "taper_years": 20}
    method = XSA(**settings).prepare(data)
    seconds = cpu_seconds(lambda: [method.assess(data, None, ONE) for _ in range(100)]) / 100
    return Measurement("W5, one XSA fit", seconds * 1e3, "ms", 9.5, "8 times", XEON)


def mixed_fishery(assessment: str) -> Measurement:
    """Five stocks under ten fleets, over the same five one by one."""
    models = {name: {"name": "life_history", "species": name} for name in SPECIES}
    fleets = {
        f"fleet {at}": {
            "f_share": {name: 1 + (at * place) % 4 for place, name in enumerate(SPECIES)}
        }
        for at in range(10)
    }
    stocks = {name: {"model": model} for name, model in models.items()}
    size = 100 if assessment == "xsa" else 500
    seconds = []
    for model in ({"name": "mixed", "stocks": stocks, "fleets": fleets}, *models.values()):
        cell = prepared(operating_model=model, assessment=assessment)
        seconds.append(cpu_seconds(lambda cell=cell: run_block(cell, size, 20), repeats=1))
    name = f"Five stocks and ten fleets over the five alone, with {assessment}"
    return Measurement(name, seconds[0] / sum(seconds[1:]), "times", target="at most 2")


def measure() -> list[Measurement]:
    """Every figure of this file."""
    found = [loop_with_xsa(100), loop_with_xsa(1000)]
    found.append(Measurement("W1, peak memory", peak_megabytes(), "MB", target="under 1,000"))
    return [*found, one_fit(), mixed_fishery("xsa"), mixed_fishery("shortcut")]


if __name__ == "__main__":
    report(measure)
