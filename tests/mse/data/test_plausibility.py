"""Estimates that their own data rule out are implausible, and no others are."""

from dataclasses import replace

import numpy as np
import pytest

from mse import Assessment, estimator, needs
from mse.data.belief import Belief
from mse.data.biomass_index import as_biomass
from mse.data.plausibility import judged
from mse.data.stock import Stock
from mse.errors import InputError
from mse.extending.one_replicate import take
from mse.formats.output import write_files
from mse.formats.stock_csv import stock_csv_files
from mse.histories.bootstrap import Bootstrap
from mse.histories.choice import choose_history
from mse.randomness import Draws
from mse.status import Cause, Status
from procedures.real_data.assess import assess_stock
from support import mse
from support.known_stock import LEVELS, known_stock
from support.stocks import FBAR_AGES, real_stock

TOKEN = np.r_[LEVELS[:20], 1e-5]


def believed(truth, last_year_times):
    """The truth, with each replicate's last numbers multiplied."""
    times = np.array(last_year_times, float)
    stock_n, f = (np.repeat(each, times.size, axis=0) for each in (truth.stock_n, truth.f))
    stock_n[:, -1] *= times[:, None]
    stock = replace(truth, stock_n=stock_n, f=f)
    return Belief(np.zeros(times.size, np.int8), truth.last_year, stock)


def test_each_replicate_gets_its_own_cause_whatever_the_block():
    data, truth = known_stock(size=8)
    belief = believed(truth, [1, 0.11, 0.09, 9, 30, 1e-4, 1e6, np.nan])
    found = judged(belief, data)
    assert [Cause(each).name for each in found.causes] == [
        *("NONE", "NONE", "BELOW_SURVEYS", "NONE", "ABOVE_SURVEYS"),
        *("BELOW_CATCH", "ABOVE_CATCH", "NOT_A_NUMBER"),
    ]
    assert (found.status == np.where(found.causes, Status.IMPLAUSIBLE, Status.OK)).all()
    alone = [judged(take(belief, r), take(data, r)).causes[0] for r in range(8)]
    assert alone == found.causes.tolist()


def test_one_large_haul_does_not_rule_a_fit_out():
    data, truth = known_stock()
    for survey in data.surveys:
        survey.index[:, -1, 3] *= 500
    assert judged(believed(truth, [1]), data).ok[0]


def test_a_fit_that_has_failed_keeps_its_status():
    data, truth = known_stock(size=2)
    belief = replace(believed(truth, [1e-3, 1e-3]), status=np.int8([Status.NOT_CONVERGED, 0]))
    found = judged(belief, data)
    assert found.status.tolist() == [Status.NOT_CONVERGED, Status.IMPLAUSIBLE]
    assert found.causes[0] == Cause.NONE


def test_a_collapse_that_the_surveys_show_is_plausible_even_if_its_depth_is_misjudged():
    data, truth = known_stock(size=4)
    fall = np.r_[np.ones(15), np.geomspace(1, 1e-9, 10)]
    surveys = tuple(replace(each, index=each.index * fall[:, None]) for each in data.surveys)
    data = replace(data, catch=data.catch * fall, surveys=surveys)
    truth = replace(truth, stock_n=truth.stock_n * fall[:, None])
    assert judged(believed(truth, [1, 0.03, 30, 1e4]), data).ok.tolist() == [1, 1, 1, 0]


def test_one_survey_that_agrees_clears_a_fit_and_a_missing_year_falls_back_on_the_one_before():
    data, truth = known_stock()
    good, other = data.surveys
    last = (data.years == data.last_year)[:, None]
    wild = replace(other, index=other.index * np.where(last, 1e-4, 1))
    assert judged(believed(truth, [1]), replace(data, surveys=(good, wild))).ok[0]
    assert not judged(believed(truth, [1]), replace(data, surveys=(wild,))).ok[0]
    gap = replace(good, index=np.where(last, np.nan, good.index))
    belief = believed(truth, [1])
    assert judged(belief, replace(data, surveys=(gap,))).ok[0]
    belief.at_age.stock_n[:, -2] /= 20
    assert not judged(belief, replace(data, surveys=(gap,))).ok[0]


