"""A run, or a set of runs, as a stock."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from mse.data.ages import Ages
from mse.data.observations import Observations
from mse.data.stock import Stock
from mse.data.survey import Survey, SurveyKind
from mse.data.synthesis_run import Run, RunIndex, Runs
from mse.errors import InputError, listed, suggest
from mse.formats.selection import Selection
from mse.formats.stock_synthesis.reading import read_run
from mse.notes import note

_SETTINGS = {"path", "name", "fbar_ages", "fleets"}
_KINDS: dict[int, SurveyKind] = {0: "abundance", 1: "biomass", 30: "ssb"}
_RECENT_YEARS = 10


def read_runs(reports: Sequence[Path], choice: Selection) -> Stock:
    """The stock of some reports. Its `data` are the first run's catches and indices."""
    defaults = dict(Selection())
    for key, value in choice:
        if key not in _SETTINGS and value != defaults[key]:
            raise InputError(
                f"stock.{key}: a Stock Synthesis run is taken whole, as it was fitted. Drop it."
            )
    # The runs of a set may be links to folders that all have one name, so those are not followed.
    folders = [x.parent if len(reports) > 1 else x.resolve().parent for x in reports]
    members = {x.name: read_run(report) for x, report in zip(folders, reports, strict=True)}
    first, *others = members.values()
    for other in others:
        _check_alike(first, other)
    names = _chosen_indices(list(members.values()), choice.fleets)
    members = {
        key: replace(run, indices=tuple(x for n in names for x in run.indices if x.name == n))
        for key, run in members.items()
    }
    runs = Runs(members, _ages(first, choice.fbar_ages))
    data = Observations(
        first.first_year,
        first.catches.dead[None, : first.n_years].sum(axis=(2, 3)),
        first.catches.retained[None, : first.n_years].sum(axis=(2, 3)),
        surveys=tuple(as_survey(x, first) for x in runs.first.indices if x.fleet.units in _KINDS),
    )
    name = choice.name or (folders[0].parent.resolve() if others else folders[0]).name or "stock"
    sources = tuple(path for run in members.values() for path in run.sources)
    return Stock(name, data, sources=sources, synthesis=runs)


def as_survey(index: RunIndex, run: Run) -> Survey:
    """The observed values, at the index's own moment."""
    first, values = int(index.years[0]), np.full((1, np.ptp(index.years) + 1, 1), np.nan)
    values[0, index.years - first, 0] = np.where(index.observed >= 0, index.observed, np.nan)
    time = run.share_of_year(index.season, index.time)
    kind = _KINDS.get(index.fleet.units, "biomass")
    return Survey(index.name, first, values, timing=(time, time), kind=kind)


def _check_alike(first: Run, other: Run) -> None:
    def shape(run: Run) -> dict[str, object]:
        return {
            "years": (run.first_year, run.last_year),
            "ages": (run.first_age, run.last_age),
            "seasons": run.durations.tolist(),
            "time of spawning": (run.spawning_season, run.spawning_time),
            "areas": run.areas,
            "sexes or morphs": [(x.sex, x.season) for x in run.morphs],
            "fishing fleets": [(x.name, x.area) for x in run.fleets],
            "method for F": run.pope,
        }

    for (what, own), theirs in zip(shape(first).items(), shape(other).values(), strict=True):
        if own != theirs:
            raise InputError(
                f"{other.path} differs from {first.path} in its {what}, so they cannot be one set. "
                "Give each as the stock.path of its own entry under operating_models."
            )


def _chosen_indices(runs: Sequence[Run], wanted: Sequence[str] | None) -> list[str]:
    """The names of those that every run has; a fleet's name stands for all its seasons."""
    everywhere = set.intersection(*({x.name for x in run.indices} for run in runs))
    shared = [x for x in runs[0].indices if x.name in everywhere]
    others = dict.fromkeys(x.name for run in runs for x in run.indices if x.name not in everywhere)
    if others and wanted is None:
        note(f"An index that some runs of the set lack is left out of all: {listed([*others])}.")
    known = everywhere | {x.fleet.name for x in shared}
    for name in (name for name in wanted or () if name not in known):
        raise InputError(f"stock.fleets: the run has no index '{name}'. {suggest(name, known)}")
    return [x.name for x in shared if wanted is None or {x.name, x.fleet.name} & set(wanted)]


def _ages(run: Run, fbar: tuple[int, int] | None) -> Ages:
    """Left out, Fbar covers the ages that gave the middle half of the recent catch in weight."""
    if fbar is None:
        fished = np.flatnonzero(run.rates.f[: run.n_years].any(axis=(1, 2)))[-_RECENT_YEARS:]
        numbers = run.numbers[fished][:, :, [each.area for each in run.fleets]]
        caught = numbers * run.rates.dead_wt[fished] * run.rates.f[fished][..., None, None]
        so_far = np.cumsum(caught.sum(axis=(0, 1, 2, 3)))
        low, high = run.first_age + np.searchsorted(so_far, so_far[-1] * np.array([0.25, 0.75]))
        fbar = int(low), int(high)
    if not run.first_age <= fbar[0] <= fbar[1] <= run.last_age:
        raise InputError(
            f"stock.fbar_ages: keep them within the run's ages, {run.first_age} to {run.last_age}."
        )
    return Ages(run.first_age, run.last_age, True, fbar)
