"""The variants of rfb, rb and chr, on data small enough to work by hand."""

import numpy as np
import pytest

from mse.data.stock import Stock
from mse.errors import InputError
from procedures.assessments.indicators.index import Index
from procedures.real_data.assess import assess_stock
from support.loops import loop
from support.made_up import made_up_stock
from support.yearly_data import advice_on, factors_of, yearly_data

INDEX = [2, 8, 6, 10, 8, 12, 6, 1]
CATCH = [10, 20, 30, 40, 50, 60, 70, 80]
SAMPLES = [[9, 1, 0, 0]] * 5 + [[0, 0, 0, 1], [0, 0, 1, 0], [0, 1, 0, 0]]
DATA = yearly_data(INDEX, CATCH, lengths=SAMPLES)
RFB = {"lc": 20, "lref": 25, "multiplier": 1}


def factors(name="rfb", last_advice=100, **settings):
    own = RFB if name == "rfb" else {}
    return factors_of(advice_on(DATA, name, {"initial_advice": last_advice}, **own | settings))


def test_each_lag_moves_its_own_factor_and_not_the_trigger():
    found = factors(index_lag=1, length_lag=1, base="recent_catch", catch_years=1, catch_lag=1)
    expected = {"base": 70, "r": 9 / 8, "f": 30 / 25, "index": 6, "trigger": 1.4, "b": 1}
    assert {key: found[key] for key in expected} == pytest.approx(expected)
    assert (found["uncapped"], found["advice"]) == pytest.approx((94.5, 84))


def test_windows_and_exponents():
    windows = {"recent_years": 1, "earlier_years": 2, "length_years": 3}
    found = factors(**windows, r_exponent=0.5, f_exponent=2, b_exponent=3)
    assert [found[x] for x in "rfb"] == pytest.approx([1 / 3, (30 / 25) ** 2, 1.4**-3])
    assert factors("rb", base="recent_catch", catch_years=2, catch_lag=2)["base"] == 55


@pytest.mark.parametrize(
    ("when", "above_trigger", "below_trigger"),
    [("conditional", 70, 2.5), ("always", 70, 70), ("never", 5, 2.5)],
)
def test_when_the_cap_holds(when, above_trigger, below_trigger):
    rule = {"harvest_rate": 10, "cap_when": when}
    assert factors("chr", trigger=1, **rule)["advice"] == pytest.approx(above_trigger)
    assert factors("chr", trigger=2, **rule)["advice"] == pytest.approx(below_trigger)


def test_the_cap_stays_lifted_when_b_is_left_out_of_the_product():
    assert factors("chr", trigger=2, harvest_rate=10, b_exponent=0)["advice"] == pytest.approx(5)


def test_the_cap_may_start_from_the_advice_while_the_catch_is_scaled():
    rule = {"base": "recent_catch", "catch_years": 1, "trigger": 1, "multiplier": 0}
    assert factors(**rule)["advice"] == pytest.approx(0.7 * 80)
    assert factors(**rule, cap_from="last_advice")["advice"] == pytest.approx(0.7 * 100)


def test_the_years_of_the_trigger_and_of_first_capture():
    assert factors(trigger_years=[2002, 2006])["trigger"] == pytest.approx(1.4 * 6)
    assert factors(lc=None)["lc"] == 10
    assert factors(lc=None, lc_years=[2006, 2007], length_lag=1)["lc"] == 30


def test_in_the_loop_the_trigger_follows_its_years_as_they_come():
    meetings, rule = [], {"name": "rb", "trigger_years": [2020, 2027], "multiplier": 2}
    model = {"name": "life_history", "species": "cod"}
    loop(20, 6, watch=meetings.append, operating_model=model, rule=rule, interval=1)
    for meeting in meetings:
        seen = meeting.belief.series["index"][:, 2020 - 2001 : 2028 - 2001]
        trigger = meeting.decision.advice.factors["trigger"]
        np.testing.assert_allclose(trigger, 1.4 * seen.min(axis=1))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"trigger_years": [1990, 1995]}, "no survey has any of the years 1990 to 1995"),
        ({"trigger_years": [2001, 2005], "trigger": 2}, "trigger or trigger_years"),
        ({"lc_years": [2001, 2005]}, "lc or lc_years"),
        ({"lc": None, "lc_years": [1990, 2005]}, "the samples cover 2001 to 2008"),
        ({"catch_lag": 1}, "need base=recent_catch"),
        ({"index_lag": 4}, "the series is too short"),
        ({"length_lag": 8}, "can give no advice"),
        ({"base": "recent_catch", "catch_lag": 8}, "no earlier advice or recent catch"),
    ],
)
def test_variants_that_the_data_cannot_serve_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        factors(**settings)


def test_an_index_of_some_ages_of_a_real_survey_in_catch_weights():
    data = made_up_stock().data
    survey, method = data.surveys[0], Index(ages=(2, 4), weight_at_age="catch")
    belief = assess_stock(Stock("stock", data), method.replace(survey=survey.name)).belief
    numbers = survey.index[0, :, 2 - survey.ages[0] : 5 - survey.ages[0]]
    weights = data.biology.catch_wt[0, survey.first_year - data.first_year :, data.ages.span(2, 4)]
    np.testing.assert_allclose(belief.series["index"][0], (numbers * weights).sum(axis=1))
    with pytest.raises(InputError, match="has no ages"):
        method.prepare(DATA)
