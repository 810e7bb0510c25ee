"""Loops with an index rule (W2a, W2b), a production fit (W4), and production against XSA.

It needs ../shared. Each loop is a whole study in this process, from a stock that has been read:
conditioning, projection and storing.
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

import pandas as pd

from experiments.config.stock_choice import StockChoice
from experiments.evaluation.study import Cells, Study
from mse.randomness import Draws
from procedures.assessments.biomass.production import Production
from procedures.assessments.biomass.production.findings import parameters
from support import shared
from support.loops import prepared, run_block, simulate_and_store
from support.plaice import W1, W2A, plaice
from support.yearly_data import yearly_data
from timing import XEON, Measurement, cpu_seconds, report

ISLOPE1 = {"rule": {"name": "slope", "first_share": 0.8}}
PRODUCTION = {"rule": "msy_fractile", "assessment": {"name": "production", "start_depletion": 0.3}}
EACH = "µs a replicate-year"


def loop_cost(procedure, replicates, years) -> float:
    settings = plaice()
    stock = StockChoice(**settings.pop("stock")).read()
    study = Study(**settings, **procedure, replicates=replicates, years=years)
    entries = [Cells(stock=stock).entry(study, {})]
    return 1e6 * cpu_seconds(lambda: simulate_and_store(study, entries)) / (replicates * years)


def procedure_cost(procedure, replicates=1000, years=50) -> float:
    """The assessment and rule alone, on the data that they met in a loop."""
    cell, meetings = prepared(**plaice(), **procedure), []
    run_block(cell, replicates, years, watch=meetings.append)
    (regime,) = cell.regimes.values()
    first = meetings[0]
    past = {first.step.year - back: first.data.catch[:, -1] for back in (2, 1)}

    def manage() -> None:
        memory = regime.procedure.start(past, Draws(1, range(replicates)))
        for each in meetings:
            belief = regime.procedure.assess(memory, each.data, each.step)
            regime.procedure.decide(memory, each.data, belief, each.step)

    return 1e6 * cpu_seconds(manage) / (replicates * len(meetings))


def albacore_fit() -> float:
    """One fit from cold, with the shape and standard errors."""
    series = pd.read_csv(shared("reference/production/series.csv")).query("stock == 'albacore'")
    data = yearly_data(series["index"], series.catch.to_numpy())
    method = Production(curve="pella_tomlinson", shape={"median": 2, "sd": 2})
    return 1e3 * cpu_seconds(lambda: parameters(method.assess(data, None, Draws(1, range(1)))), 9)


def measure() -> list[Measurement]:
    return [
        Measurement("W2a", loop_cost(W2A, 1000, 50), EACH, 18_500, "5,000 times"),
        Measurement(
            "W2b's rule on W2a's stock", loop_cost(ISLOPE1, 250, 50), EACH, 9_200, "", XEON
        ),
        Measurement("Index and 2-over-3 alone", procedure_cost(W2A), EACH, None, "under 0.5"),
        Measurement("W4, a yearly model in place of SPiCT", albacore_fit(), "ms", 3_000, "", XEON),
        Measurement("Production refit and rule alone", procedure_cost(PRODUCTION, 200, 20), EACH),
        Measurement(
            "Loop with production", loop_cost(PRODUCTION, 200, 20), EACH, None, "below XSA"
        ),
        Measurement("Loop with XSA", loop_cost(W1, 200, 20), EACH),
    ]


if __name__ == "__main__":
    report(measure)
