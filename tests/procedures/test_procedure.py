import numpy as np
import pytest

from procedures.rules.model_based.ices_msy import IcesMsy
from support.loops import loop, steady_loop
from support.made_up import COD_POINTS


@pytest.mark.parametrize("advise", ["catch", "landings", "f"])
@pytest.mark.parametrize("advice_lag", [0, 1, 2])
def test_a_flawless_forecast_takes_the_target_f(advise, advice_lag):
    series = steady_loop(
        rule={"name": "constant_f", "f": 0.3, "advise": advise}, advice_lag=advice_lag
    )
    np.testing.assert_allclose(series["fbar"][0, 3:], 0.3, rtol=1e-10)
    np.testing.assert_allclose(series["advice"], series[advise.replace("f", "fbar")], rtol=1e-12)


@pytest.mark.parametrize("spawning", [0.0, 0.6])
def test_f_falls_with_the_advice_years_ssb(spawning):
    series = steady_loop(spawning, rule={"ftarget": 0.4, "btrigger": 6000})
    assert (series["ssb"] < 6000).all()
    np.testing.assert_allclose(series["fbar"][0, 2:], 0.4 * series["ssb"][0, 2:] / 6000, rtol=1e-9)


def test_the_data_years_ssb_can_be_used_instead():
    series = steady_loop(rule={"ftarget": 0.4, "btrigger": 6000, "ssb_year": "data_year"})
    np.testing.assert_allclose(series["fbar"][0, 2:], 0.4 * series["ssb"][0, :-2] / 6000, rtol=1e-9)


def test_rebuilding_reaches_blim_as_soon_as_it_can():
    rule = {"ftarget": 0.8, "btrigger": 3600, "blim": 3600, "below_blim": "rebuild"}
    series = steady_loop(rule=rule)
    low = np.flatnonzero((series["ssb"][0, 2:-1] < 3599) & (series["fbar"][0, 2:-1] > 0)) + 2
    assert low.size
    np.testing.assert_allclose(series["ssb"][0, low + 1], 3600, rtol=1e-6)


def test_the_rules_shape():
    rule = IcesMsy(ftarget=0.3, btrigger=100, blim=50, below_blim="closure")
    np.testing.assert_allclose(rule.shape(np.array([40, 60, 100, 500])), [0, 0.18, 0.3, 0.3])


def test_advice_is_held_between_assessments():
    series = loop(assessment="shortcut", interval=3, years=9, reference_points=COD_POINTS).series
    advice = series["advice"].reshape(-1, 3, 3)
    assert (advice == advice[:, :, :1]).all()
    assert (advice[:, 0] != advice[:, 1]).all()
    np.testing.assert_array_equal(np.isfinite(series["ssb_estimate"][0]), [False, False, True] * 3)


def test_the_first_change_is_measured_from_the_advice_in_force():
    series = steady_loop(
        rule={"name": "constant_catch", "catch": 1}, limits={"max_down": 0.1}, initial_advice=500
    )
    np.testing.assert_allclose(series["catch"][0, :3], [450, 405, 364.5])


def test_effort_is_relative_to_the_last_historical_year():
    np.testing.assert_allclose(
        steady_loop(rule={"name": "constant_effort", "effort": 0.5})["fbar"], 0.25
    )


def test_the_shortcut_has_its_bias_spread_and_autocorrelation():
    assessment = {"name": "shortcut", "sd": 0.3, "autocorrelation": 0.6, "bias": 0.1}
    series = loop(1500, 6, assessment=assessment, reference_points=COD_POINTS).series
    errors = np.log(series["ssb_estimate"][:, 1:] / series["ssb"][:, :-1])
    assert errors.mean() == pytest.approx(0.1, abs=0.015)
    assert errors.std() == pytest.approx(0.3, rel=0.04)
    assert np.corrcoef(errors[:, 1:].ravel(), errors[:, :-1].ravel())[0, 1] == pytest.approx(
        0.6, abs=0.03
    )


def test_implementation_error_is_unbiased_in_the_mean():
    implementation = {"name": "noisy", "multiplier": 1.2, "sd": 0.3}
    rule = {"name": "constant_catch", "catch": 1000}
    catch = loop(
        1000, rule=rule, implementation=implementation, reference_points=COD_POINTS
    ).series["catch"]
    assert catch.mean() == pytest.approx(1200, rel=0.01)
    assert np.log(catch).std() == pytest.approx(0.3, rel=0.03)


def test_a_shadow_is_recorded_and_changes_nothing():
    settings = {"assessment": "shortcut", "reference_points": COD_POINTS}
    alone = loop(**settings).series
    shadowed = loop(
        **settings, shadows={"twin": {"assessment": "shortcut"}, "full": {"assessment": "xsa"}}
    ).series
    np.testing.assert_array_equal(shadowed["catch"], alone["catch"])
    np.testing.assert_array_equal(shadowed["advice_twin"], alone["advice"])
    assert (shadowed["advice_full"] != alone["advice"]).all()
