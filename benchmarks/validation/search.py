"""The screened search against whole grids, for docs/tuning.md. Name sections, or none for all."""

import tempfile
from pathlib import Path

import pandas as pd
from sections import row, run_sections

from experiments.config.composition import Config
from experiments.evaluation.running import build_entries, run_entries
from experiments.evaluation.study import Cells
from experiments.evaluation.tuner import tune
from experiments.evaluation.tuning.search import best_point

COD = Path(__file__).resolve().parents[1] / "published" / "north-sea-cod.yaml"
MADE_UP = ("operating_model=life_history", "operating_model.species=cod", "replicates=200")
ABOUT_THE_OPTIMUM = [
    "rule.ftarget=range(0.32,0.425,0.02)",
    "rule.btrigger=range(130000,210001,20000)",
]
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


def full_grid(config: Config) -> pd.DataFrame:
    """The long-term catch and risk at every point."""
    with tempfile.TemporaryDirectory() as folder:
        results = run_entries(*build_entries(config, Cells()), Path(folder), report=False)
        return results.cells.merge(results.table().reset_index()).set_index(list(results.cells)[1:])


def compare(case: str, seed: int) -> None:
    """One row: each search's cells' worth of replicates, and its catch against the grid's best."""
    grid = full_grid(config_of(case, seed))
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
    row(
        seed,
        len(grid),
        len(tried),
        f"{direct / best - 1:+.2%}",
        f"{cost:.1f}",
        f"{found / best - 1:+.2%}",
    )


def _table(case: str, *seeds: int) -> None:
    row("Seed", "Points", "Direct: work", "Gap", "Screened: work", "Gap")
    for seed in seeds:
        compare(case, seed)


def cod() -> None:
    """North Sea cod with XSA, in 400 replicates."""
    _table("cod", 1)


def ramp() -> None:
    """A made-up stock with XSA and `ramp`, in 200 replicates."""
    _table("ramp", 1, 2, 3)


def index() -> None:
    """The same species with `chr`, and so no shortcut."""
    _table("index", 1, 2, 3)


def plan_a() -> None:
    """Cod with SAM, in 1,000 replicates, about the winner of the search in bench_search.py."""
    grid = full_grid(Config(ABOUT_THE_OPTIMUM, COD))[["catch_median", "risk3"]]
    feasible = grid.catch_median[grid.risk3 <= 0.05]
    print(grid.to_string())
    print(f"The best feasible catch of {len(grid)} points is {feasible.max():,.0f} t.")


if __name__ == "__main__":
    run_sections(cod, ramp, index, plan_a)
