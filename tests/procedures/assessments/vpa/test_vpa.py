import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq
from scipy.stats import linregress

from mse.errors import InputError
from mse.notes import collect_notes
from mse.status import Status
from procedures.assessments.vpa.catch_curve import CatchCurve
from procedures.assessments.vpa.cohorts.catch_curves import (
    chapman_robson_z,
    heincke_z,
    regression_z,
)
from procedures.assessments.vpa.vpa import VPA
from support import shared
from support.known_stock import LEVELS, SELECTION, known_stock, observations
from support.stocks import by_year_and_age, fit, reference_stock, worst

# Winters (1988), tables 1 and 3: one cohort from age 3 to 17, with M = 0.2.
COHORT_CATCH = [3097, 4710, 8129, 7747, 3337, 3082, 1005, 1066, 349, 294, 120, 43, 17, 12, 6]


def one_cohort(**settings):
    data = observations(np.tile(COHORT_CATCH, (15, 1)), first_age=3)
    stock = fit(VPA(terminal_f=0.5, **settings), data).at_age
    return np.diag(stock.stock_n[0]), np.diag(stock.f[0])


@pytest.mark.parametrize("case", ["ple4-vpa", "had4-vpa"])
def test_files_9_and_10_give_the_n_and_f_of_flassess(case):
    folder = shared(f"reference/vpa/{case}")
    settings = json.loads((folder / "settings.json").read_text())
    data = reference_stock(shared(f"stocks/{settings['stock']}"), settings).data
    belief = fit(VPA(oldest_f=folder / "fo.dat", terminal_f=folder / "fn.dat"), data)
    assert belief.ok[0]
    assert worst(belief.at_age.stock_n[0], by_year_and_age(folder / "stock_n.csv")) < 1e-10
    assert worst(belief.at_age.f[0], by_year_and_age(folder / "harvest.csv")) < 1e-10


F_FOR_8_FISH = brentq(lambda f: f / (f + 0.2) * -np.expm1(-f - 0.2) - 6 / 8, 1, 2)
"""The F at which 6 of the cohort's last 8 fish are caught."""


def test_the_exact_vpa_of_winters_cohort():
    table = pd.read_csv(shared("reference/cafsac-88-61/spa_cohort.csv"))
    n, f = one_cohort(oldest_f=F_FOR_8_FISH)
    assert list(table.catch) == COHORT_CATCH and n[-1] == pytest.approx(8, abs=1e-3)
    np.testing.assert_allclose(n, table.N, atol=9, rtol=0)
    np.testing.assert_allclose(f[:9], table.F[:9], atol=0.001, rtol=0)


def test_the_methods_of_jones_and_pope_on_winters_cohort():
    table = pd.read_csv(shared("reference/cafsac-88-61/spa_jones_pope.csv"))
    n, f = one_cohort(oldest_f=0.8)
    assert worst(n[:10], table.jones_N[:10]) < 0.005 and worst(n, table.jones_N) < 0.022
    np.testing.assert_allclose(f[:-1], table.jones_F[:-1], atol=0.011, rtol=0)
    n, f = one_cohort(oldest_f=F_FOR_8_FISH, exact_catch_equation=False)
    assert worst(n[:11], table.pope_N[:11]) < 0.0015 and worst(n, table.pope_N) < 0.008
    np.testing.assert_allclose(f[:13], table.pope_F[:13], atol=0.002, rtol=0)


def test_true_terminal_fs_recover_the_truth():
    data, truth = known_stock()
    stock = fit(VPA(terminal_f=tuple(truth.f[0, -1, :6])), data).at_age
    assert worst(stock.stock_n, truth.stock_n) < 1e-10 and worst(stock.f, truth.f) < 1e-10


@pytest.mark.parametrize("method", [VPA(), VPA(terminal_f=0.4), CatchCurve()])
def test_a_steady_f_is_recovered_without_being_given(method):
    data, truth = known_stock([*LEVELS[:15], *[0.4] * 6], m=0.2)
    belief = fit(method, data)
    assert belief.ok[0] and worst(belief.at_age.stock_n, truth.stock_n) < 1e-7


