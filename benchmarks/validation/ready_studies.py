"""Run a ready study into runs/NAME, and print the tables that the manual quotes from it.

Run it as `python benchmarks/validation/ready_studies.py NAME [key=value ...]`.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from experiments.cli import main as mse
from mse.results import Results
from mse.status import Status

TABLES = {
    "category2": ["category2"],
    "dls_categories": ["advice_ratios"],
    "dls_rules": ["rebuilding"],
    "in_season": ["revision"],
    "mixed_fishery": ["fcube_error"],
    "north_sea_cod": [],
    "production_estimators": ["production_estimators", "production_estimators_published"],
    "robustness": ["robustness_risk", "robustness_catch"],
    "shrinkage": ["shrinkage_f", "shrinkage_loop", "shrinkage_claims"],
    "spatial": ["local_risk"],
}
"""Each study's own tables, as the names of CSV files in its folder."""
SETTINGS = {"category2": ["replicates=50"]}
STATISTICS = ["risk3", "catch_median", "catch_mean", "ssb_median"]


def show(title: str, table: pd.DataFrame) -> None:
    text = table.to_string(float_format=lambda x: f"{x:,.0f}" if abs(x) >= 1000 else f"{x:.4g}")
    print(f"\n## {title}\n\n{text}", flush=True)


def statistics(results: Results) -> pd.DataFrame:
    """Those of the verdict's period, with the highest median SSB of the past."""
    rows = results.statistics[results.statistics.period == results.period]
    values, found = rows.set_index(["cell", "stock", "statistic"]).value.sort_index(), {}
    for cell in results.finished:
        for stock, paths in results.trajectories(cell.id).items():
            past = {"highest_past_ssb": np.median(paths.history["ssb"], axis=0).max()}
            own = values[cell.id, stock].reindex(STATISTICS).to_dict()
            found[cell.model, cell.procedure, stock] = own | past
    return pd.DataFrame(found).T


def failed_fits(results: Results) -> pd.DataFrame:
    """How the fits that failed in all the cells ended."""
    every = [x for cell in results.finished for x in results.trajectories(cell.id).values()]
    status = pd.Series(np.concatenate([paths.series["status"].ravel() for paths in every]))
    failed = status[~status.isin([Status.OK, Status.NOT_ASSESSED])]
    counts = failed.map(lambda code: Status(code).name.lower()).value_counts()
    return pd.DataFrame({"fits": counts, "share": counts / counts.sum()})


def main(name: str = "", *words: str) -> int:
    if name not in TABLES:
        sys.exit(f"Name one of {', '.join(TABLES)}.")
    folder = Path("runs", name)
    given = {word.split("=")[0]: word for word in (*SETTINGS.get(name, ()), *words)}
    if status := mse(["run", name, *given.values(), "--out", str(folder), "--workers", "1"]):
        return status
    for table in TABLES[name]:
        show(f"{table}.csv", pd.read_csv(folder / f"{table}.csv"))
    results = Results(folder)
    show(f"Statistics of the period {results.period}", statistics(results))
    if len(failures := failed_fits(results)):
        show("Failed fits", failures)
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
