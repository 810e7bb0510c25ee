"""`run`, `assess`, `forecast` and `refpts` make each decision in the same way."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from experiments import RefptsSettings, forecast_stock, reference_points
from experiments.assessment.settings import AssessSettings
from experiments.examples import COD
from mse import read_stock
from mse.notes import collect_notes
from procedures import assess_stock
from support import mse
from support.loops import prepared, run_block
from support.made_up import COD_POINTS, POINTS, made_up_stock
from support.stocks import FBAR_AGES, real_stock

USUAL = ("blim", "btrigger", "fmsy")


def points_of_a_run(stock, **settings):
    (points,) = prepared(stock, assessment="perfect", **settings).reference_points.values()
    return {name: points[name] for name in USUAL}


def points_of_refpts(stock, **settings):
    points = reference_points(RefptsSettings(draws=200, **settings), stock).points
    return {name: points[name].value for name in USUAL}


def advice_of_assess(stock, **settings):
    chosen = AssessSettings(**settings)
    return chosen.advice(assess_stock(stock, chosen.assessment)).value


def advice_of_forecast(stock, **settings):
    return forecast_stock(stock, uncertainty={"methods": []}, **settings).options[0].value


@pytest.mark.parametrize("name", [*FBAR_AGES, "the bundled cod"])
def test_every_command_derives_the_same_reference_points(name):
    stock = real_stock(name) if name in FBAR_AGES else read_stock(COD)
    expected = points_of_refpts(stock)
    assert points_of_a_run(stock) == expected
    forecast = forecast_stock(stock, uncertainty={"methods": []}).points
    assert {name: forecast[name] for name in USUAL} == expected


@pytest.mark.parametrize(
    ("model", "refpts"),
    [
        ({"recruitment": {"years": [1998, 2011]}}, {"recruitment_years": [1998, 2011]}),
        ({"recruitment": {"curve": "ricker"}}, {"curves": "ricker"}),
        ({"recruitment": {"autocorrelation": 0.0}}, {"recruitment_autocorrelation": 0.0}),
    ],
)
def test_derived_points_follow_the_models_own_recruitment(model, refpts):
    stock = read_stock(COD)
    found = points_of_a_run(stock, operating_model=model)
    assert found == points_of_refpts(stock, **refpts)
    assert found != points_of_a_run(stock)


def test_derived_points_follow_the_models_own_years_of_biology():
    stock, years = real_stock("ple7a"), {"biology_years": 10, "selectivity_years": 8}
    assert points_of_a_run(stock, operating_model=years) == points_of_refpts(stock, **years)


def test_a_given_curve_with_no_noise_gives_its_own_fmsy():
    recruitment = {"curve": "beverton_holt", "parameters": {"a": 9e5, "b": 1e5}, "sd": 0.0}
    cell = prepared(
        operating_model={"recruitment": recruitment},
        assessment="perfect",
        reference_points={"blim": 1000},
    )
    (paths,) = run_block(cell, 200, 1).values()
    (points,) = cell.reference_points.values()
    # The derived figure has advice error, and the true ones the .sen file's errors in selection.
    assert points["fmsy"] == pytest.approx(np.median(paths.reference_points["fmsy"]), rel=0.1)


CASES = [
    {"rule": "ices_msy"},
    {"rule": "ices_msy", "forecast": {"intermediate_year": "status_quo", "status_quo_years": 3}},
    {"rule": {"name": "ices_msy", "advise": "landings"}},
    {"rule": {"name": "constant_f", "f": 0.01}, "limits": {"max_down": 0.2}},
    {"rule": {"name": "category2", "btrigger": "own", "max_up": None, "max_down": None}},
    {"rule": "harvest_rate", "forecast": {"recruits": "rct3"}},
    {"rule": "two_over_three"},
]


@pytest.mark.parametrize("settings", CASES)
@pytest.mark.parametrize("timing", [{}, {"advice_lag": 0}, {"advice_year": 2027}])
@pytest.mark.parametrize("in_force", [None, 300])
def test_assess_and_forecast_give_the_same_advice(settings, timing, in_force):
    stock = made_up_stock(assessed=False)
    settings = settings | timing | {"reference_points": POINTS, "initial_advice": in_force}
    assert advice_of_assess(stock, **settings) == advice_of_forecast(stock, **settings)


@pytest.mark.parametrize("name", FBAR_AGES)
def test_assess_forecast_and_the_loop_give_the_same_advice(name):
    """The loop's first meeting sees the real data, less their last year."""
    whole = real_stock(name)
    ssb = np.median(assess_stock(whole).belief.at_age.ssb)
    points = {"blim": ssb, "btrigger": 3 * ssb, "fmsy": 0.25}
    settings = {"rule": "ices_msy", "reference_points": points}
    seen, in_force = [], {"initial_advice": 0.9 * whole.data.catch[0, -1]}
    run_block(prepared(whole, **settings, **in_force), 1, 1, watch=seen.append)
    stock = type(whole)(name, whole.data.until(whole.data.last_year - 1))
    advice = advice_of_assess(stock, **settings, **in_force)
    assert advice == pytest.approx(seen[0].decision.advice.value[0], rel=1e-9)
    assert advice == advice_of_forecast(stock, **settings, **in_force)
    assert advice_of_assess(whole, **settings) == advice_of_forecast(whole, **settings)


