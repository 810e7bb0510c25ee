"""The scale on which parameters are searched."""

import numpy as np
import pytest

from mse.numerics.parameters import (
    ATANH,
    BETWEEN,
    HELD,
    LOG_DISTANCE,
    LOG_POWER,
    LOG_SD,
    Parameters,
    Scale,
)

PARAMETERS = Parameters(
    {
        "q": Scale(),
        "held": Scale(HELD, -9.0),
        "sd": Scale(LOG_SD, 0.01),
        "power": Scale(LOG_POWER, 0.01),
        "rho": Scale(ATANH, -0.25, 0.999),
        "distance": Scale(LOG_DISTANCE, 0.125, 0.5),
        "any": Scale(BETWEEN, -10, 10),
    }
)
THETA = np.array([-7.0, -9.0, np.log(0.3), 0.2, 0.5, 0.4, -3.0])


def test_the_search_scale_goes_there_and_back_with_the_right_slope():
    x = PARAMETERS.searched(THETA)
    theta, slope = PARAMETERS.natural(x)
    assert theta == pytest.approx(THETA)
    assert not PARAMETERS.at_limit(theta).any()
    assert slope == pytest.approx((PARAMETERS.natural(x + 1e-7)[0] - theta) / 1e-7, rel=1e-5)


@pytest.mark.parametrize(("angle", "limits"), [(0, (0.999, 1, 10)), (np.pi, (-0.25, 3, -10))])
def test_it_reaches_each_limit_with_a_zero_slope(angle, limits):
    x = np.array([0, 0, 0, 0, angle, angle, 10.0 * angle])
    theta, slope = PARAMETERS.natural(x)
    found = (*np.exp(theta[2:4]), np.tanh(theta[4]), np.exp(theta[5]), theta[6])
    assert found == pytest.approx((0.01, 0.01, *limits))
    assert slope == pytest.approx([1, 0, 0, 0, 0, 0, 0], abs=1e-12)
    assert PARAMETERS.at_limit(theta).tolist() == [False, False, *[True] * 5]
    assert np.all(np.abs(PARAMETERS.natural(PARAMETERS.lifted(x))[1][2:]) > 1e-3)


def test_a_start_beyond_a_limit_is_on_it_and_a_draw_stays_possible():
    beyond = np.array([0, 0, -20, -20, 9, 9, 30.0])
    assert PARAMETERS.at_limit(PARAMETERS.natural(PARAMETERS.searched(beyond))[0])[2:].all()
    drawn = PARAMETERS.moved(THETA, np.array([[0.1] * 7, [-20.0] * 7]))
    assert np.exp(drawn[0, 3]) == pytest.approx(1.1 * np.exp(0.2))
    assert (np.tanh(drawn[1, 4]), drawn[1, 6]) == pytest.approx((-0.25, -10))
