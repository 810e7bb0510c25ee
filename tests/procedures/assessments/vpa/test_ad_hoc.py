from dataclasses import replace

import numpy as np
import pytest

from mse.data.survey import Survey
from mse.data.yearly import on_years_and_ages
from mse.errors import InputError
from mse.numerics.taper import taper
from mse.population.catch_equation import baranov
from mse.status import Status
from procedures.assessments.vpa.cohorts.terminal_f.diagnostics import standard_errors
from procedures.assessments.vpa.hybrid import Hybrid
from procedures.assessments.vpa.laurec_shepherd import LaurecShepherd
from support import irish_sea_cod as cod
from support.known_stock import known_stock, observations
from support.stocks import FBAR_AGES, fit, real_stock, tables, worst

LN2 = np.log(2)
GUIDE = {"f_shrinkage_se": 0.5, "taper_years": 20}
BY_HAND = {"oldest_f": LN2, "f_shrinkage": False, "min_points": 3, "taper_years": None}


def worked_case(*more):
    """With M = 0 and F = ln 2 at age 3, N is 1600, 200, 100 and then 1200, 800, 100.

    At age 2, q = F U / C is ln 2 and then 4 ln 2. Their geometric mean gives the last year
    F = 2 ln 2 x 300 / 600, so N = 600. At age 1, q is ln 2 twice, so F = ln 2 x 750 / 375.
    """
    index = np.array([[[800, 100], [600, 1200], [375, 600.0]]])
    catches = [[800, 100, 50], [600, 600, 50], [750, 300, 100]]
    return observations(catches, m=0, surveys=[Survey("steady", 2001, index, (1, 2)), *more])


def test_laurec_shepherd_worked_by_hand():
    stock = fit(LaurecShepherd(**BY_HAND), worked_case()).at_age
    expected = [[1600, 200, 100], [1200, 800, 100], [1000, 600, 200]]
    np.testing.assert_allclose(stock.stock_n[0], expected, rtol=1e-8)
    at_age_2 = tables(LaurecShepherd(**BY_HAND), worked_case())["catchability"].iloc[1]
    # The residuals are -ln 2, ln 2 and 0, so the variance is 2 (ln 2)^2 / 2 x (1 + 1/3).
    assert (at_age_2.log_q, at_age_2.se) == pytest.approx((np.log(2 * LN2), LN2 * np.sqrt(4 / 3)))


def test_hybrid_worked_by_hand():
    # At age 2 its q is ln 2, 2 ln 2, and so next 4 ln 2. Then F = 4 ln 2 x 300 / 1200.
    rising = Survey("rising", 2001, np.array([[[100], [600], [1200.0]]]), (2, 2))
    found = tables(Hybrid(trend_fleets=["rising"], **BY_HAND), worked_case(rising))
    assert found["terminal_f"].f.tolist() == pytest.approx([2 * LN2, LN2])
    row = found["catchability"].iloc[-1]
    assert (row.slope, row.log_q, row.raised_f) == pytest.approx((LN2, np.log(4 * LN2), LN2))


def test_the_printed_example_of_the_guide():
    # The catches of 1981 are made up. Its F has converged, so only its residuals matter.
    f = np.vstack([cod.TUNED_F[:1], cod.TUNED_F])
    catches = np.vstack([cod.catches()[:1], cod.catches()])
    z = f[0] + 0.2
    survivors = catches[1, 1:] * (f[1, 1:] + 0.2) / f[1, 1:] / -np.expm1(-f[1, 1:] - 0.2)
    catches[0, :-1] = survivors * (f[0] / z * np.expm1(z))[:-1]
    mean_n = (catches / f)[None]
    surveys = [
        Survey("UK", 1981, mean_n[:, :, :5] * np.exp(cod.UK_RESIDUALS), (1, 5)),
        Survey("NI", 1984, mean_n[:, 3:, 1:5] * np.exp(cod.NI_RESIDUALS), (2, 5)),
    ]
    data = observations(catches, surveys=surveys, first_year=1981)
    assert worst(fit(LaurecShepherd(**GUIDE), data).at_age.f[0, 1:], cod.TUNED_F) < 0.01
    found = tables(LaurecShepherd(**GUIDE), data)
    fleets, ages = found["catchability"], found["terminal_f"]
    printed = [0.489, 0.37, 0.358, 0.369, 0.396, 0.3, 0.124, 0.22, 0.244]
    np.testing.assert_allclose(fleets.se, printed, atol=0.004)
    printed = [0.1466, 1.1395, 1.5558, 0.9281, 1.5575, 1.0071, 1.1897, 1.3071, 1.2497]
    assert worst(fleets.raised_f, printed) < 0.01
    np.testing.assert_allclose(fleets.slope[:2], [0.0861, 0.00412], atol=1e-3)
    np.testing.assert_allclose(fleets.slope_se[:2], [0.0416, 0.0383], atol=1e-3)
    np.testing.assert_allclose(ages.internal_se, [0.489, 0.233, 0.118, 0.189, 0.208], atol=0.003)
    np.testing.assert_allclose(ages.external_se, [0, 0.0547, 0.0811, 0.141, 0.0908], atol=0.004)


