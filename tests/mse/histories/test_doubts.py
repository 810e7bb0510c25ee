"""Fits to real data that succeed, but deserve a warning."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from mse import Assessment
from mse.data.stock import Stock
from mse.histories.doubts import warn_of_doubts, warn_of_large_catch
from mse.notes import collect_notes, split_notes
from mse.status import Status
from procedures.real_data.assess import assess_stock
from support import mse, shared
from support.known_stock import LEVELS, known_stock
from support.stocks import FBAR_AGES, fit, real_stock


def warnings_of(stock, assessment):
    with collect_notes() as notes:
        assert not assess_stock(stock, assessment).failure
    return {each.check: each for each in split_notes(notes)[1]}


@pytest.mark.parametrize(
    "words",
    [
        ("assess", "assessment=production", "rule=msy_fractile"),
        ("forecast",),
        ("refpts",),
        ("run", "operating_model=production", "assessment=production", "replicates=4", "years=2"),
    ],
)
def test_every_command_doubts_a_whiting_stock_with_an_extreme_growth_rate(words, tmp_path):
    path = shared("reference/wild-stocks/whg7a/Whg.a.Data.csv")
    assert mse(words[0], path, *words[1:], "--out", tmp_path) == 0
    found = pd.read_csv(tmp_path / "warnings.csv")
    assert {"extreme_fit", "undetermined_fit", "large_advice"} <= set(found.check)
    assert found.message.str.contains("r of 1.87").any()
    assert found.message.str.contains("advice of rule").any() == (
        words[0] in ("assess", "forecast")
    )


@pytest.mark.parametrize("name", FBAR_AGES)
def test_the_usual_fits_to_real_stocks_raise_no_doubt(name):
    stock = real_stock(name)
    assert not any(warnings_of(stock, each) for each in ("xsa", "adapt", "sca", "state_space"))


def test_a_production_fit_with_wide_limits_is_undetermined():
    assert "larger or smaller" in warnings_of(real_stock("her4"), "production")["undetermined_fit"]


def test_a_vpa_tuned_to_very_noisy_surveys_is_undetermined():
    data = known_stock(LEVELS / 2, sd=2.5)[0]
    stock = Stock("noisy", replace(data, surveys=data.surveys[:1]))
    assert "undetermined_fit" in warnings_of(stock, "adapt")


def test_xsa_says_when_it_has_another_solution():
    stock, random = real_stock("had4"), np.random.default_rng(0)
    noisy = tuple(
        replace(each, index=each.index * random.lognormal(0, 0.6, each.index.shape))
        for each in stock.data.surveys
    )
    stock = replace(stock, data=replace(stock.data, surveys=noisy))
    found = warnings_of(stock, {"name": "xsa", "f_shrinkage": False})
    assert "another solution" in found["undetermined_fit"]


@pytest.mark.parametrize(("levels", "f"), [(np.r_[LEVELS, 3.5], 3.5), ([0.002] * 20, 0.002)])
def test_an_extreme_f_is_doubted_but_not_refused(levels, f):
    stock = Stock("known", known_stock(levels)[0])
    assert "mean F" in warnings_of(stock, {"name": "vpa", "terminal_f": f})["extreme_fit"]


def test_advice_is_large_against_the_last_years_that_had_a_catch():
    data = known_stock()[0]
    data = replace(data, catch=np.r_[[900.0] * 14, 100, 80, 60, 40, 20, [0] * 6][None])
    for advice, expected in ((399, 0), (401, 1)):
        with collect_notes() as notes:
            warn_of_large_catch("The advice", advice, data)
        assert len(notes) == expected


@pytest.mark.parametrize("wrapper", ["misreporting", "aged_lengths"])
def test_a_wrapper_gives_the_reason_of_the_method_inside_it(wrapper):
    class Explained(type(Assessment.parse("xsa"))):
        def why_failed(self, status):
            return "has its own reason."

    outer = Assessment.parse({"name": wrapper, "basis": Explained()})
    assert outer.why_failed(Status.NO_SOLUTION) == "has its own reason."


@pytest.mark.parametrize("factor", [1e-3, 1, 1e3])
def test_a_last_survey_in_another_unit_is_warned_of(factor):
    data = known_stock(sd=0.2)[0]
    data.surveys[0].index[:, -1] *= factor
    assessment = Assessment.parse("laurec_shepherd").prepare(data)
    with collect_notes() as notes:
        warn_of_doubts(assessment, data, fit(assessment, data), "assessment")
    assert ("index_jump" in {each.check for each in split_notes(notes)[1]}) == (factor != 1)
