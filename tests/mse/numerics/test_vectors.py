"""The vector functions against numpy's."""

import numba
import numpy as np
import pytest

from mse.numerics import vectors


@numba.njit
def exp_and_log(x):
    exps, logs = np.empty(x.size), np.empty(x.size)
    for i in range(0, x.size, vectors.LANES):
        vectors.store(exps, i, vectors.exp(vectors.load(x, i)))
        vectors.store(logs, i, vectors.log(vectors.load(x, i)))
    return exps, logs


def test_exp_and_log_are_right_to_the_last_digit_but_one():
    rng = np.random.default_rng(0)
    x = np.hstack([rng.uniform(-700, 700, 4000), rng.normal(0, 1, 4000)])
    assert exp_and_log(x)[0] == pytest.approx(np.exp(x), rel=5e-16, abs=0)
    x = np.hstack([np.exp(x), 1 + rng.normal(0, 1e-9, 800)])
    assert exp_and_log(x)[1] == pytest.approx(np.log(x), rel=7e-16, abs=0)


def test_what_has_no_value_is_never_an_ordinary_number():
    exps, logs = exp_and_log(np.array([np.nan, np.inf, -np.inf, 0.0, -1.0, 1e4, -1e4, 1.0]))
    assert np.isnan(logs).tolist() == [True] * 5 + [False, True, False]
    assert np.isnan(exps[0])
    assert min(exps[[1, 5]]) > 1e307 > 1e-307 > max(exps[[2, 6]]) > 0
