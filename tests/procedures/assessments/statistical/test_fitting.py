"""The search scale, and the usual keys."""

import numpy as np
import pytest

from procedures.assessments.statistical.fitting.keys import keys_by_age
from procedures.assessments.statistical.fitting.parameters import Parameters


def test_the_search_scale_reaches_its_limits_with_a_zero_slope():
    parameters = Parameters(["q", "sd", "rho"], np.array([0, 0.01, 0]), -0.25)
    theta = np.array([-7.0, np.log(0.3), 0.5])
    assert parameters.natural(parameters.searched(theta))[0] == pytest.approx(theta)
    assert not parameters.at_limit(theta).any()
    for angle, rho in ((0.0, 0.999), (np.pi, -0.25)):
        x = np.array([0.0, 0.0, angle])
        limit, slope = parameters.natural(x)
        assert (np.exp(limit[1]), np.tanh(limit[2])) == pytest.approx((0.01, rho))
        assert slope == pytest.approx([1, 0, 0], abs=1e-12)
        assert parameters.at_limit(limit).tolist() == [False, True, True]
        assert np.all(np.abs(parameters.natural(parameters.lifted(x))[1]) > 1e-3)


def test_sparse_ages_share_a_key():
    assert keys_by_age(np.array([9, 9, 9, 9]), 5) == (5, 6, 7, 7)
    assert keys_by_age(np.array([0, 9, 9, 9, 1])) == (0, 0, 1, 1, 1)
    assert keys_by_age(np.array([2])) == (0,)
