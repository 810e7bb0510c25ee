import numpy as np
import pytest

from experiments import forecast_stock
from mse.errors import InputError
from mse.roles.rule import Background
from procedures.rules.model_based.ramp import Ramp
from support.loops import loop, prepared, steady_loop
from support.made_up import COD_POINTS, POINTS, made_up_stock
from support.yearly_data import yearly_data

STOCK = {"fmsy": 0.4, "btrigger": 200.0, "blim": 100.0, "b0": 1000.0, "bmsy": 300.0}


def ready(**settings):
    return Ramp(**settings).prepare(Background(yearly_data([1, 1]), STOCK.__getitem__))


@pytest.mark.parametrize(
    ("settings", "fbar"),
    [
        ({}, [0, 0.04, 0.16, 0.2, 0.3, 0.4, 0.4]),
        ({"steps": [["blim", 0.25]]}, [0.1, 0.1, 0.1, 0.2, 0.3, 0.4, 0.4]),
        ({"floor": 0.25}, [0.1, 0.1, 0.16, 0.2, 0.3, 0.4, 0.4]),
        ({"steps": [["blim", 0.5], [50, 0]]}, [0, 0, 0.2, 0.2, 0.3, 0.4, 0.4]),
        ({"knots": [["blim", 0.5], ["btrigger", 1]]}, [0.2, 0.2, 0.2, 0.2, 0.3, 0.4, 0.4]),
        ({"knots": [["blim", 0], ["blim", 1], ["2*bmsy", 2]]}, [0, 0, 0, 0.4, 0.44, 0.48, 0.72]),
        (
            {"btrigger": "0.4*b0", "knots": [["0.25*btrigger", 0], ["btrigger", 1]]},
            [0, 0, 0, 0, 0.4 / 6, 0.4 / 3, 0.4],
        ),
    ],
)
def test_plans_are_settings(settings, fbar):
    ssb = np.array([0, 20, 80, 100, 150, 200, 500.0])
    assert ready(**settings).shape(ssb) == pytest.approx(fbar)


def test_knots_follow_the_trigger_and_the_search_keeps_them_in_order():
    knots = [["0.5*btrigger", 0], ["btrigger", 1]]
    assert ready(knots=knots, ftarget=1, btrigger=400).shape(np.array([300.0])) == 0.5
    grid = ready(knots=[[170, 0], ["btrigger", 1], [300, 1], [400, 2]]).tuning_grid()
    assert list(grid) == ["ftarget", "btrigger"]
    assert 170 <= min(grid["btrigger"]) < max(grid["btrigger"]) <= 300
    assert next(iter(ready(harvest_rate=0.2).tuning_grid())) == "harvest_rate"


def test_it_is_the_ices_rule_to_the_bit():
    settings = {"assessment": "shortcut", "reference_points": COD_POINTS}
    ramp = loop(rule={"name": "ramp", "steps": [["blim", 0]]}, **settings).series
    ices = loop(rule={"below_blim": "closure"}, **settings).series
    assert (ices["advice"] == 0).any()
    np.testing.assert_array_equal(ramp["advice"], ices["advice"])


@pytest.mark.parametrize("spawning", [0.0, 0.6])
@pytest.mark.parametrize(
    ("target", "taken"),
    [
        ({"ftarget": 0.4}, lambda series: series["fbar"] / 0.4),
        ({"catch": 900}, lambda series: series["catch"] / 900),
        ({"harvest_rate": 0.3}, lambda series: series["catch"] / series["ssb"] / 0.3),
        (
            {"harvest_rate": 0.2, "reference_age": 1},
            lambda series: series["catch"] / series["biomass"] / 0.2,
        ),
    ],
)
def test_a_flawless_forecast_takes_the_lines_share_of_any_target(spawning, target, taken):
    rule = {"name": "ramp", "knots": [[500, 0], ["btrigger", 1]], "btrigger": 6000, **target}
    series = steady_loop(spawning, rule=rule)
    assert (series["ssb"] < 6000).all()
    np.testing.assert_allclose(taken(series)[0, 2:], (series["ssb"][0, 2:] - 500) / 5500, rtol=1e-8)


def test_a_steep_line_is_solved_though_fishing_comes_before_spawning():
    series = steady_loop(0.9, rule={"name": "ramp", "ftarget": 1, "knots": [[2500, 0], [2550, 1]]})
    share = (series["ssb"][0, 4:] - 2500) / 50
    assert ((share > 0) & (share < 1)).all()
    np.testing.assert_allclose(series["fbar"][0, 4:], share, rtol=1e-7)


@pytest.mark.parametrize(("ssb_year", "back"), [("advice_year", 0), ("data_year", 2)])
def test_the_line_can_follow_biomass(ssb_year, back):
    rule = {"name": "ramp", "ftarget": 0.4, "btrigger": 20000, "stock_size": "biomass"}
    series = steady_loop(rule=rule | {"ssb_year": ssb_year})
    expected = 0.4 * np.roll(series["biomass"][0], back) / 20000
    np.testing.assert_allclose(series["fbar"][0, 2:], expected[2:], rtol=1e-9)


def test_the_line_can_follow_an_index():
    rule = {"name": "ramp", "harvest_rate": 0.1, "btrigger": 1e7, "stock_size": "index"}
    seen = []
    loop(2, 3, rule=rule, reference_points=COD_POINTS, watch=seen.append)
    for meeting in seen:
        index = meeting.belief.latest("index")
        np.testing.assert_allclose(meeting.decision.advice.value, 0.1 * index**2 / 1e7)


@pytest.mark.parametrize(
    ("model", "b0"),
    [
        ({"name": "life_history", "species": "cod", "b0": 5000}, 5000),
        ({"name": "production", "r": 0.4, "k": 800}, 800),
    ],
)
def test_unfished_ssb_is_that_of_the_model(model, b0):
    cell = prepared(operating_model=model, assessment="shortcut", rule=Ramp(btrigger="0.4*b0"))
    (regime,) = cell.regimes.values()
    assert regime.procedure.rule.btrigger == pytest.approx(0.4 * b0)


def test_it_gives_the_first_row_of_a_forecast():
    rule = {"name": "ramp", "ftarget": 0.4, "btrigger": 1e5, "floor": 0.25}
    settings = {"reference_points": POINTS, "uncertainty": {"methods": []}}
    row = forecast_stock(made_up_stock(), rule=rule, **settings).table.iloc[0]
    assert (row.basis, row.fbar) == ("Rule: ramp", pytest.approx(0.1))


@pytest.mark.parametrize(
    ("settings", "fault"),
    [
        ({"ftarget": 0.3, "catch": 5}, "each a target"),
        ({"knots": [["blim", 0], ["btrigger", 1]], "btrigger": 50}, "100, 50, and must not fall"),
        ({"knots": [["bpa", 0], ["btrigger", 1]]}, "write a stock size"),
        ({"knots": [[0, 0], [10, 1]], "btrigger": 50}, "no knot or step names it"),
        ({"steps": ["blim", 0.25]}, "write a list of"),
        ({"btrigger": "2*btrigger"}, "multiple of itself"),
        ({"stock_size": "index"}, "an index gives no F"),
        ({"stock_size": "biomass"}, "Set rule.btrigger"),
        ({"catch": 5, "advise": "f"}, "advice in tonnes"),
        ({"reference_age": 3}, "reference_age needs"),
    ],
)
def test_what_cannot_work_is_refused(settings, fault):
    with pytest.raises(InputError, match=fault):
        ready(**settings)
