"""The promises that every part must keep, as a check that can be run on your own."""

import pickle
from collections.abc import Mapping
from typing import Any

import numpy as np

from experiments.evaluation.study import Cells, Study
from mse.data.stock import Stock
from mse.execution.plan import Planner
from mse.execution.tasks import pack
from mse.loop.cell import PreparedCell
from mse.loop.simulate import Trajectories, simulate
from mse.notes import collect_notes
from mse.randomness import Draws
from mse.statistics.summary import summarise
from mse.status import Status
from mse.store.manifest import Manifest

_REPLICATES, _YEARS = 5, 4


def check_contract(stock: Stock | Mapping[str, Any] | None = None, **settings: Any) -> None:
    """Run a small study with these settings, such as `rule=MyRule()`. Raises `AssertionError`.

    `stock` is a stock, or the `stock.` settings. The settings must survive being planned, stored
    and sent to a worker. Results must be finite, not negative, and the same to the bit whatever
    the block and the length of the run. Most assessments must succeed.
    """
    if isinstance(stock, Mapping):
        stock, settings = None, settings | {"stock": stock}
    study = Study(**settings)
    _require(
        Study.parse(study.describe()).describe() == study.describe(),
        "its settings change when stored and read back",
    )
    with collect_notes():
        entry = Cells(stock=stock).entry(study, {})
        cell = Planner().enter([entry], Manifest(), _REPLICATES, _YEARS)[0].prepared
    whole = _run(cell, range(_REPLICATES), _YEARS)
    part = _run(pickle.loads(pack(cell)), range(3, 4), _YEARS - 1)
    for name, paths in whole.items():
        for column in ("ssb", "fbar", "recruits", "catch", "landings", "advice"):
            values = paths.series[column]
            _require(
                bool(np.all(np.isfinite(values) & (values >= 0))),
                f"{column} is negative or not finite",
            )
        for column, values in part[name].series.items():
            same = np.array_equal(values, paths.series[column][3:4, :-1], equal_nan=True)
            _require(same, f"{column} depends on the block, on the years, or on an earlier run")
        held = paths.series["status"][paths.series["status"] != Status.NOT_ASSESSED]
        _require(np.mean(held == Status.OK) > 0.5, "most assessments fail")
        _require(not paths.series["fallback"].all(), "the rule never gives advice")
        estimates = summarise(paths, cell.reference_points[name]["blim"], study.statistics)
        _require(
            all(np.isfinite(each.value) for each in estimates.values()), "a statistic is not finite"
        )


def _run(cell: PreparedCell, replicates: range, years: int) -> dict[str, Trajectories]:
    draws = Draws(1, replicates)
    return simulate(cell, cell.dynamics.condition(draws), draws, years)


def _require(condition: object, fault: str) -> None:
    if not condition:
        raise AssertionError(f"The contract is broken: {fault}.")
