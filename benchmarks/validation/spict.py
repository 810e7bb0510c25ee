"""The figures of docs/validation/spict.md. Name some sections, or none for all."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests"))

import numpy as np
from sections import run_sections

from experiments.config.stock_choice import StockChoice
from mse.errors import InputError
from mse.notes import collect_notes, split_notes
from mse.population.diffusion import LOG_BMSY, LOG_FMSY, log_points
from mse.randomness import Draws
from operating_models.biomass.drawn_status import statuses
from procedures.assessments.biomass.spict import Spict, acceptance
from procedures.real_data.assess import assess_stock
from support import shared
from support.spict import CASES, TRUE, reference, simulated

SETTINGS = {
    "The defaults": {},
    "n fixed at 2, and a prior on r": {
        "fixed": {"logn": np.log(2)},
        "priors": {"logr": [-0.9, 0.5]},
    },
}
SETTINGS["Those, with sdb and sdi known"] = {
    "fixed": {"logn": np.log(2), "logsdb": np.log(TRUE["sdb"]), "logsdi": np.log(TRUE["sdi"])},
    "priors": {"logr": [-0.9, 0.5]},
}


def self_test(size=100):
    """The bias and coverage of the last status, on data from SPiCT's own model."""
    data, log_b, log_f = simulated(size, sdf=0.1)
    points = log_points(np.log([[TRUE["m"], TRUE["K"], 2, TRUE["sdb"]]]))[0, [LOG_BMSY, LOG_FMSY]]
    true = np.column_stack([log_b[:, -1], log_f[:, -1]]) - points
    print("| Settings | Fitted | Accepted | Bias of B/Bmsy | Covered | Bias of F/Fmsy | Covered |")
    for name, settings in SETTINGS.items():
        method = Spict(**settings)
        belief = method.assess(data, None, Draws(0, range(size)))
        fits = [belief.memory.fits[r] for r in np.flatnonzero(belief.ok)]
        errors = np.array([acceptance.last_status(each) for each in fits]) - true[belief.ok]
        covered = np.abs(errors) <= acceptance.Z * np.array([each.last_errors for each in fits])
        cells = [name, f"{belief.ok.mean():.0%}", f"{method.accepted(belief).ok.mean():.0%}"]
        for bias, share in zip(np.median(errors, axis=0), covered.mean(axis=0), strict=True):
            cells += [f"{np.expm1(bias):+.1%}", f"{share:.0%}"]
        print("|", " | ".join(cells), "|", flush=True)


def drawn_pasts(size=1000):
    """The operating model's draws, with the fit's own figures in brackets."""
    print("| Stock | Biomass, drawn over fitted | B/Bmsy | Below Blim |")
    for case in CASES:
        data, method = reference(case)[0].data, Spict(fixed={"logn": 0.693147})
        belief = method.assess(data, None, Draws(0, range(1)))
        past = method.draw_diffusions(data, belief, Draws(1, range(size)))
        own, fit = statuses(past, belief.values["bmsy"][0])
        print(
            f"| {case} | {own.biomass / fit.biomass:.2f} | {own.relative:.2f} ({fit.relative:.2f}) "
            f"| {own.risk:.0%} ({fit.risk:.0%}) |"
        )


def stocks():
    """Stocks as their owners keep them, with how each fit ends and its warnings."""
    folder, schaefer = shared("reference/wild-stocks"), Spict(fixed={"logn": np.log(2)})
    swordfish = {"surveys": folder / "swordfish/cpueSWO_SA.csv"}
    for name, path, files, method in (
        ("Albacore", "albacore/pol_albacore.txt", {}, "spict"),
        ("Swordfish", "swordfish/CatchSWO_SA.csv", swordfish, "spict"),
        ("Whiting", "whg7a/Whg.a.Data.csv", {}, "spict"),
        ("Whiting, with n fixed at 2", "whg7a/Whg.a.Data.csv", {}, schaefer),
        ("Spotted ray", "spotted-ray/summary.csv", {}, "spict"),
    ):
        with collect_notes() as notes:
            try:
                found = assess_stock(StockChoice(path=folder / path, **files).read(), method)
                found.findings()
                print(f"{name}: {found.failure or 'a fit'}")
            except InputError as error:
                print(f"{name}: refused: {error}")
        for warning in split_notes(notes)[1]:
            print(f"    {warning.check}: {warning}")


if __name__ == "__main__":
    run_sections(self_test, drawn_pasts, stocks)
