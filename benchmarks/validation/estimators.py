"""The figures of docs/validation/estimators.md. Name some sections, or none for all."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests"))

from dataclasses import replace

import numpy as np
from sections import row, run_sections

from mse.histories.fit import fit_stock
from mse.notes import collect_notes, split_notes
from mse.roles.assessment import Assessment
from mse.status import Status
from support.food_web import among, fishery, food_web, write_diet
from support.known_stock import known_stock
from support.loops import prepared, run_block
from support.pseudo import made_up, pick, sampled
from support.stocks import FBAR_AGES, ONE, fit, real_stock

SERIES = ("ssb", "fbar", "recruits")


def errors(belief, truth, year=-1):
    """The mean and SD of 100 ln(estimate / truth) in one year of catches, and the failures."""
    found = belief.history()
    true = truth.between(found.first_year, found.last_year)
    logs = [100 * np.log(getattr(found, x) / getattr(true, x))[belief.ok, year] for x in SERIES]
    return [*(f"{x.mean():+.1f} ± {x.std():.1f}" for x in logs), int((~belief.ok).sum())]


def cohorts():
    """Collie-Sissenwine and XSA: the errors of the last year, in 1,000 trials."""
    row("Survey sd", "Catchability", "Estimator", *SERIES, "Failed")
    cs = {"name": "collie_sissenwine"}
    for sd, young in ((0.2, (1, 1)), (0.4, (1, 1)), (0.2, (0.2, 0.6))):
        data, truth = known_stock(sd=sd, size=1000)
        surveys = tuple(replace(x, index=x.index * [*young, *[1] * 5]) for x in data.surveys)
        catch_n = data.catch_n * np.random.default_rng(2).lognormal(0, 0.1, data.catch_n.shape)
        data = replace(data, surveys=surveys, catch_n=catch_n)
        for method in (cs, {"name": "xsa"} if young == (1, 1) else cs | {"q_plateau_age": 3}):
            row(sd, young, method, *errors(fit(Assessment.parse(method), data), truth))


def multinomial():
    """The errors of `sca` under each likelihood, when the ages are a random sample."""
    row("Fish aged", "Likelihood", *SERIES, "Failed", "SSB intervals that hold")
    data, truth = made_up(100, survival_sd=0, rho=1)
    for size in (50, 500):
        noisy = sampled(data, truth, size, 0.05)
        for form in ({"catch_likelihood": "multinomial", "sample_size": size}, {}):
            method = Assessment.parse({"name": "sca", "selectivity_breaks": (), **form})
            method = method.prepare(noisy)
            belief, held = method.assess(noisy, None, ONE), []
            for r in np.flatnonzero(belief.ok):
                own = replace(belief, memory=[belief.memory[r]])
                se = method.last_ssb_sd(pick(noisy, [r]), own)
                held.append(abs(np.log(belief.at_age.ssb[r, -2] / truth.ssb[r, -2])) < 2 * se)
            row(size, method.catch_likelihood, *errors(belief, truth), f"{np.mean(held):.0%}")


def multispecies():
    """The errors for haddock, with and without a model of what cod eat."""
    row("Estimator", "Year", *SERIES, "Failed", "M at age 1")
    data, truth = food_web(sd=0.3, catch_sd=0.1, size=500)
    with TemporaryDirectory() as folder:
        joint = {"name": "multispecies_vpa", "basis": "xsa", "diet": write_diet(Path(folder))}
        for method in (joint, {"name": "xsa"}):
            belief, true = fit(Assessment.parse(method), among(data, "haddock")), truth["haddock"]
            for year in (-1, -11):
                m = np.nanmean(belief.at_age.biology.m[:, year, 0]), true.biology.m[0, year, 0]
                row(
                    method["name"], year, *errors(belief, true, year), "{:.3f} of {:.3f}".format(*m)
                )


def stocks():
    """The real stocks, with the defaults."""
    row("Stock", "Estimator", "Last SSB over XSA's", "Warnings")
    methods = ({"name": "collie_sissenwine"}, {"name": "sca", "catch_likelihood": "multinomial"})
    for name in FBAR_AGES:
        stock = real_stock(name)
        xsa = fit(Assessment.parse("xsa"), stock.data).latest("ssb")[0]
        for method in methods:
            with collect_notes() as notes:
                found = fit_stock(stock, Assessment.parse(method))
            size = "Fails" if found.failure else f"{found.belief.latest('ssb')[0] / xsa:.2f}"
            checks = sorted({each.check for each in split_notes(notes)[1]})
            row(name, method["name"], size, ", ".join(checks))


def predation():
    """Cod recover under the MSY rule, and eat more haddock."""
    row("Truth", "Assessment", "M at age 1", "SSB", "Catch", "Risk", "Recruits' error", "Failed")
    joint = {"name": "multispecies_vpa", "basis": "xsa"}
    with TemporaryDirectory() as folder:
        for diet, method in ((False, "xsa"), (True, "xsa"), (True, joint)):
            settings = fishery(Path(folder)) | {"assessment": method, "rule": "ices_msy"}
            model = settings["operating_model"]
            model["fleets"] = {x: {"f_share": {x: 1}} for x in model["stocks"]}
            model["diet"] = model["diet"] if diet else None
            cell = prepared(
                **settings, by_stock={"cod": {"rule": {"name": "ices_msy", "ftarget": 0.1}}}
            )
            last = {}
            paths = run_block(
                cell, 200, 20, at_age=True, watch=lambda x, s=last: s.update({x.stock: x})
            )
            own, found = paths["haddock"], last["haddock"].belief.at_age
            late = {name: values[:, -10:] for name, values in own.series.items()}
            true = own.at_age["stock_n"][:, : found.n_years]
            m = np.log(true[:, -2, 0] / true[:, -1, 1]) - own.at_age["f"][:, found.n_years - 2, 0]
            error = np.nanmedian(found.recruits[:, -5:] / true[:, -5:, 0]) - 1
            risk = np.mean(late["ssb"] < cell.reference_points["haddock"]["blim"])
            medians = (f"{np.median(late[name]):.0f}" for name in ("ssb", "catch"))
            failed = np.mean(own.series["status"] != Status.OK)
            row(
                diet,
                method,
                f"{np.median(m):.2f}",
                *medians,
                f"{risk:.1%}",
                f"{error:+.0%}",
                failed,
            )


if __name__ == "__main__":
    run_sections(cohorts, multinomial, stocks, multispecies, predation)
