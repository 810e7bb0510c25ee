"""SPiCT: refits, how their time grows with the years, and a whole loop.

Run it as `python benchmarks/bench_spict.py [replicates of the loop]`. It needs ../shared. The peer
is the R package's refit with the standard errors that advice needs, which is workload W7.
"""

import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

import numpy as np

from mse.histories.bootstrap import repeated
from mse.notes import collect_notes
from mse.randomness import Draws
from mse.status import Status
from procedures.assessments.biomass.spict import Spict
from support.loops import prepared, run_block
from support.spict import reference, simulated
from timing import Measurement, cpu_seconds, show

W7_MILLISECONDS = {"albacore": 650, "plaice-7fg": 930}
BLOCK, YEARS = 10, 20


def refit_milliseconds(method, data):
    """A replicate's share of a whole call of `assess` after one new year."""
    draws = Draws(0, range(data.size))
    before = method.assess(data.until(data.last_year - 1), None, draws)
    assert method.assess(data, before, draws).ok.all()
    return 1e3 * cpu_seconds(lambda: method.assess(data, before, draws), 5) / data.size


def refits():
    for case, peer in W7_MILLISECONDS.items():
        stock, method, *_ = reference(case)
        own = refit_milliseconds(method, repeated(stock.data, BLOCK))
        yield Measurement(f"W7: SPiCT's refit, {case}", own, "ms", peer, "50 times")
    method = Spict(fixed={"logn": np.log(2)}, priors={"logr": [-0.9, 0.5]})
    for years in (25, 50, 100):
        own = refit_milliseconds(method, simulated(4, years, sdf=0.05)[0])
        yield Measurement(f"SPiCT's refit, {years} simulated years", own, "ms")


def whole_loop(replicates):
    """Albacore under the ICES rule, with a first fit and each year's interim catch."""
    settings = {"assessment": "spict", "rule": "msy_fractile", "fallback": "rb"}
    with collect_notes():
        cell = prepared(reference("albacore")[0], operating_model="spict", **settings)
    start = time.process_time()
    (paths,) = run_block(cell, replicates, YEARS).values()
    each, status = (time.process_time() - start) / replicates / YEARS, paths.series["status"]
    rejected = paths.series["implausible_cause"] > 0
    yield Measurement(f"SPiCT's loop, {replicates} replicates, a replicate-year", 1e3 * each, "ms")
    yield Measurement("Its failed fits", 100 * np.mean((status != Status.OK) & ~rejected), "%")
    yield Measurement("Its fits that were rejected", 100 * rejected.mean(), "%")


if __name__ == "__main__":
    show([*refits(), *whole_loop(int(sys.argv[1]) if sys.argv[1:] else 50)])
