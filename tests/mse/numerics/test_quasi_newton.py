import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der

from mse.numerics.quasi_newton import hessian, minimise
from mse.status import Status


def valley(x, gradient):
    gradient[:] = rosen_der(x)
    return rosen(x) if x.max() < 1.5 else np.inf


def test_the_optimiser_finds_a_minimum_past_a_region_where_the_objective_fails():
    x = np.array([-1.2, 1.0])
    assert minimise(valley, x, np.eye(2), 1e-16, 200)[0] == Status.OK
    assert x == pytest.approx([1, 1], abs=1e-6)
    assert hessian(valley, x) == pytest.approx(np.array([[802, -400], [-400, 200]]), rel=1e-5)


def test_the_optimiser_says_why_it_stopped():
    assert minimise(valley, np.zeros(2), np.eye(2), 1e-16, 3)[0] == Status.NOT_CONVERGED
    assert minimise(valley, np.full(2, 2.0), np.eye(2), 1e-16, 3)[0] == Status.NO_SOLUTION
