"""Workload W3: EqSim's fit and simulation for North Sea saithe. Also PlotMSY and a run's points.

It needs ../shared.
"""

from pathlib import Path

import numpy as np

from experiments.config.stock_choice import StockChoice
from experiments.refpts.drawing import SHARES
from mse.formats.stock_files import read_stock
from mse.histories.productivity import Periods, Productivity
from mse.randomness import Draws
from mse.reference_points.derive import derive_points
from mse.reference_points.eqsim.points import f_at_risk, quantile_at, yield_points
from mse.reference_points.eqsim.simulation import Simulation
from mse.reference_points.ices import EqSim, ices_set, resampled_curves
from mse.reference_points.plotmsy import plot_msy
from timing import Measurement, cpu_seconds, peak_megabytes, report

SAITHE = Path(__file__).resolve().parents[2] / "shared/reference/eqsim/stock.csv"


def w3(stock: Productivity, draws: int) -> object:
    """Three curves, 200 years and 40 F, with the quantiles, risks, points and their errors."""
    curves = resampled_curves(stock, EqSim(draws=draws))
    simulation = Simulation(stock, curves, Draws(1, range(draws)), (106e3, 200e3), 0.24, 0.42)
    outcome = simulation.run(np.linspace(0, 1.2, 40))
    points = yield_points(outcome)
    return (
        [pool.quantiles(SHARES) for pool in outcome.pools.values()],
        [f_at_risk(outcome.fbar, outcome.risk(), level) for level in (0.05, 0.1, 0.5)],
        quantile_at(outcome, "ssb", 0.5, points["fmsy"]),
    )


def measure() -> list[Measurement]:
    cod = StockChoice().read()
    tables = Productivity.of_tables(cod.sensitivities, cod.data.ages, cod.data.first_year)

    def plotmsy() -> object:
        run = plot_msy(tables)
        medians = [run.median(values) for values in run.values.values()]
        return medians, run.share(run.equilibria(np.linspace(0, 1, 101))["ssb"] < 70e3)

    found = [
        Measurement("PlotMSY, 1,000 draws a curve", cpu_seconds(plotmsy), "s", target="seconds")
    ]
    estimates = read_stock(SAITHE, fbar_ages=(3, 6)).assessed
    stock = Productivity.of_estimates(estimates, Periods(10, 10))
    usual, tenfold = (cpu_seconds(lambda n=draws: w3(stock, n)) for draws in (1000, 10_000))
    memory = peak_megabytes()
    whole = cpu_seconds(lambda: ices_set(stock))
    derived = cpu_seconds(lambda: derive_points(Productivity.of_estimates(estimates), {}))
    return [
        Measurement("W3, EqSim fit and simulation", usual, "s", 105.0, "40 times as fast"),
        Measurement("W3, ten times the draws", tenfold / usual, "times", target="at most 10"),
        Measurement("W3, peak memory at 10,000 draws", memory, "MB", target="under 500"),
        Measurement("The ICES set: one fit, three simulations", whole, "s"),
        Measurement("A run's missing reference points", derived, "s", target="under 1"),
        *found,
    ]


if __name__ == "__main__":
    report(measure)
