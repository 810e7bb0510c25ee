import numpy as np
import pytest

from mse.numerics import banded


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
