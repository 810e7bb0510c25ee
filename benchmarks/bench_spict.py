"""SPiCT's refits, and how their time grows with the years. It needs ../shared.

The peer is the R package's refit with the standard errors that advice needs, which is workload W7.
"""

import sys
from dataclasses import replace
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

import numpy as np

from mse.histories.bootstrap import repeated
from mse.randomness import Draws
from procedures.assessments.biomass.spict import Spict
from support.spict import reference, simulated
from timing import Measurement, cpu_seconds, report

W7_MILLISECONDS = {"albacore": 650, "plaice-7fg": 930}
BLOCK = 10
LENGTHS, DATA_SETS = (25, 50, 100), 20


def refit_milliseconds(method, data, repeats):
    """A replicate's share of a whole call of `assess` after one new year."""
    draws = Draws(0, range(data.size))
    before = method.assess(data.until(data.last_year - 1), None, draws)
    assert method.assess(data, before, draws).ok.all()
    return 1e3 * cpu_seconds(lambda: method.assess(data, before, draws), repeats) / data.size


def refits():
    for case, peer in W7_MILLISECONDS.items():
        stock, method, *_ = reference(case)
        data = repeated(stock.data, BLOCK)
        # Replicates with the very same data would share one fit.
        data = replace(data, catch=data.catch * (1 + 1e-9 * np.arange(BLOCK)[:, None]))
        own = refit_milliseconds(method, data, 5)
        yield Measurement(f"W7: SPiCT's refit, {case}", own, "ms", peer, "50 times")


def scaling():
    """The number of evaluations varies with the data, so each length has many sets."""
    method, times = Spict(fixed={"logn": np.log(2)}, priors={"logr": [-0.9, 0.5]}), []
    for years in LENGTHS:
        times.append(refit_milliseconds(method, simulated(DATA_SETS, years, sdf=0.1)[0], 3))
        yield Measurement(
            f"SPiCT's refit, mean of {DATA_SETS} sets of {years} years", times[-1], "ms"
        )
    power = np.polyfit(np.log(LENGTHS), np.log(times), 1)[0]
    yield Measurement("The power of the years by which that grows", power, "", target="1")


if __name__ == "__main__":
    report(refits, scaling)
