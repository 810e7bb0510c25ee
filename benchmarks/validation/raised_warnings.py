"""The figures of docs/warnings.md. It needs ../shared. Name some sections, or none for all."""

import sys
from collections import defaultdict
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))

import numpy as np
from sections import row, run_sections

from experiments import Study, run
from experiments.config.stock_choice import StockChoice
from experiments.refpts.estimate import reference_points
from experiments.refpts.settings import RefptsSettings
from mse.histories.choice import choose_history
from mse.notes import collect_notes, split_notes
from mse.results import Results
from procedures.real_data.assess import assess_stock
from support import shared
from support.stocks import FBAR_AGES, real_stock

REPLICATES = 200


def stocks() -> dict[str, dict]:
    """The settings of each stock. One has estimates and no surveys, so it takes the shortcut."""
    tuned = {
        name: {"stock": {"path": shared(f"stocks/{name}"), "fbar_ages": ages}}
        for name, ages in FBAR_AGES.items()
    }
    assessed = {"path": shared("stocks/cod4-assessed/stock.csv"), "fbar_ages": (2, 4)}
    return {
        "bundled cod": {},
        **tuned,
        "cod4-assessed": {"stock": assessed, "assessment": "shortcut"},
    }


def _print_sizes(name: str, results: Results) -> None:
    (paths,) = results.trajectories(0).values()
    steps = (
        f"{key} {np.median(paths.series[key][:, 0]) / np.median(paths.history[key][:, -1]):.2f}"
        for key in ("catch", "fbar", "ssb")
    )
    late = np.median(paths.series["ssb"][:, -10:]) / np.median(paths.history["ssb"], axis=0).max()
    print(f"{name}: first year over the year before: {', '.join(steps)}")
    print(f"    SSB of the last ten years over the highest of the past: {late:.2f}")
    for warning in results.warnings.itertuples():
        print(f"    {warning.check}: {warning.message}", flush=True)


def runs() -> None:
    """Each stock's sizes and warnings with the defaults, and then the stocks of each check."""
    raised: dict[str, tuple[list[str], list[str]]] = defaultdict(lambda: ([], []))
    for name, settings in stocks().items():
        for column, agreed in enumerate((None, "last_catch")):
            results = run(Study(replicates=REPLICATES, agreed_advice=agreed, **settings))
            for check in results.warnings.check.unique():
                raised[check][column].append(name)
            if not agreed:
                _print_sizes(name, results)
    row("Check", "Raised with the defaults", "With `agreed_advice=last_catch`")
    for check, columns in sorted(raised.items()):
        row(f"`{check}`", *(", ".join(each) or "none" for each in columns))


def production_fits() -> None:
    """The warnings of a production model's fit to real data."""
    whiting = StockChoice(path=shared("reference/wild-stocks/whg7a/Whg.a.Data.csv")).read()
    for name, stock in {
        "ple7a": real_stock("ple7a"),
        "her4": real_stock("her4"),
        "whg7a": whiting,
    }.items():
        with collect_notes() as notes:
            assess_stock(stock, "production")
        for warning in split_notes(notes)[1]:
            row(name, warning.check, warning)


def peaks_of_yield() -> None:
    """What `mse refpts` warns of, with its Bmsy over the highest SSB of the past."""
    for name, settings in stocks().items():
        chosen = RefptsSettings(stock=settings.get("stock", {}))
        with collect_notes() as notes:
            points = reference_points(chosen).table.set_index("name").value
        highest = choose_history(chosen.stock.read()).estimate.ssb.max()
        print(f"{name}: {points['bmsy'] / highest:.2f}")
        for warning in split_notes(notes)[1]:
            print(f"    {warning.check}: {warning}", flush=True)


if __name__ == "__main__":
    run_sections(runs, production_fits, peaks_of_yield)
