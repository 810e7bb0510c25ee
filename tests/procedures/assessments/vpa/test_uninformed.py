"""A cohort that neither catch nor survey informs is average, and no failed year class."""

from dataclasses import replace

import numpy as np
import pytest

from mse import Assessment
from mse.notes import collect_notes
from support.known_stock import LEVELS, known_stock
from support.stocks import fit


def unsurveyed(data, years=1, ages=1):
    """The data without the last years' indices of the youngest ages."""
    surveys = [replace(each, index=each.index.copy()) for each in data.surveys]
    for each in surveys:
        each.index[:, -years:, :ages] = np.nan
    return replace(data, surveys=tuple(surveys))


def with_last_recruits_caught(data, catch):
    catch_n = data.catch_n.copy()
    catch_n[-1, -1, 0] = catch
    return replace(data, catch_n=catch_n)


def geometric_mean(values):
    return np.exp(np.log(values).mean())


@pytest.mark.parametrize("name", ["xsa", "laurec_shepherd", "adapt", "vpa", "separable"])
@pytest.mark.parametrize("catch", [0, 0.01])
def test_unsurveyed_recruits_with_next_to_no_catch_are_average(name, catch):
    data = with_last_recruits_caught(unsurveyed(known_stock(m=0.2)[0]), catch)
    with collect_notes() as notes:
        belief = fit(Assessment.parse(name), data)
    recruits = belief.at_age.stock_n[0, :, 0]
    assert belief.ok.all()
    assert recruits[-1] == pytest.approx(geometric_mean(recruits[-11:-1]), rel=0.3)
    if catch or name in ("xsa", "separable"):
        assert recruits[-1] == pytest.approx(geometric_mean(recruits[-11:-1]), rel=1e-4)
        assert any("aged 1 in 2025" in each and "a guess" in each for each in notes)


def test_xsa_carries_unsurveyed_cohorts_through_a_closure():
    data, truth = known_stock(np.r_[LEVELS[:18], 0, 0], m=0.2)
    stock = fit(Assessment.parse("xsa"), unsurveyed(data, years=3, ages=7)).at_age
    n, f = stock.stock_n[0], stock.f[0]
    assert n[-2, 0] == pytest.approx(geometric_mean(n[-12:-2, 0]))
    assert n[-2, 1] == pytest.approx(geometric_mean(n[-12:-2, 1]))  # It was caught once.
    np.testing.assert_allclose(n[1:, 1:7], (n * np.exp(-f - 0.2))[:-1, :6])
    assert f.max() < 1.2 * truth.f.max()


def test_xsa_believes_a_survey_of_uncaught_recruits():
    data, truth = known_stock(m=0.2)
    stock = fit(Assessment.parse("xsa"), with_last_recruits_caught(data, 0)).at_age
    assert stock.stock_n[0, -1, 0] == pytest.approx(truth.stock_n[0, -1, 0], rel=0.1)


def test_xsa_notes_a_cohort_that_only_shrinkage_could_have_estimated():
    with collect_notes() as notes:
        Assessment.parse({"name": "xsa", "f_shrinkage": False}).prepare(
            unsurveyed(known_stock()[0])
        )
    assert any("aged 1 in 2025" in each and "their last catch" in each for each in notes)


def test_adapt_takes_unsurveyed_recruits_of_a_token_year_as_average():
    data = unsurveyed(known_stock(np.r_[LEVELS[:18], 1e-5], m=0.2)[0])
    recruits = fit(Assessment.parse("adapt"), data).at_age.stock_n[0, :, 0]
    assert recruits[-1] == pytest.approx(geometric_mean(recruits[-11:-1]), rel=1e-3)
