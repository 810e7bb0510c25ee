"""Running one stored replicate again, to see what happened in it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from experiments.evaluation.study import Cells, Study
from mse.errors import InputError
from mse.execution.plan import Planner
from mse.loop.cell import PreparedCell
from mse.loop.simulate import FAILURES, Meeting, Trajectories, simulate
from mse.notes import collect_notes, note
from mse.numerics.arrays import Array
from mse.randomness import Draws
from mse.reference_points.resolver import ReferencePoints
from mse.results import Results
from mse.status import Status
from mse.store.inputs import file_hash, follow_moved_inputs
from mse.store.manifest import CellRecord


@dataclass(frozen=True)
class Replay:
    """Some replicates' results by stock, every meeting of their managers, and any departures.

    `differences` names the stored series that the new run does not match to the bit, and `gap` is
    the largest difference in any of them, as a share of that series' largest value.
    """

    cell: PreparedCell
    results: Mapping[str, Trajectories]
    meetings: list[Meeting]
    differences: list[str]
    gap: float = 0.0

    def table(self) -> pd.DataFrame:
        """The first replicate, year by year: what was true, seen, believed, advised and taken.

        A year before the projection has a row if its assessment failed.
        """
        held = {(each.stock, each.step.assessment_year): each for each in self.meetings}
        rows = []
        for stock, paths in self.results.items():
            true_ssb = dict(
                zip(
                    [*paths.history_years, *paths.years],
                    [*paths.history["ssb"][0], *paths.series["ssb"][0]],
                    strict=True,
                )
            )
            kept = self.cell.regimes[stock].procedure.rule.stored_factors
            projected = {
                year: {name: values[0, at] for name, values in paths.series.items()}
                for at, year in enumerate(paths.years)
            }
            for year, value in (self._earlier_failures(stock) | projected).items():
                data = held[stock, year].data
                rows.append(
                    {"stock": stock, "year": year}
                    | {
                        name: value[name]
                        for name in ("ssb", "fbar", "advice", "catch", "data_year")
                    }
                    | {
                        "catch_seen": data.catch[0, -1],
                        "ssb_then": true_ssb.get(value["data_year"]),
                    }
                    | {name: value[name] for name in ("ssb_estimate", "fbar_estimate")}
                    | {
                        "status": Status(value["status"]).name.lower(),
                        "fallback": value["fallback"],
                    }
                    | {name: value[name] for name in kept if name in value}
                )
        return pd.DataFrame(rows)

    def _earlier_failures(self, stock: str) -> dict[int, dict[str, Any]]:
        """By the year in which it was held, what `series` would have of each."""
        paths, found = self.results[stock], {}
        for each in self.meetings:
            year, belief = each.step.assessment_year, each.belief
            if each.stock != stock or year >= paths.years[0] or belief is None or belief.ok[0]:
                continue
            at = year - paths.history_years[0]
            found[year] = {
                name: x[0, at] if at >= 0 else np.nan for name, x in paths.history.items()
            }
            found[year] |= {f"{name}_estimate": belief.latest(name)[0] for name in ("ssb", "fbar")}
            found[year] |= {"status": belief.status[0], "data_year": belief.data_year}
            found[year] |= {"advice": np.nan, "fallback": False}
        return found


def older_table(results: Results, name: str, labels: Sequence[str]) -> pd.DataFrame | None:
    """A table that another version simulated for a folder, in which the `labels` are text.

    Simulated again, it would no longer be about the stored replicates.
    """
    if not results.manifest.is_of_another_version:
        return None
    path = results.folder / f"{name}.csv"
    if not path.is_file():
        note(f"{path} is missing, so this version makes it. It may not match the stored results.")
        return None
    return pd.read_csv(path, dtype=dict.fromkeys(labels, str), keep_default_na=False, na_values="")


def stored_cell(results: Results, number: int) -> tuple[Study, PreparedCell]:
    """A cell made again from its stored settings and its files, which must not have changed."""
    record = results.cell(number)
    follow_moved_inputs(results.manifest.cells, results.folder)
    for name, digest in record.inputs.items():
        if (
            Path(name).is_absolute()
            and not name.endswith(".py")
            and file_hash(Path(name)) != digest
        ):
            raise InputError(f"{name} has changed or gone since the run. Put the original back.")
    if "the given stock" in record.inputs:
        raise InputError("This run's stock was a Python object, so it cannot be read again.")
    settings = _as_it_ran(record.config)
    if results.manifest.is_of_another_version:
        settings |= _points_as_derived(record)
    try:
        study = Study.parse(settings)
    except InputError as error:
        raise InputError(
            f"{error}\nA results folder runs no code: list any plug-in with --plugin."
        ) from None
    entry = replace(Cells().entry(study, {}), family=record.family)
    return study, Planner().check([entry], 1, results.manifest.cells)[0]


def _as_it_ran(settings: Any) -> Any:
    """Stored settings are complete, so one with no `sen_biology` predates that choice."""
    if not isinstance(settings, Mapping):
        return settings
    then = {"sen_biology": "constant"} if settings.get("name") == "age_structured" else {}
    return then | {key: _as_it_ran(value) for key, value in settings.items()}


def _points_as_derived(record: CellRecord) -> dict[str, Any]:
    """Settings that fix a cell's reference points, which this version may derive otherwise."""
    names = ReferencePoints.model_fields
    agreed = {
        stock: {"reference_points": {name: points.get(name) or None for name in names}}
        for stock, points in record.reference_points.items()
    }
    if len(agreed) == 1 and not record.config["by_stock"]:
        return next(iter(agreed.values()))
    return {"by_stock": {x: record.config["by_stock"].get(x, {}) | agreed[x] for x in agreed}}


def replay(results: Results, cell: int = 0, replicates: int | range = 0) -> Replay:
    """Run a replicate, or several, in this process and compare them with what is stored."""
    record = results.cell(cell)
    block = range(replicates, replicates + 1) if isinstance(replicates, int) else replicates
    if not 0 <= block.start < block.stop <= record.replicates:
        raise InputError(f"--replicate: choose one from 0 to {record.replicates - 1}.")
    study, prepared = stored_cell(results, cell)
    draws, meetings = Draws(study.seed, block), list[Meeting]()
    with collect_notes():  # The run has them already.
        past = prepared.dynamics.condition(draws)
        again = simulate(prepared, past, draws, record.years, watch=meetings.append)
    gaps = {
        f"{name} of {stock}": _gap(values[block.start : block.stop], again[stock].series[name])
        for stock, stored in results.trajectories(cell).items()
        for name, values in stored.series.items()
        if name not in FAILURES or values.any()  # An older folder has no such rows.
    }
    return Replay(prepared, again, meetings, [x for x in gaps if gaps[x]], max(gaps.values()))


def _gap(stored: Array, new: Array) -> float:
    """Infinite if only one of the two has a number in some year."""
    both = np.array([stored, new], float)
    differing = both[:, (both[0] != both[1]) & ~np.isnan(both).all(axis=0)]
    if not differing.size:
        return 0.0
    if not np.isfinite(differing).all():
        return np.inf
    return float(np.ptp(differing, axis=0).max() / np.abs(both[np.isfinite(both)]).max())
