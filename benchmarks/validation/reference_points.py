"""The figures of docs/validation/reference-points.md. Name some sections, or none for all."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from sections import row, run_sections

from experiments.refpts.estimate import reference_points
from experiments.refpts.settings import RefptsSettings
from mse.histories.productivity import Periods, Productivity
from mse.randomness import Draws
from mse.recruitment.curves import BEVERTON_HOLT, HOCKEY_STICK, RICKER, Curves
from mse.reference_points.eqsim.points import f_at_risk
from mse.reference_points.eqsim.simulation import Simulation
from mse.reference_points.ices import EqSim, ices_set

EQSIM = Path(__file__).resolve().parents[3] / "shared/reference/eqsim"
SAITHE = {"blim": 106e3, "btrigger": 200e3, "fcv": 0.24, "fphi": 0.42}


def show(table: pd.DataFrame) -> None:
    print(table.to_string(float_format="{:.6g}".format))


def saithe() -> Productivity:
    stock = RefptsSettings(stock={"path": EQSIM / "stock.csv", "fbar_ages": (3, 6)}).stock.read()
    return Productivity.of_estimates(stock.assessed, Periods(10, 10))


def saithe_points(**settings) -> pd.DataFrame:
    points = ices_set(saithe(), EqSim(**SAITHE, **settings)).points
    return pd.DataFrame(
        {name: {"value": x.value, "mc_se": x.mc_se} for name, x in points.items()}
    ).T


def eqsim() -> None:
    """Saithe against the mean of three seeds of the R package."""
    theirs = pd.read_csv(EQSIM / "reference_points.csv").set_index(["scenario", "quantity"])["mean"]
    same = {
        "fmsy": ("error", "fmsy_median"),
        "fmsy_lower": ("error", "fmsy_lower"),
        "fmsy_upper": ("error", "fmsy_upper"),
        "msy": ("error", "msy_median"),
        "bmsy": ("error", "ssb_at_fmsy"),
        "fp05": ("error_btrigger", "fp05"),
    }
    table = saithe_points(highest_f=1.2).loc[list(same)]
    msy_package = theirs[list(same.values())].values
    show(table.assign(own_range=saithe_points().value, msy_package=msy_package))


def same_curves() -> None:
    """Saithe's Fs of 50% and 5% risk with the R package's own draws of the curve."""
    table = pd.read_csv(EQSIM / "sr_draws.csv")
    a, b, inverted = table.a.to_numpy(), table.b.to_numpy(), table.model == "Bevholt"
    parameters = np.stack([np.where(inverted, a / b, a), np.where(inverted, 1 / b, b), 0 * a], 1)
    codes = {"Bevholt": BEVERTON_HOLT, "Ricker": RICKER, "Segreg": HOCKEY_STICK}
    model, sigma, rho = (np.array(x) for x in (table.model.map(codes), table.cv, table.rho))
    draws = Draws(1, range(len(table)))
    plain = Simulation(saithe(), Curves(model, parameters, sigma, rho), draws, (106e3,))
    rule, fbar = replace(plain, fcv=0.24, fphi=0.42, btrigger=200e3), np.linspace(0, 1.2, 40)
    runs = {"fp50": (plain, 0.5), "fp05": (rule, 0.05)}
    for name, (simulation, risk) in runs.items():
        row(name, f"{f_at_risk(fbar, simulation.run(fbar).risk(), risk)[0]:.3f}")


def errors() -> None:
    """The stated Monte Carlo errors against the spread over 30 seeds."""
    runs = pd.concat(saithe_points(seed=seed) for seed in range(30)).query("mc_se > 0")
    by_point = runs.groupby(level=0, sort=False)
    stated = by_point.mc_se.agg(lambda each: np.sqrt(np.mean(each**2)))
    show(pd.DataFrame({"stated": stated, "spread": by_point.value.std()}))


def plotmsy() -> None:
    """The bundled cod, whose published Fmsy is about 0.24 and Fp05 0.69."""
    found = reference_points(RefptsSettings(method="plotmsy", blim=70e3))
    show(next(each.frame for each in found.details if each.name == "convergence"))
    show(found.table.iloc[:, :3])


def stochsim() -> None:
    """The bundled cod with white noise, and with errors that are correlated in time."""
    tables = {}
    for rho in (0.0, 0.7):
        own = {"assessment_autocorrelation": rho, "weight_autocorrelation": rho}
        settings = {
            "blim": 174e3,
            "draws": 200,
            "recruitment_autocorrelation": rho,
            "stochsim": own,
        }
        table = reference_points(RefptsSettings(method="stochsim", **settings)).table
        tables[rho] = table.set_index("name").loc[["hmsy", "hpa"], ["value", "mc_se"]]
    show(pd.concat(tables, names=["rho"]))


if __name__ == "__main__":
    run_sections(eqsim, same_curves, errors, plotmsy, stochsim)