def test_a_catch_curve_allows_for_changing_m_to_first_order():
    data, truth = known_stock([*LEVELS[:15], *[0.4] * 6])
    assert worst(fit(CatchCurve(), data).at_age.stock_n, truth.stock_n) < 2e-3


def test_the_oldest_age_takes_a_given_f_or_a_ratio_of_younger_ones():
    method = VPA(terminal_f=0.3, oldest_f={2005: 0.9}, oldest_f_ages=2, oldest_f_ratio=0.8)
    f = fit(method, known_stock()[0]).at_age.f[0]
    expected = 0.8 * f[:, 4:6].mean(axis=1)
    expected[4] = 0.9
    np.testing.assert_allclose(f[:, 6], expected, rtol=1e-12)
    np.testing.assert_array_equal(f[:, 7], f[:, 6])


def test_a_zero_terminal_catch_hands_its_f_down_the_cohort():
    data = observations([[10, 30, 5], [40, 20, 0], [0, 25, 8]], m=0)
    with collect_notes() as notes:
        stock = fit(VPA(terminal_f=(0.1, np.log(2)), oldest_f=np.log(4)), data).at_age
    assert "1999, 2002 end in a zero catch" in notes[0]
    # 30 fish are three quarters of 40, and the other 10 live on.
    assert (stock.stock_n[0, 0, 1], stock.stock_n[0, 1, 2]) == pytest.approx((40, 10))
    assert stock.f[0, 1, 2] == 0
    assert stock.stock_n[0, 2, 0] == pytest.approx(np.sqrt(stock.stock_n[0, :2, 0].prod()))


def test_a_closed_fishery_does_not_look_like_an_empty_sea():
    data, truth = known_stock([*LEVELS[:20], 0, 0])
    stock = fit(VPA(terminal_f=tuple(LEVELS[19] * SELECTION[:6])), data).at_age
    assert worst(stock.stock_n[0, -1, 2:], truth.stock_n[0, -1, 2:]) < 1e-9
    assert not stock.f[0, -2:].any()
    nothing = replace(data, catch_n=data.catch_n * 0)
    assert fit(VPA(), nothing).status[0] == Status.TOO_FEW_DATA


def test_catches_that_rise_with_age_give_no_catch_curve():
    data = observations(np.tile([1, 2, 4, 8, 16, 32], (8, 1)))
    assert fit(CatchCurve(curve_ages=(3, 6)), data).status[0] == Status.NO_SOLUTION


def test_each_estimator_of_z_is_exact_in_equilibrium():
    numbers = np.exp(-0.7 * np.arange(6))
    assert regression_z(numbers)[0] == pytest.approx(0.7)
    numbers[-1] /= -np.expm1(-0.7)
    assert (heincke_z(numbers), chapman_robson_z(numbers)) == pytest.approx((0.7, 0.7))


def test_the_standard_error_of_a_catch_curve_is_that_of_a_regression():
    numbers = np.array([90, 60, 0, 11, 9, 2.0])
    line = linregress([0, 1, 3, 4, 5], np.log(numbers[numbers > 0]))
    assert regression_z(numbers) == pytest.approx((-line.slope, line.stderr, 5))


@pytest.mark.parametrize(
    ("method", "message"),
    [
        (VPA(terminal_f=(0.1, 0.2)), "terminal_f has 2 values"),
        (VPA(oldest_f={1900: 0.2}), "oldest_f has none of the years"),
        (VPA(oldest_f_ages=7), "only 6 ages"),
        (VPA(terminal_f="absent.dat"), "absent.dat"),
        (CatchCurve(curve_ages=(5, 8)), "curve_ages"),
    ],
)
def test_settings_that_do_not_fit_the_data_are_refused(method, message):
    with pytest.raises(InputError, match=message):
        method.prepare(known_stock()[0])


def test_the_two_terminal_files_cannot_be_swapped(tmp_path):
    (tmp_path / "fo.dat").write_text("F\n1 9\n2001 2002\n1 8\n5\n0.3\n0.4\n")
    with pytest.raises(InputError, match="has type 9 and layout 5"):
        VPA(terminal_f=tmp_path / "fo.dat").prepare(known_stock()[0])
