"""A year that has a survey and no catch: its numbers, its real survey and each survey's lag."""

from dataclasses import replace

import numpy as np
import pytest

from experiments.evaluation.contracts import check_contract
from mse.errors import InputError
from mse.population.next_year import year_after
from mse.randomness import Draws
from support.loops import loop, prepared
from support.made_up import POINTS, made_up_stock

NOW = 2024
USUAL = {"reference_points": POINTS, "agreed_advice": {NOW: 600}}
STEADY = USUAL | {"rule": "constant_catch"}


def in_progress(recruits=1.0, assessed=False, **options):
    """The made-up stock without its last catch, with that year's first index times `recruits`."""
    stock = made_up_stock(**options)
    summer, old = stock.data.surveys
    index = summer.index.copy()
    index[:, -1, 0] *= recruits
    data = replace(stock.data.until(NOW - 1), surveys=(replace(summer, index=index), old))
    return replace(
        stock, data=data, assessed=stock.assessed.between(0, NOW - 1) if assessed else None
    )


def first_numbers(stock, replicates=200, **model):
    """The conditioned past, and the numbers on 1 January of the year in progress."""
    dynamics = prepared(stock, operating_model=model, **STEADY).dynamics
    draws = Draws(1, range(replicates))
    past = dynamics.condition(draws)
    return past, dynamics.start(past, draws, 1)[0].numbers


def meetings_of(stock, **settings):
    """What managers see, by the year in which they meet."""
    seen = []
    loop(3, 3, stock=stock, watch=seen.append, **USUAL | settings)
    return {each.step.assessment_year: each.data for each in seen}


@pytest.mark.parametrize("first_age", [0, 1, 3])
def test_a_flawless_survey_gives_the_true_recruits(first_age):
    options = {"first_age": first_age, "survey_sd": 0, "spawning": 0.5}
    true = made_up_stock(**options).assessed
    numbers = loop(3, 2, at_age=True, stock=in_progress(assessed=True, **options), **STEADY).at_age
    # The year's F is not known, and last year's is lower by 0.0025 at the first age.
    np.testing.assert_allclose(numbers["stock_n"][:, -2, 0], true.recruits[0, -1], rtol=0.002)
    np.testing.assert_allclose(numbers["stock_n"][0, -2, 1:], true.stock_n[0, -1, 1:])


def test_seen_recruits_weigh_the_survey_against_the_recent_year_classes():
    past, numbers = first_numbers(in_progress(assessed=True), 4000)
    weak = first_numbers(in_progress(0.25, assessed=True), 4000)[1]
    survey = past.surveys["summer"].sd[0, 0] ** -2
    classes = np.log(past.stock.recruits[0, -20:]).var(ddof=1) ** -1
    np.testing.assert_allclose(weak[:, 0] / numbers[:, 0], 0.25 ** (survey / (survey + classes)))
    assert np.log(numbers[:, 0]).std() == pytest.approx((survey + classes) ** -0.5, rel=0.04)


@pytest.mark.parametrize("basis", ["xsa", "adapt", "laurec_shepherd"])
def test_a_vpa_gives_its_survivors_and_the_recruits_that_the_survey_saw(basis):
    past, numbers = first_numbers(in_progress(0.25), basis=basis)
    np.testing.assert_array_equal(numbers[:, 1:], year_after(past.stock)[:, 1:])
    true = made_up_stock().assessed.recruits[0, -1]
    assert 0.2 < np.median(numbers[:, 0]) / true < 0.5
    assert 0.1 < np.log(numbers[:, 0]).std() < 0.3


@pytest.mark.parametrize("basis", ["state_space", "sca"])
def test_a_statistical_model_gives_its_joint_draw_with_no_more_noise(basis):
    stock, draws = in_progress(0.25), Draws(1, range(5))
    dynamics = prepared(stock, operating_model={"basis": basis}, **STEADY).dynamics
    fit = dynamics.source.fit
    drawn = fit.assessment.draw_histories(stock.data, fit.belief, draws).stock
    (truth,) = dynamics.start(dynamics.condition(draws), draws, 1)
    assert drawn.last_year == dynamics.first_year == NOW
    np.testing.assert_array_equal(truth.numbers, drawn.stock_n[:, -1])


