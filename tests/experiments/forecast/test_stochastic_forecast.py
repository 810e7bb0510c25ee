"""SAM's stochastic forecast."""

from dataclasses import replace

import numpy as np
import pytest

from experiments.forecast.catch_options import forecast_stock
from mse.errors import InputError
from operating_models.observation.sampling.late_start import data_since
from support.sam_loop import forecast_errors, made_up_stock

SETTINGS = {
    "assessment": "state_space",
    "uncertainty": {"methods": ()},
    "reference_points": {"blim": 1000, "btrigger": 1500, "fmsy": 0.3},
}


def medians(more=None, **stochastic):
    settings = SETTINGS | {"stochastic": {"draws": 301, **stochastic}} | (more or {})
    result = forecast_stock(made_up_stock(), **settings)
    return result.stochastic.medians.set_index(["option", "year"]), result


def test_blue_whiting_is_within_four_standard_errors_of_sam():
    errors = forecast_errors(10_000)
    assert errors.size == 117 and np.abs(errors).max() < 4


def test_each_kind_of_target_is_met_by_the_median():
    options = {
        "mixed": {2021: {"catch": 700}, 2022: {"landings": 500}, 2023: {"f": 0.2}},
        "ssb": {2022: {"ssb": 2500}},
        "closed": {2021: {"catch": 0}, 2023: {"f": 0.1}},
        "half": {2022: {"multiplier": 0.5}},
        "same": {},
        "beyond": {2022: {"catch": 1e9}},
    }
    found, result = medians(options=options, last_year=2024)
    mixed = found.loc["mixed"]
    assert (mixed.catch[2021], mixed.landings[2022]) == pytest.approx((700, 500))
    assert mixed.fbar[[2023, 2024]].tolist() == pytest.approx([0.2, 0.2])
    assert found.loc["closed"].fbar.tolist() == pytest.approx([0, 0, 0.1, 0.1])
    assert (found.fbar["half"] / found.fbar["same"]).tolist() == pytest.approx([1, 0.5, 0.5, 0.5])
    assert found.ssb["ssb", 2023] == pytest.approx(2500, rel=0.1)
    table = result.stochastic.table
    assert set(table.option[~table.reached]) == {"beyond"}


def test_left_alone_it_follows_the_agreed_tac_and_then_the_rule():
    found, result = medians({"agreed_advice": {2021: 800}})
    assert found.catch["rule", 2021] == pytest.approx(800)
    assert found.fbar["rule", 2022] == pytest.approx(result.table.fbar[0])
    assert found.index.levels[1].tolist() == [2021, 2022, 2023]


def test_the_agreed_tac_holds_in_any_option_that_does_not_replace_it():
    options = {"later": {2022: {"f": 0.2}}, "none": {}, "own": {2021: {"catch": 500}}}
    found, _ = medians({"agreed_advice": {2021: 800}}, options=options)
    assert found.catch[:, 2021].tolist() == pytest.approx([800, 800, 500])
    assert found.fbar["none", 2022] == pytest.approx(found.fbar["none", 2021], rel=0.05)


def test_a_short_series_that_ends_in_a_closed_year_can_be_forecast():
    stock = made_up_stock()
    data = data_since(stock.data.until(2020), 2012)
    data.catch_n[:, -1] = 0
    options = {"closed": {}, "opened": {2022: {"f": 0.2}}}
    settings = SETTINGS | {"stochastic": {"draws": 101, "options": options}}
    found = forecast_stock(replace(stock, data=data), **settings).stochastic.medians
    assert found.fbar.tolist() == pytest.approx([0] * 6 + [0.2] * 2)


def test_without_steps_f_keeps_its_spread():
    table = medians(f_steps=False, base_year=2020)[1].stochastic.table
    own = table[(table.option == "status_quo") & (table.quantity == "fbar")]
    assert own.year.min() == 2020 and np.ptp(own.high) < 1e-12


@pytest.mark.parametrize(
    ("more", "stochastic", "words"),
    [
        ({"assessment": "xsa"}, {}, "no process errors"),
        ({}, {"options": {"a": {2001: {"f": 1}}}}, "options.a: 2001 is not within"),
        ({}, {"options": {"a": {2022: {"f": 1, "catch": 1}}}}, "give one of"),
        ({}, {"base_year": 2030}, "base_year: the fit covers"),
    ],
)
def test_what_cannot_be_forecast_is_refused(more, stochastic, words):
    with pytest.raises(InputError, match=words):
        medians(more, **stochastic)
