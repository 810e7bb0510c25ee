from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from mse.data.advice import Advice
from mse.data.belief import Belief
from mse.errors import InputError
from procedures.forecasting.outlook import AgeOutlook
from procedures.forecasting.short_term import Forecast
from support.made_up import made_up_stock

F, TAC = np.array([0.3]), Advice(np.array([500.0]))


@pytest.fixture(scope="module")
def seen():
    """Catches that end a year before the estimates, whose F and weights differ in every year."""
    stock, random = made_up_stock(), np.random.default_rng(1)
    own = stock.assessed
    biology = replace(
        own.biology, stock_wt=own.biology.stock_wt * random.uniform(0.8, 1.2, own.f.shape)
    )
    own = replace(
        own,
        f=own.f * random.uniform(0.5, 1.5, own.f.shape),
        stock_n=own.stock_n * random.lognormal(0, 0.6, own.f.shape),
        biology=biology,
    )
    data = replace(stock.data.until(own.last_year - 1), biology=biology)
    return data, Belief(np.zeros(1, np.int8), data.last_year, own)


def without_that_year(data, belief):
    return data.until(data.last_year), replace(belief, at_age=belief.history())


def test_the_year_in_progress_takes_its_estimated_f_and_later_years_their_advice(seen):
    forecast, (data, belief) = Forecast(intermediate_year="estimated_f"), seen
    (now, fbar), (then, later), _ = forecast.through(forecast.start(*seen, 4), belief, [TAC, TAC])
    np.testing.assert_array_equal(now.stock_n, belief.at_age.stock_n[:, -1])
    assert fbar == belief.at_age.fbar[:, -1]
    assert then.catch(later) == pytest.approx(500)
    data, belief = without_that_year(*seen)
    (_, fbar), _ = forecast.through(forecast.start(data, belief, 3), belief, [TAC])
    assert fbar == belief.at_age.fbar[:, -1]


@pytest.mark.parametrize(("skip", "years"), [(0, slice(-3, None)), (1, slice(-4, -1))])
def test_windows_can_end_in_the_year_in_progress(seen, skip, years):
    forecast = Forecast(windows_end="year_in_progress", biology_years=4, selectivity_skip=skip)
    own, schedule = seen[1].at_age, forecast.outlook(*seen, [TAC]).schedule
    f = own.f[:, years].mean(axis=1)
    np.testing.assert_allclose(schedule.selectivity, f / own.ages.mean_f(f))
    np.testing.assert_allclose(schedule.stock_wt, own.biology.stock_wt[:, -4:].mean(axis=1))

    schedule = forecast.outlook(*without_that_year(*seen), [TAC]).schedule
    f = own.f[:, years.start : -1].mean(axis=1)
    np.testing.assert_allclose(schedule.selectivity, f / own.ages.mean_f(f))
    np.testing.assert_allclose(schedule.stock_wt, own.biology.stock_wt[:, -4:-1].mean(axis=1))


@pytest.mark.parametrize(
    ("settings", "years"),
    [
        ({"recruitment_years": [2003, 2006]}, slice(3, 7)),
        ({"recruitment_years": [2003, None]}, slice(3, -3)),
        (
            {
                "recruitment_years": [2003, None],
                "recruitment_skip": 0,
                "windows_end": "year_in_progress",
            },
            slice(3, None),
        ),
    ],
)
def test_recruits_come_from_the_chosen_years(seen, settings, years):
    past = seen[1].at_age.recruits[0, years]
    for recruits, centre in (("resampled", np.median), ("geometric_mean", np.mean)):
        outlook = Forecast(recruits=recruits, **settings).outlook(*seen, [TAC])
        expected = centre(past) if recruits == "resampled" else np.exp(centre(np.log(past)))
        assert outlook.stock_n[0, 0] == pytest.approx(expected)


@pytest.mark.parametrize("drawn", [1, 2, 3])
def test_medians_are_those_of_every_combination_of_past_recruits(seen, drawn):
    forecast = Forecast(recruits="resampled", recruitment_years=11)
    given = [Advice(F, "f")] * drawn
    outlook, start = forecast.outlook(*seen, given), forecast.start(*seen, drawn + 2)
    classes = np.array(list(product(seen[1].at_age.recruits[0, -14:-3], repeat=drawn))).T
    fbar = np.full(classes.shape[1], 0.3)
    every = AgeOutlook(start.stock_n + 0 * fbar[:, None], start.schedules, tuple(classes), True)
    for _ in given:
        every = every.next_year(fbar)
    for name in ("catch", "ssb"):
        exact = np.median(getattr(every, name)(fbar))
        assert getattr(outlook, name)(F) == pytest.approx(exact, rel=1e-12 if drawn == 1 else 0.01)
    if drawn > 2:  # The sum of the medians would be further off.
        exact = np.median(every.catch(fbar))
        assert abs(outlook.catch(F) - exact) < abs(AgeOutlook.catch(outlook, F) - exact)
    assert outlook.fbar_for(outlook.catch(F), 3) == pytest.approx(F, rel=1e-9)


def test_profiles_resample_all_but_the_estimated_class(seen):
    forecast = Forecast(recruits="resampled", recruitment_years=[2003, 2005])
    draws = [forecast.start(*seen, 2, np.full((1, 2), each)) for each in (-2, 0, 2)]
    assert [x.recruits[0][0] for x in draws] == sorted(seen[1].at_age.recruits[0, 3:6])
    assert {x.stock_n[0, 0] for x in draws} == {seen[1].at_age.recruits[0, -1]}


@pytest.mark.parametrize("years", [[1990, None], [2003, 2090], [2090, None], [2005, 2003], [2003]])
def test_years_that_the_data_lack_are_refused(seen, years):
    with pytest.raises(InputError, match="recruitment_years"):
        Forecast(recruitment_years=years).check(seen[0])