def test_the_printed_standard_errors_at_age_2():
    found = standard_errors(np.log([1.1395, 1.0071]), np.array([0.37, 0.3]) ** 2, 4.0)
    assert list(found.values()) == pytest.approx([0.233, 0.0547, 0.233, 0.055], abs=5e-4)


@pytest.mark.parametrize(
    ("method", "creep"), [(LaurecShepherd(f_shrinkage=False), 0), (Hybrid(f_shrinkage=False), 0.05)]
)
def test_exact_surveys_recover_the_truth(method, creep):
    data, truth = known_stock(creep=creep)
    belief = fit(method, data)
    assert belief.ok[0] and worst(belief.at_age.stock_n, truth.stock_n) < 1e-6


def assert_tuned(method, data):
    """The fit obeys the catch and survival equations, and its last F those of the tuning."""
    method = method.prepare(data)
    belief, ages = fit(method, data), data.ages
    assert belief.ok[0]
    oldest = ages.oldest_true - ages.first
    n, f = belief.at_age.stock_n[0, :, : oldest + 1], belief.at_age.f[0, :, : oldest + 1]
    catch, m = data.catch_n[0, :, : oldest + 1], data.biology.m[0, : data.n_years, : oldest + 1]
    assert worst(baranov(n, f, m), catch) < 1e-10
    assert worst((n * np.exp(-f - m))[:-1, :-1], n[1:, 1:]) < 1e-10
    caught = (catch[:, -1 - method.oldest_f_ages :] > 0).all(axis=1)
    assert worst(f[caught, -1], f[caught, -1 - method.oldest_f_ages : -1].mean(axis=1)) < 1e-10

    t, years = taper(data.n_years, method.taper_years, 3), data.years - data.last_year
    for a in np.flatnonzero(catch[-1, :oldest]):
        recent = f[-6:-1, a][catch[-6:-1, a] > 0]
        logs, weights = [np.log(recent.mean())], [method.f_shrinkage_se**-2]
        for survey in data.surveys:
            index = on_years_and_ages(survey, data.years, ages.values)[0, :, a]
            there = (index > 0) & (catch[:, a] > 0) & (t > 0)
            if there.sum() < 5 or not there[-1]:
                continue
            degree = int(survey.name in getattr(method, "trend_fleets", ()))
            share, w = index[there] / catch[there, a], t[there]
            x = np.log(f[there, a] * share)
            line, cov = np.polyfit(years[there], x, degree, w=np.sqrt(w), cov="unscaled")
            spread = w @ (x - np.polyval(line, years[there])) ** 2 / (w.size - 1 - degree)
            logs.append(line[-1] - np.log(share[-1]))
            weights.append(1 / (spread * (1 + cov[-1, -1])))
        assert np.log(f[-1, a]) == pytest.approx(np.average(logs, weights=weights), abs=1e-8)


def test_a_tapered_hybrid_fit_obeys_its_equations():
    assert_tuned(Hybrid(**GUIDE), known_stock(sd=0.3, creep=0.05)[0])


def test_unmodelled_creep_makes_f_look_low():
    data, truth = known_stock(sd=0.05, creep=0.05)
    crept = fit(LaurecShepherd(), replace(data, surveys=data.surveys[1:])).at_age.fbar[0, -1]
    assert crept < 0.8 * truth.fbar[0, -1]


@pytest.mark.parametrize("method", [LaurecShepherd(), Hybrid()], ids=lambda x: x.label)
@pytest.mark.parametrize("name", FBAR_AGES)
def test_the_default_fit_of_a_real_stock_obeys_its_equations(name, method):
    data = real_stock(name).data
    if (name, method.label) == ("whb", "hybrid"):
        with pytest.raises(InputError, match="needs two fleets"):
            method.prepare(data)
        return
    assert_tuned(method, data)


def test_a_replicate_without_its_last_survey_fails_alone():
    data = known_stock(sd=0.2, size=3)[0]
    for survey in data.surveys:
        survey.index[1, -1] = np.nan
    assert fit(LaurecShepherd(), data).status.tolist() == [0, Status.TOO_FEW_DATA, 0]


def test_an_f_that_sinks_to_zero_is_a_failure():
    data = known_stock(sd=0.05, creep=0.6)[0]
    data = replace(data, surveys=data.surveys[1:])
    assert fit(LaurecShepherd(f_shrinkage=False), data).status[0] == Status.NO_SOLUTION


@pytest.mark.parametrize(
    ("method", "message"),
    [
        (Hybrid(trend_fleets=["survey", "fleet"]), "a trend in every fleet"),
        (Hybrid(trend_fleets=["flet"]), "Did you mean 'fleet'"),
        (LaurecShepherd(taper_years=4), "no survey has 5 values"),
    ],
)
def test_settings_that_do_not_fit_the_data_are_refused(method, message):
    with pytest.raises(InputError, match=message):
        method.prepare(known_stock()[0])
