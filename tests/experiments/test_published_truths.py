"""The true stocks of two published evaluations, against their published figures."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from experiments.config.composition import Config
from experiments.evaluation.study import Cells, Study
from mse.formats.stock_files import read_stock
from mse.loop.cell import fit_model, prepare
from operating_models.age.age_structured import AgeStructured
from operating_models.age.true_points import LongRun, TruePoints
from support import shared
from support.loops import run_block

COD = Path(__file__).resolve().parents[2] / "benchmarks/published/north-sea-cod.yaml"
NO_FISHING = ["rule=constant_catch", "rule.catch=0", "assessment=none", "~forecast"]
PLAICE_SAM = {
    "name": "state_space",
    "f_state_keys": [0, 1, 2, 3, 4, 5, 6, 7, 7],
    "catch_sd_keys": [0] * 9,
    "catchability_keys": [[0, 1, 2, 3, 4, 5, 5], [6, 7, 8, 9, 10, 11, 11, 11]],
}


def cod(words, replicates, years, **options):
    shared("reference/published-mse/north-sea-cod")
    cell = prepare(Cells().entry(Config(words, COD).single(Study), {}).cell)
    (paths,) = run_block(cell, replicates, years, **options).values()
    return paths


def test_cod_starts_from_the_published_assessment_of_its_year_in_progress():
    paths = cod(NO_FISHING, 300, 1)
    fit = pd.read_csv(shared("reference/published-mse/north-sea-cod/assessment.csv"))
    for name, tolerance in (("ssb", 0.03), ("recruits", 0.08)):
        true = np.hstack([paths.history[name], paths.series[name]])
        np.testing.assert_allclose(np.median(true, axis=0), fit[name], rtol=tolerance)
    np.testing.assert_allclose(paths.series["catch"], 53_058)


def test_cod_without_fishing_is_as_published_if_it_starts_from_the_survivors():
    ssb = cod([*NO_FISHING, "operating_model.older_fish=survivors"], 1000, 21).series["ssb"]
    medians = [np.median(ssb[:, years]) for years in (np.s_[1:6], np.s_[6:11], np.s_[11:])]
    assert medians == pytest.approx([245_098, 541_240, 701_275], rel=0.02)
    assert np.mean(ssb[:, 1] < 107_000) == pytest.approx(0.185, abs=0.035)


def test_the_managers_of_cod_first_see_the_published_assessment():
    seen = []
    cod([], 2, 2, watch=seen.append)
    estimates = seen[1].belief.at_age
    assert (seen[1].step.assessment_year, estimates.last_year) == (2018, 2018)
    # They believe in another M for 2018, and the survey comes a little after 1 January.
    np.testing.assert_allclose(estimates.recruits[:, -1], 97_383, rtol=0.01)
    np.testing.assert_allclose(estimates.ssb[:, -2], 113_502, rtol=0.002)


@pytest.mark.parametrize(
    ("name", "m", "autocorrelation"),
    [
        ("base", 1, "common"),
        ("m_0.06", 0.5, "common"),
        ("m_0.18", 1.5, "common"),
        ("no_autocorrelation", 1, 0),
    ],
)
def test_a_long_run_of_plaice_gives_its_published_points(name, m, autocorrelation):
    folder = shared("reference/published-mse/channel-plaice")
    published = pd.read_csv(folder / "reference_points.csv", index_col=0).loc[name]
    recruitment = {"curve": "beverton_holt", "deviations": "smoothed"}
    model = AgeStructured(
        basis=PLAICE_SAM,
        m_multiplier=m,
        recruitment=recruitment | {"autocorrelation": autocorrelation},
        future="resampled",
        biology_years=5,
        selectivity_years=5,
    )
    dynamics = fit_model(model, read_stock(folder / "stock.csv", fbar_ages=(3, 6))).dynamics
    run = LongRun(TruePoints(method="simulated"), model, dynamics.condition)
    unfished, at_fmsy = run.medians(0.0), run.medians(published.fmsy)
    found = [unfished["ssb"], unfished["recruits"], *map(at_fmsy.get, ("catch", "ssb", "recruits"))]
    expected = published[["b0", "r0", "msy", "bmsy", "rmsy"]]
    np.testing.assert_allclose(found, expected, rtol=0.03)
