"""The statistical assessments: first fits, and refits after one new year, alone and in a loop.

It needs ../shared. The peer is SAM: its loosest refit, and its cold start, both without standard
errors. Its refits of cod, blue whiting and saithe are workload W6.
"""

import sys
from copy import copy
from dataclasses import replace
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))


from mse.data.stock import Stock
from mse.histories.bootstrap import repeated
from procedures.assessments.statistical.sca import SCA
from support.pseudo import a_year_earlier
from support.sam_fits import prepared
from support.sam_loops import timed_loop
from support.stocks import ONE
from timing import EPYC, XEON, Measurement, cpu_seconds, report

TARGETS = {"cod": "500 times", "blue-whiting-2025": "200 times", "saithe-2025": "200 times"}
SLOWER = EPYC / XEON  # Only W6 was timed on the EPYC.
SAM_MILLISECONDS = {
    "cod": (550 * SLOWER, 290),
    "blue-whiting-2025": (None, 660),
    "saithe-2025": (None, 740),
    "cod-small": (290 * SLOWER, 70 * SLOWER),
    "herring": (1380 * SLOWER, 300 * SLOWER),
    "herring-biomass": (610 * SLOWER, 200 * SLOWER),
    "ple7a": (720 * SLOWER, 190 * SLOWER),
}
REPLICATES, YEARS, BLOCK = 100, 20, 50


def fits(name, data, assessment, peers=(None, None)) -> list[Measurement]:
    """Whole calls of `assess`, with all that they set up."""
    before = assessment.assess(a_year_earlier(data), None, ONE)
    assert assessment.assess(data, before, ONE).ok.all()
    cold = cpu_seconds(lambda: assessment.assess(data, None, ONE), 9)
    warm = cpu_seconds(lambda: [assessment.assess(data, before, ONE) for _ in range(20)], 9) / 20
    # Each replicate gets a start of its own, so that none is copied from its twin.
    block, starts = repeated(data, BLOCK), [copy(before.memory[0]) for _ in range(BLOCK)]
    shared = cpu_seconds(lambda: assessment.assess(block, replace(before, memory=starts), ONE))
    each = f"{assessment.label}, refit of {name}, each of a block"
    return [
        Measurement(f"{assessment.label}, first fit of {name}", 1e3 * cold, "ms", peers[0]),
        Measurement(f"{assessment.label}, refit of {name}", 1e3 * warm, "ms", peers[1]),
        Measurement(each, 1e3 * shared / BLOCK, "ms", peers[1]),
    ]


def state_space():
    for name, peers in SAM_MILLISECONDS.items():
        _, data, assessment = prepared(name)
        yield from fits(name, data, assessment, peers)
        if name in TARGETS:
            each = timed_loop(Stock(name, data), assessment, REPLICATES, YEARS).milliseconds
            what = f"state_space, refit of {name}, in a loop of {REPLICATES} x {YEARS}"
            yield Measurement(what, each, "ms", peers[1], TARGETS[name])


def sca():
    data = prepared("ple7a")[1]
    return fits("ple7a", data, SCA().prepare(data))


if __name__ == "__main__":
    report(state_space, sca)
