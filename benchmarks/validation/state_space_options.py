"""The figures of docs/validation/state-space-options.md. Name some sections, or none for all."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests"))

import numpy as np
import pandas as pd
from sections import row, run_sections

from procedures.assessments.statistical.state_space.method import StateSpace
from support.pseudo import made_up
from support.pseudo_options import FLEETS, with_errors, with_fleets, with_tags
from support.sam import STOCKS, sam_stock_files
from support.sam_fits import gaps_at_the_fixed_vector, gaps_at_the_optimum
from support.sam_loops import timed_loop
from support.stocks import ONE

SAMPLES, REPLICATES = 200, 100


def references() -> None:
    """The largest differences from SAM, at the fixed vector or at the optimum."""
    rows = {}
    for name in STOCKS:
        both = pd.DataFrame([gaps_at_the_fixed_vector(name), gaps_at_the_optimum(name)]).max()
        parts = ["nll", "joint_nll", "log_det_hessian"]
        rows[name] = {"nll and its parts": both[parts].max(), **both.drop(parts)}
    print(pd.DataFrame(rows).T.map("{:.0e}".format).to_string())


def self_tests() -> None:
    """The medians and 90% ranges of estimates from data that follow the model."""

    def rho(estimate):
        return 0.5 ** np.exp(estimate)

    def share(estimate):
        return 1 / (1 + np.exp(-estimate))

    correlated = {"catch_correlation": "ar1", "survey_correlations": ("ar1", *["independent"] * 3)}
    cases = [
        (
            with_errors(SAMPLES, catch_rho=0.5, survey_rho=0.7, weighted=True)[0],
            StateSpace(catch_sd_keys=(0,) * 6, **correlated),
            [
                ("Correlation of neighbouring ages in the catch", "log_distance_0", rho, 0.5),
                ("The same in a survey", "log_distance_1", rho, 0.7),
                ("The sd of that survey at a weight of 1", "log_sd_obs_1", np.exp, 0.3),
            ],
        ),
        (
            with_tags(*made_up(SAMPLES)),
            StateSpace(),
            [
                ("Survival of tagging", "logit_tag_survival_0", share, 0.4),
                ("The mean of recaptures over their variance", "logit_tag_p_0", share, 0.5),
            ],
        ),
        (
            with_fleets(SAMPLES)[0],
            StateSpace(catch_fleets=FLEETS),
            [
                ("The sd of one fleet's catch", "log_sd_obs_0", np.exp, 0.15),
                ("That of the other's", "log_sd_obs_1", np.exp, 0.3),
                ("The sd of one fleet's steps of F", "log_sd_f_0", np.exp, 0.1),
                ("That of the other's steps", "log_sd_f_1", np.exp, 0.2),
            ],
        ),
    ]
    rows = {}
    for block, method, quantities in cases:
        method = method.prepare(block)
        fits, parameters = method.assess(block, None, ONE).memory, method.model(block).parameters
        found = [parameters.natural(each.x)[0] for each in fits if each]
        found = pd.DataFrame(found, columns=parameters.names)
        for title, name, natural, truth in quantities:
            low, median, high = np.quantile(natural(found[name]), (0.05, 0.5, 0.95)).round(3)
            rows[title] = (truth, median, f"{low} to {high}", SAMPLES - len(found))
    print(pd.DataFrame(rows, ["truth", "median", "90% of estimates", "failed"]).T.to_string())


def _loop(name: str) -> dict[str, object]:
    results, milliseconds, (method, data, warm) = timed_loop(
        sam_stock_files(name)[1], "state_space", REPLICATES
    )
    series = results.series()
    lag = int((series.year - series.data_year).median())
    error = np.log(series.ssb_estimate / series.groupby("replicate").ssb.shift(lag))
    excess = warm.values["nll"] - method.assess(data, None, ONE).values["nll"]
    checks = {each.check for each in results.manifest.cells[0].warnings}
    return {
        "failed fits, %": round(100 * np.mean(series.status != "ok"), 2),
        "refit, ms of CPU": round(milliseconds, 1),
        "mean error of ln SSB": round(error.mean(), 3),
        "its sd": round(error.std(), 3),
        "last fits over 1 above a fresh fit's nll": f"{np.sum(excess > 1)} of {excess.size}",
        "jump into the future": "first_year_jump" in checks,
    }


def closed_loop() -> None:
    """Each stock under the default rule, conditioned on its own model and refitted with it."""
    for name in STOCKS[:10]:
        row(name, *(f"{key}: {value}" for key, value in _loop(name).items()))


if __name__ == "__main__":
    run_sections(references, self_tests, closed_loop)
