"""The figures of docs/validation/loop.md. It needs the stocks and references in ../shared."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))

from mse.notes import collect_notes
from mse.statistics.summary import with_derived
from support import shared
from support.loops import loop
from support.plaice import W1, W2A, plaice
from support.stocks import FBAR_AGES, real_stock


def against_flr(name: str, procedure: dict, years: int) -> None:
    """Our yearly medians over the peer's, and the share of quantiles within Monte Carlo error."""
    reference = pd.read_csv(shared(f"reference/closed-loop/{name}.csv")).query("year > 2017")
    series, gaps, within = loop(1000, years, **plaice(), **procedure).series, [], []
    for variable in ("ssb", "catch", "fbar"):
        rows = reference[reference.variable == variable]
        ours = np.quantile(series[variable], [0.05, 0.5, 0.95], axis=0).T
        theirs = rows[["p05", "p50", "p95"]].to_numpy()
        errors = rows[["se_p05", "se_p50", "se_p95"]].to_numpy()
        gaps.append(f"{ours[:, 1].mean() / theirs[:, 1].mean() - 1:+.1%}")
        within += (np.abs(ours - theirs) <= 3 * 1.4 * errors)[errors > 0].tolist()
    print(f"| {name} | {' | '.join(gaps)} | {np.mean(within):.0%} |", flush=True)


def real(name: str) -> None:
    """How well the default procedure tracks a real stock, and how the future joins the past."""
    paths = loop(200, 20, stock=real_stock(name))
    series = with_derived(paths)
    low, middle, high = np.exp(np.nanquantile(series["ssb_error"], [0.05, 0.5, 0.95]))
    step = np.median(series["ssb"][:, 0] / paths.history["ssb"][:, -1])
    print(
        f"| {name} | {middle:.2f} ({low:.2f} to {high:.2f}) | {step:.2f} | "
        f"{series['fallback'].mean():.2%} |",
        flush=True,
    )


if __name__ == "__main__":
    with collect_notes():
        against_flr("xsa", W1, 20)
        against_flr("index", W2A, 50)
        for stock in FBAR_AGES:
            real(stock)
