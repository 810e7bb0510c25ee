"""A biomass model from a user's function."""

import numpy as np
import pytest

from experiments.evaluation.contracts import check_contract
from mse.errors import InputError
from operating_models import biomass_model
from support.loops import loop

MANAGED = {"assessment": "perfect", "reference_points": {"blim": 200}}
CATCH = {"name": "constant_catch", "catch": 100}
AT_MSY = {"start": 500, "past_rate": 0.25}


@biomass_model
def schaefer(biomass, catch, noise, sd=0.0):
    return (biomass + 0.5 * biomass * (1 - biomass / 1000) - catch) * np.exp(sd * noise)


@biomass_model
def unbounded(biomass, catch, noise):
    return 1.3 * biomass - catch


@biomass_model
def fragile(biomass, catch, noise):
    return biomass - 2 * catch


@pytest.mark.parametrize(
    "scenarios",
    [
        (),
        "regime_shift",
        "growth_change",
        "weight_variation",
        "hidden_mortality",
        "misreporting",
        "catchability_creep",
        {"name": "depensation", "threshold": 0.3, "start": 2},
    ],
)
@pytest.mark.parametrize("rule", [CATCH, {"name": "constant_effort", "effort": 0.8}])
def test_schaefers_function_is_the_production_model_under_every_scenario(scenarios, rule):
    history = {"pattern": "constant", "fmsy_multiple": 1}
    built_in = {"name": "production", "r": 0.5, "process_sd": 0, "history": history}
    own, expected = (
        loop(2, 6, operating_model=model | {"scenarios": scenarios}, rule=rule, **MANAGED).series
        for model in ({"name": "schaefer", **AT_MSY}, built_in)
    )
    for name in ("ssb", "fbar", "catch", "shortfall"):
        np.testing.assert_allclose(own[name], expected[name], rtol=1e-9, err_msg=name)


def test_a_scenario_leaves_the_noise_as_it_was():
    plain, shifted = (
        loop(4, 2, operating_model=schaefer(sd=0.2, scenarios=x), rule=CATCH, **MANAGED).series[
            "ssb"
        ]
        for x in ((), "regime_shift")
    )
    left, production = plain[:, 0] - 100, 0.5 * plain[:, 0] * (1 - plain[:, 0] / 1000)
    halved = np.minimum(production, production / 2)
    np.testing.assert_allclose(shifted[:, 1] / plain[:, 1], (left + halved) / (left + production))


def test_a_stock_that_is_gone_gives_no_catch_and_no_f():
    model = fragile(start=150, past_rate=0)
    series = loop(1, 3, operating_model=model, rule=CATCH, **MANAGED).series
    found = {name: series[name][0].tolist() for name in ("ssb", "catch", "fbar", "shortfall")}
    assert found == {
        "ssb": [150, 0, 0],
        "catch": pytest.approx([100, 0, 0]),
        "fbar": pytest.approx([2 / 3, 0, 0]),
        "shortfall": [0, 1, 1],
    }


@pytest.mark.parametrize(
    ("scenario", "message"), [("depensation", "does not settle"), ("m_change", "acts on ages")]
)
def test_a_scenario_that_cannot_act_is_refused(scenario, message):
    with pytest.raises(InputError, match=message):
        loop(operating_model=unbounded(scenarios=scenario), rule=CATCH, **MANAGED)


def test_a_function_with_scenarios_keeps_the_contract():
    model = schaefer(sd=0.1, scenarios=["regime_shift", "depensation"])
    check_contract(operating_model=model, rule={"name": "constant_f", "f": 0.2}, **MANAGED)
