import numpy as np

from mse.population.back_calculation import back_from_survivors
from support.known_stock import known_stock
from support.stocks import worst


def test_true_survivors_give_the_true_past_and_an_empty_cohort_keeps_its_f():
    data, truth = known_stock()
    catch, m = np.array(data.catch_n[0]), np.array(data.biology.m[0])
    n, f = (truth.stock_n * np.exp(-truth.f - m))[0], np.full(m.shape, 9.0)
    n[-1, 1], plus_group = 0, n[:, -1].copy()
    back_from_survivors(catch, m, n, 7, True, 0, 24, n, f)
    expected_n, expected_f = truth.stock_n[0].copy(), truth.f[0].copy()
    expected_n[[23, 24], [0, 1]], expected_n[:, -1] = 0, plus_group
    expected_f[[23, 24], [0, 1]] = expected_f[:, -1] = 9
    assert worst(n, expected_n) < 1e-12 and worst(f, expected_f) < 1e-12