def test_its_older_fish_can_be_the_survivors_with_process_error():
    stock = in_progress()
    past, numbers = first_numbers(stock, basis="state_space", older_fish="survivors")
    np.testing.assert_array_equal(numbers[:, 0], first_numbers(stock, basis="state_space")[1][:, 0])
    errors = np.log(numbers[:, 1:] / year_after(past.stock)[:, 1:]) / past.survival_sd[:, None]
    assert (errors.mean(), errors.std()) == pytest.approx((0, 1), abs=0.06)


def test_seen_recruits_join_the_fit_and_the_next_deviation_follows_from_them():
    recruitment = {"curve": "constant", "years": [2015, NOW], "autocorrelation": 0.5, "sd": 1e-9}
    model = {"recruitment": recruitment}
    paths = loop(3, 2, stock=in_progress(0.25, True), operating_model=model, **STEADY)
    logs = np.log(np.hstack([paths.history["recruits"], paths.series["recruits"]]))
    level = logs[:, 15:-1].mean(axis=1)
    np.testing.assert_allclose(logs[:, -1], level + 0.5 * (logs[:, -2] - level), rtol=1e-8)


def test_recruits_that_no_survey_saw_come_from_the_curve():
    stock = in_progress(np.nan, assessed=True)
    without = replace(stock, data=stock.data.until(NOW - 1))
    np.testing.assert_array_equal(first_numbers(stock)[1], first_numbers(without)[1])
    with pytest.raises(InputError, match="not within the history, 2000 to 2023"):
        first_numbers(stock, recruitment={"years": [2010, NOW]})


def test_no_scenario_changes_recruits_that_have_been_seen():
    stock, model = in_progress(assessed=True), {"scenarios": "regime_shift"}
    usual = loop(3, 2, stock=stock, **STEADY).series["recruits"]
    shifted = loop(3, 2, stock=stock, operating_model=model, **STEADY).series["recruits"]
    assert (shifted[:, 0] == usual[:, 0]).all()
    assert (shifted[:, 1] < usual[:, 1]).all()
    notes = prepared(stock, operating_model=model, **STEADY).notes
    assert any("no scenario changes them" in each for each in notes)


@pytest.mark.parametrize(("lag", "ahead"), [(None, 0), (1, -1)])
def test_the_real_survey_reaches_the_procedure_at_its_own_lag(lag, ahead):
    stock = in_progress(assessed=True)
    meetings = meetings_of(stock, observation={"surveys": {"summer": {"lag": lag}}})
    for year, data in meetings.items():
        assert (data.last_year, data.surveys[0].last_year) == (year - 1, year + ahead)
    index = meetings[NOW + 2].surveys[0].index
    assert (index[:, :25] == stock.data.surveys[0].index).all()
    assert np.unique(index[:, 25, 0]).size == 3


def test_a_simulated_past_keeps_the_lag_and_shows_no_real_value():
    stock = in_progress(assessed=True)
    survey = meetings_of(stock, observation={"past": "simulated"})[NOW].surveys[0]
    assert survey.last_year == NOW
    assert (survey.index[:, -1] != stock.data.surveys[0].index[:, -1]).all()


def test_a_survey_behind_the_catches_goes_on_if_it_is_said_to_be_late():
    stock = in_progress(assessed=True)
    late = stock.data.surveys[0].until(NOW - 2)
    stock = replace(stock, data=replace(stock.data, surveys=(late,)))
    assert meetings_of(stock)[NOW + 2].surveys[0].last_year == NOW - 2
    meetings = meetings_of(stock, observation={"surveys": {"summer": {"lag": 2}}})
    assert (meetings[NOW].surveys[0].index == late.index).all()
    assert meetings[NOW + 2].surveys[0].held[-3:].tolist() == [NOW - 2, NOW - 1, NOW]


@pytest.mark.parametrize("model", ["age_structured", "seasonal"])
def test_the_year_takes_its_agreed_catch_and_the_promises_hold(model):
    stock = in_progress(first_age=0, spawning=0.5)
    check_contract(stock, operating_model=model, **USUAL)
    series = loop(3, 1, stock=stock, operating_model=model, **STEADY).series
    np.testing.assert_allclose(series["catch"], 600)
    np.testing.assert_array_equal(series["recruits"][:, 0], first_numbers(stock, 3)[1][:, 0])