@pytest.mark.parametrize("by_age", [True, False])
def test_an_index_of_biomass_judges_estimates_with_or_without_ages(by_age):
    data, truth = known_stock(size=3)
    data = replace(data, surveys=(as_biomass(data, data.surveys[0]),))
    belief = believed(truth, [1, 0.03, 50])
    if not by_age:
        belief = Belief(belief.status, belief.data_year, series={"ssb": belief.at_age.ssb})
    assert judged(belief, data).causes.tolist() == [0, Cause.BELOW_SURVEYS, Cause.ABOVE_SURVEYS]


@pytest.mark.parametrize(
    ("ssb", "gives", "cause"),
    [
        (1e-3, needs.STOCK_SIZE, Cause.BELOW_CATCH),
        (1e-3, needs.SMOOTHED_INDEX, Cause.NONE),
        (-1.0, needs.STOCK_SIZE, Cause.NOT_A_NUMBER),
        (5e3, needs.STOCK_SIZE, Cause.NONE),
    ],
)
def test_a_users_estimator_is_judged_like_any_other(ssb, gives, cause):
    @estimator(needs=[needs.CATCH], gives=[gives])
    def flat_stock(data):
        return {"ssb": np.full(data.n_years, ssb)}

    fit = assess_stock(Stock("known", known_stock()[0]), flat_stock())
    assert fit.belief.causes[0] == cause
    assert cause.finding in fit.failure if cause else not fit.failure


def test_the_cause_reaches_the_user_of_every_command(tmp_path, capsys):
    stock, given = Stock("known", known_stock(TOKEN)[0]), {"name": "vpa", "terminal_f": 0.5}
    write_files(tmp_path, stock_csv_files(stock))
    words = ("assessment=vpa", "assessment.terminal_f=0.5", "--out", tmp_path / "out")
    assert mse("assess", tmp_path / "stock.csv", *words) == 1
    assert "under a tenth" in " ".join(capsys.readouterr().err.split())
    assert Cause.BELOW_SURVEYS.finding in (tmp_path / "out" / "fit.csv").read_text()
    with pytest.raises(InputError, match=Cause.BELOW_SURVEYS.finding):
        choose_history(stock, Assessment.parse(given))


def test_a_refit_is_judged_against_its_own_data():
    data = known_stock()[0]
    fit = assess_stock(Stock("known", data), {"name": "vpa", "terminal_f": 0.5})
    other = known_stock(np.r_[LEVELS[:24], 1e-5])[0]
    refit = Bootstrap(data, fit.assessment, fit.belief).refit(other, Draws(1, range(1)))
    assert not fit.failure and refit.status[0] == Status.IMPLAUSIBLE


@pytest.mark.parametrize("name", FBAR_AGES)
def test_no_usual_fit_to_a_real_stock_is_ruled_out(name):
    stock = real_stock(name)
    methods = ("xsa", "laurec_shepherd", "vpa", "adapt", "sca", "state_space", "delury")
    assert [each for each in methods if assess_stock(stock, each).failure] == []


def test_a_young_survey_cannot_vouch_for_a_stock_that_the_fit_emptied():
    data, truth = known_stock(np.r_[LEVELS[:18], [1e-7] * 7], m=0.2)
    old, young = data.surveys
    data = replace(data, surveys=(old, young.since(data.first_year + 16)))
    stock_n, f = truth.stock_n.copy(), truth.f.copy()
    stock_n[:, 18:], f[:, 17], f[:, 18:] = 1e-5 * stock_n[:, 18:], 12.0, 1e5 * f[:, 18:]
    belief = Belief(np.zeros(1, np.int8), truth.last_year, replace(truth, stock_n=stock_n, f=f))
    assert judged(belief, data).causes[0] == Cause.BELOW_SURVEYS
