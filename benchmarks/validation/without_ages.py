"""The figures of docs/validation/without-ages.md. Name some sections, or none for all."""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests"))

from sections import run_sections

from mse.data.ages import Ages
from mse.data.observations import Observations
from mse.data.survey import Survey
from mse.findings import Table
from mse.randomness import Draws
from procedures.assessments.biomass.delury import DeLury
from procedures.assessments.reduction.age_production import AgeProduction
from procedures.assessments.reduction.bayesian_sra import BayesianSra
from procedures.assessments.wrappers.misreporting import Misreporting
from support import unaged
from support.loops import loop
from support.stocks import fit


def published_fits() -> None:
    """The fits of ICES (1999)."""
    for run in unaged.table("delury_settings").run:
        ours, theirs, _ = unaged.delury_run(run)
        print(f"DeLury {run}: q {ours:.5g}, published {theirs:.5g}")

    for ages in ((4, 7), (4, 6)):
        series = unaged.haddock_fit(ages).series
        gap = np.abs(series["fbar"][0] - unaged.published("IHAD", "RCCP", "F").to_numpy())
        print(f"Haddock F{ages}: off by {gap[0]:.2f} in 1985, then at most {gap[1:].max():.2f}")
    share = series["relative_recruits"][0] / unaged.published("IHAD", "RCCP", "recruitment")
    print(f"Haddock recruits over published: {share.min():.2f} to {share.max():.2f}")

    theirs = unaged.published("CPOP", "AGEP", "exploitable_biomass").loc[:1993].to_numpy()
    sra, spread = BayesianSra(**unaged.PERCH, sequences=500), {"cpue": 0.4, "survey": 0.3}
    for name, method in (
        ("production model", AgeProduction(**unaged.PERCH)),
        ("SRA", sra),
        ("SRA, published spreads", sra.replace(index_sd=spread)),
        ("SRA, prior to 500,000", sra.replace(b0_range=(40_000, 500_000))),
    ):
        belief = fit(method, unaged.perch_data())
        share = belief.series["exploitable_biomass"][0, -theirs.size :] / theirs
        b0, depletion = (belief.values[key][0] for key in ("b0", "depletion"))
        print(f"Perch, {name}: B0 {b0:,.0f}, depletion {depletion:.2f}, biomass {share.mean():.2f}")


def delury_coverage(trials: int = 400) -> None:
    """Errors in the proportions that the default weights assume."""
    rng, inside = np.random.default_rng(1), []
    for trial in range(trials):
        recruits, full, catch = 100 * np.exp(rng.normal(0, 0.5, 16)), [250.0], []
        for added, f in zip(recruits, np.linspace(0.2, 0.8, 15), strict=False):
            catch.append((full[-1] + added) * np.exp(-0.1) * -np.expm1(-f))
            full.append((full[-1] + added) * np.exp(-0.2 - f + rng.normal(0, 0.15)))
        indices = np.array([recruits, full]) * np.exp(rng.normal(0, 0.3, (2, 16)))
        data = unaged.stage_data(2000, indices[0], indices[1], catch)
        method = DeLury(m=0.2).prepare(data)
        findings = method.diagnose(data, method.assess(data, None, Draws(trial, range(1))))
        table = next(x.frame for x in findings if isinstance(x, Table) and x.name == "estimates")
        last = table[table.quantity == "fully_recruited"].iloc[-1]
        inside.append(last.lower <= full[-1] <= last.upper)
    print(f"DeLury 90% limits hold the last numbers in {np.mean(inside):.1%} of {trials}")


def misreporting_coverage(trials: int = 1000) -> None:
    """Half of the catch is hidden in the last five of fifteen years."""
    rng = np.random.default_rng(1)
    for effort_sd, weight in ((0.3, 1), (0.0, 1), (0.0, 100)):
        rates = np.exp(rng.normal(0, 0.3, (2, trials, 15, 5)))
        rates *= np.exp(rng.normal(0, effort_sd, (2, trials, 15, 1)))
        rates[1, :, 10:] /= 2
        fleets = tuple(Survey(name, 2000, rates[i], (1, 5)) for i, name in enumerate("ab"))
        data = Observations(2000, np.ones((trials, 15)), surveys=fleets)
        first = replace(data, surveys=tuple(replace(x, index=x.index[:1]) for x in fleets))
        method = Misreporting(suspects=("b",), basis="none", effort_weight=weight)
        bias = method.prepare(first).bias(data)
        lower, upper = bias.lower[:, -1], bias.upper[:, -1]
        print(
            f"Misreporting, effort error {effort_sd} and weight {weight}: "
            f"median {np.median(bias.factor[:, -1]):.2f}, "
            f"covered {np.mean((lower < 2) & (upper > 2)):.1%}, found {np.mean(lower > 1):.1%}"
        )


def misreporting_by_age(trials: int = 1000) -> None:
    """In the last five of fifteen years, the reported share runs from 0.25 at age 1 to 1 at 5."""
    rng, reported = np.random.default_rng(1), np.geomspace(0.25, 1, 5)
    rates = np.exp(rng.normal(0, 0.3, (2, trials, 15, 5)))
    true = rates[1, :, -1].copy()
    rates[1, :, 10:] *= reported
    fleets = tuple(Survey(name, 2000, rates[i], (1, 5)) for i, name in enumerate("ab"))
    ages = Ages(1, 5, False, (2, 4))
    data = Observations(2000, rates[1].sum(axis=2), ages=ages, catch_n=rates[1], surveys=fleets)
    for new_catches in ("raised", "predicted"):
        settings = {"new_catches": new_catches, "correct": "all", "effort_weight": 100}
        method = Misreporting(suspects=("b",), basis="none", **settings).prepare(data)
        bias = method.bias(data)
        logs = np.log(method.raised(data, bias).catch_n[:, -1] / true)
        print(
            f"Misreporting, {new_catches}: new over true catch by age "
            f"{np.exp(np.median(logs, axis=0)).round(2)}, log SD {logs.std(axis=0).mean():.2f}, "
            f"covered {np.mean((bias.lower[:, -1] < 2) & (bias.upper[:, -1] > 2)):.1%}"
        )


def closed_loop() -> None:
    """The bundled cod, which breaks these methods' assumptions."""
    january = {"survey": {"timing": (0, 0), "ages": (1, 7)}}
    for name, replicates, settings in (
        ("delury", 40, {"assessment": "delury"}),
        (
            "delury, every age",
            40,
            {"assessment": "delury", "observation": {"survey": {"ages": (1, 7)}}},
        ),
        ("delury, every age in January", 40, {"assessment": "delury", "observation": january}),
        ("age_production", 40, {"assessment": "age_production"}),
        ("bayesian_sra", 5, {"assessment": "bayesian_sra"}),
    ):
        series = loop(replicates, 10, **settings).series
        share = series["ssb_estimate"][:, 1:] / series["ssb"][:, :-1]
        print(
            f"Cod, {name}: estimated over true SSB {np.nanmedian(share):.3g}, "
            f"failed {np.mean(series['status'] != 0):.1%}"
        )


if __name__ == "__main__":
    run_sections(
        published_fits, delury_coverage, misreporting_coverage, misreporting_by_age, closed_loop
    )
