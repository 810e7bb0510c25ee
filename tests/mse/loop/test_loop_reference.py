import json

import numpy as np
import pandas as pd
import pytest

from mse.data.advice import Advice
from mse.randomness import Draws
from support import shared
from support.loops import loop, prepared
from support.plaice import W1, W2A, plaice

CASES = [
    "f_constant",
    "f_varying",
    "catch_constant",
    "catch_varying",
    "landings_constant",
    "catch_unreachable",
]


@pytest.mark.parametrize("case", CASES)
def test_the_projection_matches_flasher(case):
    folder = shared("reference/projection")
    targets, totals, at_age = (
        pd.read_csv(folder / f"{name}.csv").query("case == @case", local_dict={"case": case})
        for name in ("targets", "results", "results_at_age")
    )
    assert json.loads((folder / "settings.json").read_text())["max_fbar"] == 4
    dynamics, draws = (
        prepared(**plaice(recruitment_sd=0), rule="constant_catch").dynamics,
        Draws(1, range(1)),
    )
    (stock,) = dynamics.start(dynamics.condition(draws), draws, len(targets))
    for row in targets.itertuples():
        stock.numbers[:, 0] *= row.rec_multiplier
        stock.advance(Advice(np.array([row.value]), row.target.replace("fbar", "f")))
    tolerance = 1e-10 if case.startswith("f_") else 1e-6
    for name in ("recruits", "ssb", "fbar", "catch", "landings", "discards"):
        expected = totals[name.replace("recruits", "rec")]
        np.testing.assert_allclose(stock.series[name][0, -10:], expected, rtol=tolerance)
    for name, table in stock.at_age()[1].items():
        np.testing.assert_allclose(table[0, -10:].ravel(), at_age[name], rtol=tolerance)
    assert (stock.series["shortfall"] > 0).sum() == (9 if case == "catch_unreachable" else 0)


@pytest.mark.parametrize(
    ("name", "procedure", "replicates", "years", "allowed"),
    [("xsa", W1, 200, 20, 0.06), ("index", W2A, 1000, 50, 0.04)],
)
def test_the_closed_loop_matches_flr(name, procedure, replicates, years, allowed):
    reference = pd.read_csv(shared(f"reference/closed-loop/{name}.csv")).query("year > 2017")
    paths = loop(replicates, years, **plaice(), **procedure)
    np.testing.assert_allclose(paths.series["ssb"][:, 0], 941_449.39, rtol=1e-8)
    assert paths.history["catch"][0, -1] == pytest.approx(124_921.76)
    assert not paths.series["fallback"].any()
    within = []
    for variable, rows in reference.groupby("variable"):
        ours = np.quantile(
            paths.series[variable.replace("rec", "recruits")], [0.05, 0.5, 0.95], axis=0
        ).T
        theirs, errors = (
            rows[["p05", "p50", "p95"]].to_numpy(),
            rows[["se_p05", "se_p50", "se_p95"]].to_numpy(),
        )
        assert ours[:, 1].mean() == pytest.approx(theirs[:, 1].mean(), rel=allowed)
        within += (np.abs(ours - theirs) <= 3 * 1.4 * errors)[errors > 0].tolist()
    assert np.mean(within) >= 0.9
