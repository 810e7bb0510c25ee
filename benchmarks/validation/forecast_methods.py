"""The figures of docs/validation/forecast-methods.md. Name some sections, or none for all."""

import sys
from dataclasses import replace
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests"))

import numpy as np
import pandas as pd
from scipy.special import ndtr
from sections import row, run_sections

from experiments.forecast.biology_comparison import compare_biology
from experiments.refpts.margins import with_bootstrap_margins
from experiments.refpts.pope import pope as popes_plot
from experiments.refpts.settings import RefptsSettings
from mse.data.stock import Stock
from mse.histories.choice import choose_history
from mse.histories.fast import Fast
from mse.histories.productivity import Productivity
from mse.numerics.arrays import Array
from mse.numerics.smoothers import smooth
from mse.randomness import Draws
from mse.recruitment.curves import Curves
from mse.recruitment.fitting import fit_curve
from mse.recruitment.past_recruits import PastRecruits
from mse.reference_points.equilibrium import fcrash
from mse.reference_points.pope import Pope
from procedures import SurveyTows
from procedures.assessments.vpa.adapt import Adapt
from procedures.assessments.vpa.xsa import XSA
from procedures.forecasting.short_term import Forecast
from support.known_stock import known_stock
from support.made_up import made_up_stock
from support.stocks import real_stock

CURVE = Curves.given("beverton_holt", 1, a=1000, b=400)


def fast() -> None:
    """The mean and spread of the shares over 100 seeds."""

    def ishigami(draws: Draws) -> Array:
        x = np.pi * (2 * ndtr(draws.normal("x", shape=3)) - 1).T
        return np.sin(x[0]) + 7 * np.sin(x[1]) ** 2 + 0.1 * x[2] ** 4 * np.sin(x[0])

    def catch(survey: Array, first: Array, second: Array) -> Array:
        return np.log(np.exp(0.3 * survey) + np.exp(0.9 * first) + 0.3 * np.exp(0.9 * second))

    def like_a_forecast(draws: Draws) -> Array:
        x = draws.normal("x", shape=202)
        return catch(x[:, 2:].sum(axis=1) / 200**0.5, x[:, 0], x[:, 1])

    z, w = np.polynomial.hermite_e.hermegauss(40)
    w, grid = w / w.sum(), catch(*np.meshgrid(z, z, z, indexing="ij"))
    means = np.array([np.einsum(f"ijk,{a},{b}", grid, w, w) for a, b in ("ik", "ij", "jk")])
    centre = means[0] @ w
    row("True", *((means - centre) ** 2 @ w / ((grid - centre) ** 2 @ w @ w @ w)).round(3))
    for function, runs in ((ishigami, 1000), (ishigami, 10_000), (like_a_forecast, 1000)):
        found, errors = [], []
        for seed in range(100):
            test = Fast(function, seed, runs)
            shares = test.shares(np.concatenate([function(block) for block in test.blocks]))
            groups = np.split(shares.of["x", 0], [1, 2])
            found.append([each.sum() for each in groups])
            errors.append([shares.standard_error(each.sum(), each.size) for each in groups])
        cells = zip(np.mean(found, 0), np.std(found, 0), np.mean(errors, 0), strict=True)
        row(function.__name__, runs, *(f"{a:.3f} ± {b:.3f} ({c:.3f})" for a, b, c in cells))


def biology() -> None:
    """Each method's error one year ahead, on real stocks."""
    tables = {
        name: compare_biology(choose_history(real_stock(name), XSA()), Forecast())[0]
        .frame.set_index(["table", "method"])
        .error_1
        for name in ("hadnea", "had4", "ple4", "her4")
    }
    print(pd.DataFrame(tables).round(3).to_string())


def margins() -> None:
    """How often the truth is beyond the bootstrap's margin."""
    settings = RefptsSettings(margins="bootstrap", draws=200)
    for method in (Adapt(), XSA()):
        rows = []
        for seed in range(200):
            data, truth = known_stock(sd=0.3, seed=seed)
            source = choose_history(Stock("made up", data), method)
            table = with_bootstrap_margins(source, settings.replace(seed=seed))[1][0].frame
            fit = source.estimate
            errors = [fit.ssb[0, -1] / truth.ssb[0, -1], truth.fbar[0, -1] / fit.fbar[0, -1]]
            rows.append([*table.margin, *(errors > table.margin)])
        row(method.label, *np.mean(rows, axis=0).round(3))


