"""A survey's future follows the pattern of its real past."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from mse import read_stock
from mse.data.biomass_index import find_survey
from mse.notes import collect_notes
from support.loops import loop
from support.made_up import COD_POINTS, made_up_stock

INPUTS = Path(__file__).parents[2] / "inputs" / "absent"


def last_meeting(stock, replicates=4, **settings):
    seen = []
    settings = {"rule": "two_over_three", "reference_points": COD_POINTS} | settings
    loop(replicates, 8, stock=stock, watch=seen.append, **settings)
    return seen[-1]


def with_index(change, **settings):
    stock = made_up_stock(**settings)
    survey = stock.data.surveys[0]
    index = survey.index.copy()
    change(index[0])
    return replace(stock, data=replace(stock.data, surveys=(replace(survey, index=index),)))


def blank(cells):
    def change(index):
        index[cells] = np.nan

    return with_index(change)


def test_a_survey_padded_with_missing_years_stays_ended():
    folder = INPUTS / "ended-survey"
    cut, padded = (
        read_stock(folder / "stock.csv", surveys=folder / f"{name}.dat")
        for name in ("cut", "padded")
    )
    assert find_survey(padded.data, None).name == "current"
    errors = [
        loop(4, 4, stock=stock, reference_points=COD_POINTS).series["ssb_estimate"]
        for stock in (cut, padded)
    ]
    np.testing.assert_array_equal(*errors)


def test_a_padded_survey_made_in_python_stays_ended():
    meeting = last_meeting(blank(np.s_[-2:]), assessment="xsa", rule="ices_msy")
    assert meeting.data.surveys[0].last_year == 2022


@pytest.mark.parametrize("missed", [0, 1])
def test_a_survey_of_every_second_year_keeps_its_rhythm(missed):
    (survey,) = last_meeting(blank(np.s_[missed::2])).data.surveys
    np.testing.assert_array_equal(survey.held, np.arange(2001 - missed, survey.last_year + 1, 2))
    assert survey.last_year > 2028


def test_an_age_that_stopped_stays_stopped_and_the_index_goes_on():
    with collect_notes() as notes:
        meeting = last_meeting(blank(np.s_[-5:, -1]))
    index = meeting.data.surveys[0].index
    assert np.isnan(index[:, 20:, -1]).all()
    expected = (index[..., :-1] * meeting.data.biology.stock_wt[..., :-2]).sum(axis=2)
    np.testing.assert_allclose(meeting.belief.series["index"], expected)
    assert any("no longer counts fish of age 7" in each for each in notes)


@pytest.mark.parametrize("name", ["rare-age", "two-years"])
def test_a_survey_with_few_positive_values_goes_on(name):
    folder = INPUTS / "sparse-survey"
    meeting = last_meeting(read_stock(folder / "stock.csv", surveys=folder / f"{name}.csv"))
    assert (meeting.belief.series["index"][:, -6:] > 0).all()
    assert not meeting.decision.fallback.any()


def test_an_age_that_is_seldom_seen_is_as_seldom_seen_in_future():
    def change(index):
        index[np.arange(25) % 5 > 0, -1] = 0

    future = last_meeting(with_index(change), 200).data.surveys[0].index[:, 25:, -1]
    assert np.mean(future > 0) == pytest.approx(0.2, abs=4 * 0.4 / np.sqrt(future.size))


@pytest.mark.parametrize(("key", "axis"), [("autocorrelation", 0), ("age_correlation", 1)])
def test_estimated_correlations_are_those_of_the_real_residuals(key, axis):
    errors = np.random.default_rng(1).normal(0, 0.1, (25, 7)).cumsum(axis)

    def change(index):
        index *= np.exp(errors)

    residuals = errors[-20:] - errors[-20:].mean(axis=0)
    scaled = np.moveaxis(residuals / residuals.std(axis=0), axis, 0)
    x, y = scaled[1:], scaled[:-1]
    expected = (x * y).sum() / np.sqrt((x * x).sum() * (y * y).sum())
    assert expected > 0.5
    stock = with_index(change, survey_sd=0)
    estimated, given = (
        last_meeting(stock, observation={"survey": {key: value}}).data.surveys[0].index
        for value in ("estimated", float(expected))
    )
    np.testing.assert_allclose(estimated, given, rtol=1e-9)


@pytest.mark.parametrize("parts", [{"assessment": "xsa", "rule": "ices_msy"}, {}])
@pytest.mark.parametrize("survey", [{}, {"last_year": 2100}])
def test_a_procedure_whose_surveys_have_all_ended_is_warned_of(parts, survey):
    with collect_notes() as notes:
        last_meeting(blank(np.s_[-1:]), observation={"survey": survey}, **parts)
    assert any("observation.survey.last_year" in each for each in notes) == (not survey)
