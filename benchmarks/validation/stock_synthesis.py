"""The figures of docs/validation/stock-synthesis.md. Name some sections, or none for all.

Given the folders of other runs in place of names, it says whether each is reproduced.
"""

import json
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))

from sections import row, run_sections

from mse.errors import InputError
from mse.notes import split_notes
from support import SHARED
from support.loops import loop, prepared, run_block
from support.synthesis_reference import RUNS, differences

FOLDER = SHARED / "reference/stock-synthesis"
STEADY = {"recruitment": {"sd": 0}, "uncertainty": "none"}


def paths_of(folder: Path, replicates: int, years: int, **settings):
    """The trajectories under perfect knowledge, and the cell."""
    cell = prepared({"path": folder}, assessment="perfect", **settings)
    (paths,) = run_block(cell, replicates, years).values()
    return paths, cell


def unfished(folder: Path):
    """How far from its true B0 a stock is after 250 years with no fishing, and the cell."""
    rule = {"name": "constant_f", "f": 0}
    paths, cell = paths_of(folder, 1, 250, operating_model=STEADY, rule=rule)
    return abs(paths.series["ssb"][0, -1] / paths.reference_points["b0"][0] - 1), cell


def reference_runs() -> None:
    """The worst relative difference in each quantity."""
    found = {name: differences(FOLDER / name) for name in RUNS}
    for name in RUNS:
        found[name]["return to the unfished size"] = unfished(FOLDER / name)[0]
    print("| Quantity |", " | ".join(RUNS), "|")
    for key in found["simple"]:
        cells = (f"{x[key]:.0e}" if key in x else "" for x in found.values())
        print(f"| {key} |", " | ".join(cells), "|")


def drawn_pasts() -> None:
    """The last year's spawning output in pasts that are drawn from covar.sso."""
    for name in ("simple", "herring"):
        expected = json.loads((FOLDER / name / "expected.json").read_text())
        best = expected["spawning_output"][expected["end_year"] - expected["start_year"]]
        ssb = paths_of(FOLDER / name, 1000, 1)[0].history["ssb"][:, -1]
        spread = ssb.std() / expected["spawning_output_sd_end_year"]
        print(f"{name}: median over the run's {np.median(ssb) / best:.3f}, sd {spread:.2f}")


def limits_at_an_spr() -> None:
    """Where a TAC at the run's SPR target settles, over the run's own spawning output there."""
    for name in RUNS:
        marks = json.loads((FOLDER / name / "expected.json").read_text())["benchmarks"]
        rule = {"name": "ramp", "knots": [[0, 1], [1, 1]], "spr": marks["spr_target"]}
        cell = prepared(
            {"path": FOLDER / name}, assessment="perfect", operating_model=STEADY, rule=rule
        )
        ((stock, regime),) = cell.regimes.items()
        summed = regime.procedure.replace(rule=regime.procedure.rule.replace(f_at_spr=None))
        for each in (cell, replace(cell, regimes={stock: regime.replace(procedure=summed)})):
            ssb = run_block(each, 1, 120)[stock].series["ssb"][0, -1]
            print(f"{name}, {'own F' if each is cell else 'sums'}: {ssb / marks['ssb_spr']:.3f}")


def estimators() -> None:
    """The first estimate of spawning output over the truth, from data with almost no error."""
    exact = {"catch": {"sd": 0.01}, "survey": {"sd": 0.01}}
    for name in ("hake", "lingcod"):
        oldest = loop(1, 1, at_age=True, stock={"path": FOLDER / name}, assessment="perfect").ages[
            -1
        ]
        late = {"name": "xsa", "q_plateau_age": int(oldest) - 2, "f_shrinkage": False}
        for assessment in ("xsa", "sca", late):
            cell = prepared(
                {"path": FOLDER / name},
                operating_model=STEADY,
                observation=exact,
                assessment=assessment,
                rule={"name": "constant_f", "f": 0.1},
            )
            (paths,) = run_block(cell, 1, 1).values()
            (at,) = np.flatnonzero(paths.history_years == paths.series["data_year"][0, 0])
            found = paths.series["ssb_estimate"][0, 0] / paths.history["ssb"][0, at]
            row(name, assessment, f"{found:.2f}")


def other_run(folder: Path) -> None:
    """Whether a run is reproduced, and with what warnings."""
    try:
        distance, cell = unfished(folder)
    except InputError as error:
        print(f"{folder.name}: refused: {error}")
        return
    member = cell.dynamics.members[0]
    run, marks = member.run, member.run.benchmark
    msy = member.points["msy"] / marks.points["msy"] - 1 if marks.msy_is_peak else np.nan
    print(
        f"{folder.name}: {run.version}, past {max(member.differences.values()):.0e}, "
        f"MSY {msy:.0e}, B0 {distance:.0e}, {len(member.indices)} of {len(run.indices)} indices"
    )
    for warning in split_notes(cell.notes)[1]:
        print(f"    {warning.check}: {warning}")


if __name__ == "__main__":
    if sys.argv[1:] and all(Path(each).is_dir() for each in sys.argv[1:]):
        for each in sys.argv[1:]:
            other_run(Path(each))
    else:
        run_sections(reference_runs, drawn_pasts, limits_at_an_spr, estimators)