def _pairs(seed: int, lowest: float, sd: float) -> tuple[Array, Array]:
    ssb = np.geomspace(3000, lowest, 40)
    return ssb, CURVE.recruits(ssb[None])[0] * np.random.default_rng(seed).lognormal(0, sd, 40)


def pope() -> None:
    """Each estimate over the true F of collapse, in 300 series. None counts as infinite."""
    past = Productivity.of_estimates(made_up_stock().assessed)
    (true,) = fcrash(past.schedule, True, CURVE)
    for lowest, sd in ((150, 0.3), (150, 0.6), (600, 0.3), (600, 0.6)):
        rows = []
        for seed in range(300):
            ssb, recruits = _pairs(seed, lowest, sd)
            stock = replace(past, ssb=np.append(ssb, 1.0), recruits=np.append(1.0, recruits))
            points = popes_plot(stock, Pope())[0]
            curve = fit_curve(ssb[None], recruits[None], "beverton_holt")[0]
            names = ("fult", "fult_cautious", "fult_worst")
            rows.append([*fcrash(past.schedule, True, curve), *(points[x].value for x in names)])
        ratios = np.nan_to_num(np.array(rows) / true, nan=np.inf)
        quantiles = np.quantile(ratios, [0.5, 0.1, 0.9], axis=0, method="nearest").T
        row(lowest, sd, *(f"{a:.2f} ({b:.2f} to {c:.2f})" for a, b, c in quantiles))


def kernel() -> None:
    """The geometric mean and log spread of the draws over the true ones, in 500 series."""
    at = np.array([[150.0, 300, 1000, 3000]])
    for sd in (0.3, 0.6):
        ssb, recruits = np.swapaxes([_pairs(seed, 150, sd) for seed in range(500)], 0, 1)
        past = PastRecruits.of(ssb, recruits)
        curves = past.curves()
        levels = np.median(curves.recruits(at) / CURVE.recruits(at), axis=0)
        spread, pairs = np.median(curves.sigma) / sd, np.median(past.neighbours())
        row(sd, *levels.round(2), f"{spread:.2f}", f"{pairs:.0f}")


def tows() -> None:
    """The error of a year's index over 2,000 years of 5 strata of 6 lognormal tows."""
    year, stratum, tow = np.indices((2000, 5, 6)).reshape(3, -1)
    weight = np.random.default_rng(1).lognormal(-(1.5**2) / 2, 1.5, year.size)
    rows = pd.DataFrame({"year": year, "stratum": stratum, "tow": tow, "weight": weight, "area": 1})
    for rule in ("dominant", "largest"):
        for treatment in ("keep", "drop", "replace", "winsorise")[rule == "largest" :]:
            settings = SurveyTows(large_rule=rule, large_tows=treatment)
            index = pd.concat(
                settings.estimate(part).table["index"] for _, part in rows.groupby(year // 500)
            )
            row(rule, treatment, f"{index.mean() - 1:+.0%}", f"{index.std() / index.mean():.2f}")


def smoothers() -> None:
    """The last value over the truth: its median, and the sd of its log, in 20,000 series."""
    noise = np.random.default_rng(1).lognormal(0, 0.3, (20_000, 20))
    truths = (np.ones(20), 0.85 ** np.arange(20), np.where(np.arange(20) < 19, 1, 0.5))
    for smoother in ("none", "moving_mean", "running_mean", "running_median"):
        errors = [smooth(x * noise, smoother, 3, "supported")[:, -1] / x[-1] for x in truths]
        row(smoother, *(f"{np.median(x):.2f}, {np.log(x).std():.2f}" for x in errors))


if __name__ == "__main__":
    run_sections(fast, biology, margins, pope, kernel, tows, smoothers)
