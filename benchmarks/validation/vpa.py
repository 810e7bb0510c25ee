"""The figures of docs/validation/vpa.md. Name some sections, or none for all."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests"))

import numpy as np
from sections import row, run_sections

from mse.errors import InputError
from mse.histories.bootstrap import Bootstrap
from mse.randomness import Draws
from mse.roles.assessment import Assessment
from mse.status import Status
from procedures.real_data.assess import assess_stock
from support.known_stock import known_stock
from support.loops import loop
from support.stocks import FBAR_AGES, ONE, real_stock

STOCKS, REFITS = 200, 200
GUIDE = {"f_shrinkage_se": 0.5, "taper_years": 20}
FAMILY = ("laurec_shepherd", "hybrid", "vpa", "separable", "catch_curve")


def coverage():
    """How often the bootstrap's 90% interval holds the last year's truth; survey SD 0.3."""
    for name, creep in (("laurec_shepherd", 0), ("hybrid", 0.03), ("laurec_shepherd", 0.03)):
        inside, errors, failed = [], [], 0
        for seed in range(STOCKS):
            data, truth = known_stock(sd=0.3, creep=creep, seed=seed)
            method, draws = Assessment.parse(name).prepare(data), Draws(seed, range(REFITS))
            belief = method.assess(data, None, ONE)
            bootstrap = Bootstrap(data, method, belief)
            refits = bootstrap.refit(bootstrap.resample(draws), draws)
            failed += int(np.sum(~refits.ok) + np.sum(~belief.ok))
            drawn = [refits.latest(quantity) for quantity in ("ssb", "fbar")]
            low, high = np.nanpercentile(drawn, [5, 95], axis=1)
            true = np.array([truth.ssb[0, -1], truth.fbar[0, -1]])
            inside.append((low <= true) & (true <= high))
            errors.append(belief.latest("ssb")[0] / true[0] - 1)
        shares = (f"{share:.0%}" for share in np.mean(inside, axis=0))
        row(name, f"{creep:.0%}", f"{np.nanmedian(errors):+.1%}", *shares, failed)


def stocks():
    """The last year's SSB (thousand t) and Fbar with each method's defaults."""
    for name in FBAR_AGES:
        stock, cells = real_stock(name), []
        flat = {"name": "xsa", "q_plateau_age": stock.data.ages.oldest_true - 1, **GUIDE}
        for method in ("xsa", flat, *FAMILY):
            try:
                belief = assess_stock(stock, method).belief
            except InputError:
                cells.append("refused")
                continue
            found = f"{belief.latest('ssb')[0] / 1e3:,.1f}, {belief.latest('fbar')[0]:.2f}"
            cells.append(found if belief.ok[0] else Status(belief.status[0]).name.lower())
        row(name, *cells)


def closed_loop():
    """Estimated over true SSB in the last 10 of 25 years, on Irish Sea plaice."""
    stock = real_stock("ple7a")
    for name in FAMILY:
        cells = []
        for rule in ("constant_effort", {"name": "constant_f", "f": 0.25}):
            model = {"basis": name}
            series = loop(
                50, 25, stock=stock, operating_model=model, assessment=name, rule=rule
            ).series
            ratios = (series["ssb_estimate"][:, 1:] / series["ssb"][:, :-1])[:, -10:]
            cells.append("{:.2f} ({:.2f} to {:.2f})".format(*np.nanpercentile(ratios, [50, 5, 95])))
            cells.append(f"{np.mean(series['status'] != Status.OK):.1%}")
        row(name, *cells)


if __name__ == "__main__":
    run_sections(coverage, stocks, closed_loop)
