"""Advice that is already set means the same in every command, and no rule changes it."""

from dataclasses import replace

import numpy as np
import pytest

from experiments import Study, forecast_stock
from experiments.assessment.settings import AssessSettings
from experiments.evaluation.contracts import check_contract
from experiments.evaluation.study import Cells
from mse.errors import InputError
from mse.execution.plan import Planner
from mse.notes import collect_notes, split_notes
from procedures import assess_stock
from support.loops import loop, prepared
from support.made_up import POINTS, made_up_stock

COD = {"name": "life_history", "species": "cod", "plus_group_age": 9}
QUICK = {"operating_model": COD, "assessment": "shortcut", "replicates": 4, "years": 5}
RULES = [
    "ices_msy",
    {"name": "constant_f", "advise": "f"},
    {"name": "constant_catch", "catch": 0},
    "constant_effort",
]


@pytest.mark.parametrize("rule", RULES)
def test_the_fleet_takes_an_agreed_tac_whatever_the_rule_and_limits(rule):
    paths = loop(
        rule=rule, limits={"max_up": 0, "max_down": 0}, agreed_advice={2026: 40, 2028: 7}, **QUICK
    )
    assert paths.years[0] == 2026
    np.testing.assert_allclose(paths.series["catch"][:, [0, 2]], [[40, 7]] * 4, 1e-9)
    assert not paths.series["fallback"].any() and np.isfinite(paths.series["advice"]).all()


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(("word", "name"), [("last_catch", "catch"), ("last_f", "fbar")])
def test_the_first_year_can_repeat_the_last(rule, word, name):
    paths = loop(rule=rule, agreed_advice=word, **QUICK)
    np.testing.assert_allclose(paths.series[name][:, 0], paths.history[name][:, -1], 1e-9)
    assert (paths.series[name][:, 1] != paths.series[name][:, 0]).any() or rule == "constant_effort"


def test_limits_start_from_it_and_the_interval_from_the_year_after():
    rule = {"name": "constant_catch", "catch": 0}
    settings = {"limits": {"max_down": 0.5}, "interval": 2, "agreed_advice": {2026: 40}}
    assert loop(rule=rule, **settings, **QUICK).series["advice"][0].tolist() == [40, 20, 20, 10, 10]


@pytest.mark.parametrize("agreed", ["last_catch", "last_f", {2026: 40}])
def test_it_keeps_the_contract(agreed):
    check_contract(operating_model=COD, assessment="shortcut", agreed_advice=agreed)


@pytest.mark.parametrize("agreed", ["last_catch", "last_f", {2025: 150}])
@pytest.mark.parametrize("limits", [{}, {"max_down": 0.1, "max_up": 0.1}])
def test_assess_forecast_and_the_loop_give_the_same_advice_after_it(agreed, limits):
    stock, seen = made_up_stock(assessed=False), []
    settings = {"rule": "ices_msy", "reference_points": POINTS, "agreed_advice": agreed}
    settings["limits"] = limits
    advice = AssessSettings(**settings).advice(assess_stock(stock)).value
    forecast = forecast_stock(stock, uncertainty={"methods": []}, **settings)
    assert forecast.options[0].value == advice
    between = forecast.projection.at_status_quo()
    if agreed == "last_f":
        assert between["fbar", 2025] == between["fbar", 2024]
    else:
        tac = stock.data.catch[0, -1] if agreed == "last_catch" else 150
        assert between["catch", 2025] == pytest.approx(tac)
    loop(1, 2, stock=stock, watch=seen.append, **settings)
    assert (seen[1].step.year, seen[1].data.last_year) == (2026, 2024)
    assert seen[1].decision.advice.value[0] == pytest.approx(advice, rel=1e-6)


def test_an_agreed_advice_year_is_not_the_rules_to_decide():
    stock = made_up_stock(assessed=False)
    settings = {"rule": "ices_msy", "reference_points": POINTS, "agreed_advice": {2026: 77}}
    advised = AssessSettings(**settings).advice(assess_stock(stock))
    assert (advised.value, advised.title) == (77, "Advice for 2026 by agreement")
    row = forecast_stock(stock, uncertainty={"methods": []}, **settings).table.iloc[0]
    assert (row.basis, row.catch) == ("Agreed advice", pytest.approx(77))


def test_it_comes_before_the_files_advice():
    stock = made_up_stock()
    filed = {"advice": np.full((1, stock.data.n_years + 1), 300.0)}
    stock = replace(stock, data=replace(stock.data, series=filed))
    for settings, tac in (({}, 300), ({"agreed_advice": {2025: 100}}, 100)):
        found = forecast_stock(
            stock, reference_points=POINTS, uncertainty={"methods": []}, **settings
        )
        assert found.projection.at_status_quo()["catch", 2025] == pytest.approx(tac)


@pytest.mark.parametrize("value", [53058, "last", {"soon": 5}, {2018: -1}, {2018: "last_catch"}])
def test_a_wrong_form_is_refused_under_its_key(value):
    with pytest.raises(InputError, match=r"^agreed_advice: [^\n]*$"):
        Study(agreed_advice=value)


@pytest.mark.parametrize(
    ("tac", "far"), [(0, False), (0.4, True), (400, False), (5e3, True), (4e5, True)]
)
def test_a_tac_in_another_unit_is_named_in_a_run_and_a_forecast(tac, far):
    stock, settings = made_up_stock(), {"reference_points": POINTS, "agreed_advice": {2025: tac}}
    with collect_notes() as notes:
        forecast_stock(stock, uncertainty={"methods": []}, **settings)
    for said in (notes, prepared(stock, assessment="shortcut", **settings).notes):
        assert any(each.check == "agreed_advice_far" for each in split_notes(said)[1]) == far


def test_a_forecast_that_sets_it_aside_says_so():
    settings = {"agreed_advice": {2025: 400}, "forecast": {"intermediate_year": "status_quo"}}
    with collect_notes() as notes:
        forecast_stock(
            made_up_stock(), reference_points=POINTS, uncertainty={"methods": []}, **settings
        )
    assert any("sets aside the advice for 2025" in each for each in split_notes(notes)[1])


def test_one_tac_is_not_given_to_several_stocks():
    cod = {"model": {"name": "life_history", "species": "cod"}}
    model = {"name": "mixed", "stocks": {"a": cod, "b": cod}}
    study = Study(operating_model=model, assessment="shortcut", agreed_advice={2025: 40})
    with pytest.raises(InputError, match=r"would go to a and b.*by_stock\.a\.agreed_advice"):
        Planner().check([Cells().entry(study, {})], 1)
    study = study.replace(by_stock={"b": {"agreed_advice": {2025: 30}}})
    (cell,) = Planner().check([Cells().entry(study, {})], 1)
    assert [x.procedure.agreed_advice for x in cell.regimes.values()] == [{2025: 40}, {2025: 30}]
