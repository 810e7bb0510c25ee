"""The figures of docs/validation/loop.md. Name some sections, or none for all."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))

from sections import row, run_sections

from experiments.config.stock_choice import StockChoice
from mse.errors import InputError
from mse.formats.stock_files import read_stock
from mse.histories.choice import choose_history
from mse.statistics.summary import with_derived
from support import shared
from support.histories import departures
from support.loops import loop
from support.plaice import W1, W2A, plaice
from support.stocks import FBAR_AGES, real_stock

BASES = ("xsa", "laurec_shepherd", "hybrid", "adapt", "separable", "vpa", "sca", "state_space")


def against_flr() -> None:
    """Our yearly medians over FLR's, and the share of quantiles within Monte Carlo error."""
    row("Procedure", "SSB", "Catch", "Fbar", "Quantiles that agree")
    _against_flr("xsa", W1, 20)
    _against_flr("index", W2A, 50)


def _against_flr(name: str, procedure: dict, years: int) -> None:
    reference = pd.read_csv(shared(f"reference/closed-loop/{name}.csv")).query("year > 2017")
    series, gaps, within = loop(1000, years, **plaice(), **procedure).series, [], []
    for variable in ("ssb", "catch", "fbar"):
        rows = reference[reference.variable == variable]
        ours = np.quantile(series[variable], [0.05, 0.5, 0.95], axis=0).T
        theirs = rows[["p05", "p50", "p95"]].to_numpy()
        errors = rows[["se_p05", "se_p50", "se_p95"]].to_numpy()
        gaps.append(f"{ours[:, 1].mean() / theirs[:, 1].mean() - 1:+.1%}")
        within += (np.abs(ours - theirs) <= 3 * 1.4 * errors)[errors > 0].tolist()
    row(name, *gaps, f"{np.mean(within):.0%}")


def stocks() -> None:
    """How well the default procedure tracks a real stock, and how the future joins the past."""
    row("Stock", "Estimated over true SSB", "First SSB over the last", "Failed fits")
    for name in FBAR_AGES:
        paths = loop(200, 20, stock=real_stock(name))
        series = with_derived(paths)
        errors = np.exp(np.nanquantile(series["ssb_error"], [0.5, 0.05, 0.95]))
        step = np.median(series["ssb"][:, 0] / paths.history["ssb"][:, -1])
        spread = "{:.2f} ({:.2f} to {:.2f})".format(*errors)
        row(name, spread, f"{step:.2f}", f"{series['fallback'].mean():.2%}")


def _worst_year(stock, basis: str | None) -> str:
    try:
        found = departures(stock, basis, 4000 if basis in ("sca", "state_space") else 400)
    except InputError:
        return "no fit"
    marks = {"c": "catch .* fit's", "s": "SSB", "r": "reported"}
    named = "".join(mark for mark, words in marks.items() if found.warns_of(words))
    return f"{found.catch:.1%}, {found.ssb:.1%} {named}".strip()


def histories() -> None:
    """The median history's worst year in catch and SSB, marked with what `past_mismatch` names."""
    real = {name: real_stock(name) for name in FBAR_AGES}
    row("basis", *real)
    for basis in BASES:
        row(basis, *(_worst_year(stock, basis) for stock in real.values()))
    assessed = read_stock(shared("stocks/cod4-assessed/stock.csv"), fbar_ages=(2, 4))
    print(f"cod4-assessed, as it stands: {_worst_year(assessed, None)}")


def bundled_cod() -> None:
    """The past that is rebuilt from the .sen table, over the .sum file's: the least and most."""
    cod = StockChoice().read()
    past, summary = choose_history(cod).estimate, cod.sensitivities.summary
    for name in ("fbar", "ssb", "recruits", "biomass"):
        ratios = getattr(past, name)[0] / summary[name]
        row(name, f"{ratios.min():.3f}", f"{ratios.max():.3f}")


if __name__ == "__main__":
    run_sections(against_flr, stocks, histories, bundled_cod)