@pytest.mark.parametrize("name", ["her4", "whb"])
def test_the_loop_gives_the_real_advice_of_the_year_in_progress(name):
    stock, seen = real_stock(name), []
    now, ssb = stock.data.last_year + 1, np.median(assess_stock(stock).belief.at_age.ssb)
    settings = {
        "rule": "ices_msy",
        "reference_points": {"blim": ssb, "btrigger": 3 * ssb, "fmsy": 0.25},
        "agreed_advice": {now: 0.9 * stock.data.catch[0, -1]},
    }
    rct3 = settings | {"forecast": {"recruits": "rct3"}}
    run_block(prepared(stock, **rct3), 1, 2, watch=seen.append)
    advice = advice_of_forecast(stock, **rct3)
    assert seen[1].decision.advice.value[0] == pytest.approx(advice, rel=1e-6)
    older = type(stock)(name, stock.data.until(now - 1))
    assert advice != pytest.approx(advice_of_forecast(older, **rct3), rel=1e-3)


def test_a_year_with_no_known_tac_is_fished_at_status_quo_f():
    stock, settings = (
        made_up_stock(assessed=False),
        {"rule": "ices_msy", "reference_points": POINTS},
    )
    with collect_notes() as notes:
        advice = advice_of_assess(stock, **settings)
    assert advice == advice_of_assess(
        stock, forecast={"intermediate_year": "status_quo"}, **settings
    )
    assert any("2025 is fished at status quo F" in each for each in notes)


@pytest.mark.parametrize("command", ["run", "forecast"])
def test_a_rule_can_estimate_its_own_trigger(command, tmp_path):
    words = ["rule=category2", "rule.btrigger=own", "limits.max_up=0.2"]
    words += ["limits.lifted_below=btrigger", "--out", tmp_path]
    words += [f"reference_points.{name}={value}" for name, value in COD_POINTS.items()]
    words += ["replicates=3", "years=2"] if command == "run" else ["uncertainty.methods=[]"]
    assert mse(command, *words) == 0
    if command == "run":
        assert (pd.read_parquet(tmp_path / "series").advice > 0).all()
    else:
        assert pd.read_csv(tmp_path / "catch_options.csv").basis[0] == "Rule: category2"


def test_the_loop_starts_from_the_advice_in_the_files():
    stock = made_up_stock(assessed=False)
    filed = {"advice": np.full((1, stock.data.n_years), 100.0)}
    stock = replace(stock, data=replace(stock.data, series=filed))
    settings = {"rule": "ices_msy", "reference_points": POINTS, "limits": {"max_up": 0.1}}
    (paths,) = run_block(prepared(stock, **settings), 1, 1).values()
    assert paths.series["advice"][0, 0] == advice_of_assess(stock, **settings) == pytest.approx(110)
