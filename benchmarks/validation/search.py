"""The screened search against full grids, on loops that are cheap enough to have them.

Run it as `python benchmarks/validation/search.py [FOLDER [CASE [SEED ...]]]`. The grids are kept in
the folder, and take some minutes each. It prints the rows of docs/tuning.md, and needs ../shared.
"""

import sys
import tempfile
from pathlib import Path

import pandas as pd

from experiments.config.composition import Config
from experiments.evaluation.running import build_entries, run_entries
from experiments.evaluation.study import Cells
from experiments.evaluation.tuner import tune
from experiments.evaluation.tuning.search import best_point
from mse.notes import collect_notes

COD = Path(__file__).resolve().parents[1] / "published" / "north-sea-cod.yaml"
MADE_UP = ("operating_model=life_history", "operating_model.species=cod", "replicates=200")
CASES = {
    "cod": (
        COD,
        *("assessment=xsa", "replicates=400", "rule.ftarget=range(0.14,0.4,0.02)"),
        "rule.btrigger=110000,150000,190000,230000",
    ),
    "ramp": (
        None,
        *(*MADE_UP, "operating_model.plus_group_age=8", "operating_model.history.years=20"),
        *("years=13", "rule=ramp", "rule.floor=0.25", "limits.max_up=0.25", "statistics.blim=210"),
        *("rule.ftarget=range(0.12,0.5,0.04)", "rule.btrigger=200,300,400"),
    ),
    "index": (
        None,
        *(*MADE_UP, "years=25", "rule=chr"),
        *("rule.multiplier=range(0.3,1.3,0.07)", "limits.max_up=0.05,0.15,0.4"),
    ),
}


def config_of(case: str, seed: int, *more: str) -> Config:
    """A case's settings."""
    file, *words = CASES[case]
    return Config([*words, f"seed={seed}", *more], file)


def full_grid(config: Config, folder: Path) -> pd.DataFrame:
    """The long-term catch and risk at every point."""
    results = run_entries(*build_entries(config, Cells()), folder, report=False)
    return results.cells.merge(results.table().reset_index()).set_index(list(results.cells)[1:])


def compare(case: str, seed: int, kept: Path) -> None:
    """One row: each search's cells' worth of replicates, and its catch against the grid's best."""
    grid = full_grid(config_of(case, seed), kept / f"{case}-{seed}")
    best, tried = grid.catch_median[grid.risk3 <= 0.05].max(), set()
    with tempfile.TemporaryDirectory() as folder:
        tuning, _ = tune(config_of(case, seed, "tune.search=screened"), Path(folder))

    def score(point: tuple[int, ...]) -> tuple[float, float]:
        tried.add(point)
        at = tuple(values[at] for values, at in zip(tuning.axes.values(), point, strict=True))
        return tuning.goal.score(grid.loc[at].to_dict())

    direct = score(best_point([len(values) for values in tuning.axes.values()], score))[1]
    cost = tuning.replicate_runs / tuning.replicates
    found = tuning.best["catch_median"] if tuning.best else 0.0
    figures = f"{len(tried)} | {direct / best - 1:+.2%} | {cost:.1f} | {found / best - 1:+.2%}"
    print(f"| {case} | {seed} | {len(grid)} | {figures} |", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, collect_notes():
        kept = Path(sys.argv[1] if sys.argv[1:] else scratch)
        for case in sys.argv[2:3] or CASES:
            for seed in map(int, sys.argv[3:] or (1, 2, 3)):
                compare(case, seed, kept)
