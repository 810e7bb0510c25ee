"""The figures of docs/validation/forecast.md. Name some sections, or none for all."""

import sys
from dataclasses import replace
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests"))

import numpy as np
from sections import row, run_sections

from mse.data.stock import Stock
from mse.histories.choice import choose_history
from mse.histories.monte_carlo import InputErrors
from mse.randomness import Draws
from procedures.assessments.vpa.adapt import Adapt
from procedures.assessments.vpa.xsa import XSA
from procedures.diagnostics.retrospective import Retrospective
from procedures.rules.status_quo.anova_tac import AnovaTac
from procedures.rules.status_quo.leapfrog import Leapfrog
from support.known_stock import known_stock
from support.stocks import FBAR_AGES, real_stock

QUANTITIES = ("ssb", "fbar", "recruits")
STOCKS, REFITS = 300, 200


def coverage() -> None:
    """How often the 80% and 95% intervals of the last year hold the truth."""
    row("Assessment", "Errors", *QUANTITIES, "Failed refits")
    cases = [
        (Adapt(), "surveys", 0, 0),
        (Adapt(), "and year effects", 0.2, 0),
        (Adapt(), "and catches", 0, 0.2),
        (XSA(), "surveys", 0, 0),
    ]
    for method, errors, year_sd, catch_sd in cases:
        ranks, failed = [], 0
        for seed in range(STOCKS):
            data, truth = known_stock(sd=0.3, seed=seed)
            random = np.random.default_rng([seed, 1])
            surveys = [
                replace(s, index=s.index * random.lognormal(0, year_sd, (1, 25, 1)))
                for s in data.surveys
            ]
            catch_n = data.catch_n * random.lognormal(0, catch_sd, data.catch_n.shape)
            data = replace(data, surveys=tuple(surveys), catch_n=catch_n)
            basis = choose_history(Stock("made up", data), method)
            draws = Draws(seed, range(REFITS))
            drawn = basis.plausible("bootstrap", InputErrors(), draws)(draws)
            belief, failed = drawn.belief, failed + drawn.redrawn
            ranks.append(
                [
                    np.mean(belief.latest(q)[belief.ok] < getattr(truth, q)[0, -1])
                    for q in QUANTITIES
                ]
            )
        off_centre = np.abs(np.array(ranks) - 0.5).T
        cells = [f"{np.mean(each <= 0.4):.0%}, {np.mean(each <= 0.475):.0%}" for each in off_centre]
        row(method.label, errors, *cells, failed)


def creep() -> None:
    """Median rho over 30 stocks, as one of two surveys' catchability changes each year."""
    row("Assessment", "Creep", *QUANTITIES[:2])
    for method in (XSA(), Adapt()):
        for rate in (-0.05, 0, 0.05):
            stocks = [known_stock(sd=0.3, creep=rate, seed=seed)[0] for seed in range(30)]
            rhos = [Retrospective.of(method, data).rho for data in stocks]
            row(
                method.label,
                f"{rate:+.0%}",
                *(f"{np.median([x[q] for x in rhos]):+.2f}" for q in QUANTITIES[:2]),
            )


def stocks() -> None:
    """The last year of each real stock, with default settings."""
    row(
        "Stock",
        *(f"{name} {what}" for name in ("adapt", "xsa") for what in ("SSB", "Fbar", "rho of SSB")),
    )
    for name in FBAR_AGES:
        data, cells = real_stock(name).data, []
        for method in (Adapt(), XSA()):
            found = Retrospective.of(method, data)
            ssb, fbar = (found.full.series[q][-1] for q in QUANTITIES[:2])
            cells += [f"{ssb / 1000:,.1f}", f"{fbar:.2f}", f"{found.rho['ssb']:+.2f}"]
        row(name, *cells)


def status_quo() -> None:
    """Mean and SD of ln(TAC / status quo catch) two years on, with catch errors of 0.1."""
    row("Mean F", "leapfrog", "anova_tac")
    for mean_f in (0.2, 0.5, 1.0):
        errors = []
        for seed in range(200):
            random = np.random.default_rng([seed, 2])
            levels = mean_f * random.lognormal(0, 0.2, 25)
            levels[-2:] = levels[-3]
            whole, truth = known_stock(levels, m=0.2, seed=seed)
            survey = replace(whole.surveys[0], index=truth.stock_n[:, :-1, :1], ages=(1, 1))
            data = replace(whole.until(2023), effort=levels[None, :-2], surveys=(survey,))
            data = replace(
                data, catch_n=data.catch_n * random.lognormal(0, 0.1, data.catch_n.shape)
            )
            errors.append(
                [
                    np.log(x.tac(data, 2025)[0] / whole.catch[0, -1])
                    for x in (Leapfrog(), AnovaTac())
                ]
            )
        row(mean_f, *(f"{each.mean():+.2f}, {each.std():.2f}" for each in np.array(errors).T))


if __name__ == "__main__":
    run_sections(coverage, creep, stocks, status_quo)
