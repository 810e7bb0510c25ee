"""The figures of docs/validation/data-limited.md. Name some sections, or none for all."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests"))

import numpy as np
import pandas as pd
from scipy.special import ndtri
from sections import row, run_sections

from experiments.config.composition import Config
from experiments.evaluation.ready_studies import ready_studies
from experiments.evaluation.study import Study
from procedures.assessments.biomass.production import Production
from support import shared
from support.loops import loop, prepared
from support.stocks import fit
from support.yearly_data import yearly_data


def spict():
    """Ours over SPiCT's deterministic estimates, with its prior on the shape."""
    folder = shared("reference/production")
    theirs = pd.read_csv(folder / "spict_estimates.csv", index_col=[0, 1, 2]).estimate
    states = pd.read_csv(folder / "spict_states.csv", index_col=[0, 1, 2]).B
    shaped = Production(curve="pella_tomlinson", shape={"median": 2, "sd": 2})
    row("Stock", "Variant", "MSY", "Bmsy", "Fmsy", "Last B/Bmsy")
    for name, rows in pd.read_csv(folder / "series.csv").groupby("stock"):
        for variant, method in (("schaefer", Production()), ("default", shaped)):
            belief = fit(method, yearly_data(rows["index"], rows.catch.to_numpy()))
            keys = {"msy": "MSYd", "bmsy": "Bmsyd", "fmsy": "Fmsyd"}
            ratios = [belief.values[a][0] / theirs[name, variant, b] for a, b in keys.items()]
            ratios.append(
                belief.latest("ssb")[0] / states[name, variant, rows.year.max()] / ratios[1]
            )
            row(name, variant, *(f"{x:.2f}" if belief.ok[0] else "failed" for x in ratios))


def coverage():
    """Intervals for Fmsy B and B/Bmsy on 1 January after the data, in 2,000 simulated stocks."""
    row("History", "Process sd", "Fitted", "Truth below 35th", "Fmsy B in 95%", "B/Bmsy in 95%")
    for pattern in ("up_and_down", "one_way"):
        for sd in (0, 0.05, 0.1):
            model = {
                "name": "production",
                "r": 0.4,
                "process_sd": sd,
                "history": {"pattern": pattern},
            }
            seen, survey = [], {"survey": {"first_year": 1986, "sd": 0.2}}
            paths = loop(
                2000,
                1,
                watch=seen.append,
                operating_model=model,
                observation=survey,
                rule="msy_fractile",
                advice_lag=0,
            )
            belief, truth = seen[0].belief, paths.series["ssb"][:, 0]
            outlook, ok = belief.forecast(np.empty((truth.size, 0))), belief.ok
            error = np.log(truth / outlook.biomass)
            catch = ((error + np.log(0.2 / belief.values["fmsy"])) / outlook.catch_se)[ok]
            status = ((error - np.log(500 / belief.values["bmsy"])) / outlook.relative_biomass_se)[
                ok
            ]
            shares = (ok, catch < ndtri(0.35), np.abs(catch) < 1.96, np.abs(status) < 1.96)
            row(pattern, sd, *(f"{each.mean():.0%}" for each in shares))


def warm():
    """How often the loop's warm fit is not the one that the same data give from cold."""
    models = {
        "production": {"name": "production", "r": 0.4, "history": {"pattern": "up_and_down"}},
        "plaice-like": {"name": "life_history", "species": "plaice"},
    }
    for name, model in models.items():
        seen, differs = [], []
        loop(100, 20, watch=seen.append, operating_model=model, rule="msy_fractile")
        for meeting in seen[1:]:
            own, cold = meeting.belief, fit(Production(), meeting.data)
            apart = np.abs(own.values["msy"] / cold.values["msy"] - 1) > 0.01
            differs.append((own.ok != cold.ok) | (own.ok & apart))
        row(name, f"{np.mean(differs):.1%}")


def ready_cells(study, *words):
    for variant in Config(words, ready_studies()[study]).variants(Study):
        yield variant.labels, variant.values


def categories():
    """Category 1 over 2 with the true reference points, in place of the first assessment's."""
    advice, seen = {}, []
    for labels, values in ready_cells("dls_categories"):
        if labels["observation.survey.drift"] or " to " in labels["model"]:
            continue
        shadows = values["shadows"]
        if "category1" in shadows:
            own = {key: value for key, value in values.items() if key != "shadows"}
            loop(**own | shadows["category1"] | {"years": 1}, watch=seen.append)
            points = seen[-1].decision.advice.factors
            medians = (f"{key} {np.median(points[key]):.3g}" for key in ("ftarget", "btrigger"))
            row(labels["model"], "estimated", *medians)
            true = prepared(**own | {"rule": "ices_msy"}).reference_points["cod-like"]
            row(
                labels["model"], "true", *(f"{key} {true[key]:.3g}" for key in ("fmsy", "btrigger"))
            )
            shadows["category1"]["rule"] = "ices_msy"
        else:
            shadows["category2"]["rule"] = "category2"
        advice |= loop(**values).series
        if "category2" in shadows:
            ratios = (advice["advice_category1"] / advice[f"advice_category{x}"] for x in (2, 3))
            row(labels["model"], "true points", *(f"{np.median(x):.2f}" for x in ratios))


def lc():
    """HCR2 with today's Lc, and with the original study's: the first age's length at mid-year."""
    for labels, values in ready_cells("dls_rules", "rule=hcr2"):
        if "noisy" in labels["model"]:
            continue
        linf, cells = labels["operating_model.linf"], []
        first = linf * -np.expm1(-3.15 * linf**-0.64 * 1.6)
        for own in ({}, {"lc": 1e-6, "lref": 0.75 * first + 0.25 * linf}):
            seen = []
            paths = loop(**values | {"rule": values["rule"] | own}, watch=seen.append)
            final = paths.series["ssb"][:, -5:].mean(axis=1) / paths.reference_points["bmsy"]
            first_f = np.median(seen[0].decision.advice.factors["f"])
            cells += [f"first f {first_f:.2f}", f"final SSB/Bmsy {np.median(final):.2f}"]
        row(*labels.values(), *cells)


if __name__ == "__main__":
    run_sections(spict, coverage, warm, categories, lc)
