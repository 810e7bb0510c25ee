"""The band solver, the optimiser and the search scale."""

import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der

from mse.numerics import banded
from mse.numerics.quasi_newton import hessian, minimise
from mse.status import Status
from procedures.assessments.statistical.fitting.keys import keys_by_age
from procedures.assessments.statistical.fitting.parameters import Parameters


@pytest.mark.parametrize(("rows", "width"), [(1, 1), (3, 2), (8, 4), (41, 1), (50, 13), (23, 23)])
def test_a_band_agrees_with_dense_algebra(rows, width):
    rng = np.random.default_rng(rows)
    root = np.triu(np.tril(rng.normal(size=(rows, rows)) / 3), -width) + 2 * np.eye(rows)
    matrix, band = root @ root.T, banded.new_band(rows, width)
    i, j = np.nonzero(matrix)
    banded.clear(band)
    band.upper[(i * band.step + j)[i <= j]] = matrix[i, j][i <= j]
    assert banded.factorise(band) == pytest.approx(np.linalg.slogdet(matrix)[1], rel=1e-12)
    inverse, x = np.linalg.inv(matrix), rng.normal(size=band.size)
    expected = inverse @ x[:rows]
    banded.solve(band, x)
    assert x[:rows] == pytest.approx(expected, abs=1e-12)
    banded.invert(band)
    assert banded.inverse_cells(band, i, j) == pytest.approx(inverse[i, j], abs=1e-12)
    images = np.array([banded.correlated(band, unit) for unit in np.eye(rows)])
    assert images.T @ images == pytest.approx(inverse, abs=1e-12)


@pytest.mark.parametrize("at", range(6))
@pytest.mark.parametrize("bad", [-1.0, 0.0, np.nan])
def test_a_matrix_that_is_not_positive_definite_is_reported(at, bad):
    assert banded.factor_of(np.diag(np.where(np.arange(6) == at, bad, 1.0))) is None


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
