import numpy as np
import pytest

from mse.numerics.line_fit import Line, moments

X, Y = np.array([0.0, 1, 3, 4, 7, np.nan]), np.array([1.0, 2.5, 2, 6, 7, np.nan])
WEIGHTS = np.array([0.2, 1, 0.5, 2, 1, 0])


def test_each_slope_and_the_variance_of_a_prediction_are_numpys():
    x, y, root = X[:-1], Y[:-1], np.sqrt(WEIGHTS[:-1])
    forward, covariance = np.polyfit(x, y, 1, w=root, cov="unscaled")
    backward = np.polyfit(y, x, 1, w=root)[0]
    line = Line.fit(X, Y, WEIGHTS)
    assert (line.slope, line.at(0.0)) == pytest.approx(tuple(forward))
    assert line.squares == pytest.approx(np.sum((root * (y - np.polyval(forward, x))) ** 2))
    assert line.prediction_factor(9.0) == pytest.approx(1 + [9, 1] @ covariance @ [9, 1])
    assert Line.fit(X, Y, WEIGHTS, "calibration").slope == pytest.approx(1 / backward)
    assert Line.fit(X, Y, WEIGHTS, "functional").slope ** 2 == pytest.approx(forward[0] / backward)


def test_the_kernel_gives_the_same_moments():
    line = Line.fit(X, Y, WEIGHTS)
    expected = np.array([line.x_mean, line.y_mean, line.sxx, line.syy, line.sxy])
    assert moments(X, Y, WEIGHTS, WEIGHTS.sum()) == pytest.approx(expected, rel=1e-14)
