"""The cost of indices from raw data, of ageing lengths, and of the length-and-age model."""

import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from procedures.indices.catch_rates.method import CatchRates
from procedures.indices.tows.method import SurveyTows
from support.loops import prepared, run_block
from timing import Measurement, cpu_seconds, report

ROWS, REPLICATES, YEARS = 200_000, 40, 15
LOOPS = {
    "life history with XSA": ("life_history", "xsa", {}),
    "the same with ageing error": ("life_history", "xsa", {"ageing": {"cv": 0.1}}),
    "length and age with XSA": ("length_and_age", "xsa", {}),
    "length and age with SP-Key and XSA": ("length_and_age", "aged_lengths", {}),
}


def measure() -> list[Measurement]:
    """Seconds for large tables, and milliseconds for one replicate of a loop with its history."""
    rng = np.random.default_rng(1)

    def table(**levels: int) -> pd.DataFrame:
        return pd.DataFrame({key: rng.integers(1, n + 1, ROWS) for key, n in levels.items()})

    logbook = table(year=30, vessel=500, month=12, effort=20).assign(catch=rng.lognormal(size=ROWS))
    tows = table(year=30, stratum=20, tow=6, length=80, number=50).assign(area=100)
    found = []
    for title, method, rows in (
        ("Multiplicative model, 500 vessels", CatchRates(), logbook),
        ("Stratified means at length", SurveyTows(), tows),
        ("Delta means at length", SurveyTows(method="delta"), tows),
    ):
        seconds = cpu_seconds(partial(method.estimate, rows), 1)
        found.append(Measurement(f"{title}, {ROWS:,} rows", seconds, "s"))
    for title, (model, assessment, observation) in LOOPS.items():
        cell = prepared(
            operating_model={"name": model, "species": "haddock"},
            assessment=assessment,
            observation=observation,
            rule={"name": "constant_f", "f": 0.3},
        )
        seconds = cpu_seconds(partial(run_block, cell, REPLICATES, YEARS), 1)
        workload = f"One replicate of {YEARS} years, {title}"
        found.append(Measurement(workload, seconds / REPLICATES * 1e3, "ms"))
    return found


if __name__ == "__main__":
    report(measure)
