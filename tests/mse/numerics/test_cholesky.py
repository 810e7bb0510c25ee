import numpy as np
import pytest

from mse.numerics.cholesky import factorise, substitute


def test_a_leading_block_with_zeros_is_solved_in_place():
    root = np.tril(np.random.default_rng(1).uniform(1, 2, (6, 6)))
    root[2:4, 0] = root[3, 1] = 0
    matrix, diagonal, values = root @ root.T, np.arange(6.0), np.arange(1.0, 6)
    damped = (matrix + np.diag(diagonal + 1e-6))[:5, :5]
    expected, first = np.linalg.solve(damped, values), np.zeros(5, np.int64)
    assert factorise(matrix, diagonal, 1e-6, matrix, first) == 5
    assert first.tolist() == [0, 0, 1, 2, 0]
    assert np.tril(matrix[:5, :5]) == pytest.approx(np.linalg.cholesky(damped), rel=1e-12)
    substitute(matrix, first, values)
    assert values == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("ridge", [0.0, 1e-10])
def test_an_aliased_parameter_lowers_the_rank(ridge):
    design = np.array([[1.0, 0, 1], [0, 2, 2], [0, 0, 0]])
    factor, first = np.zeros((3, 3)), np.zeros(3, np.int64)
    assert factorise(design.T @ design, np.zeros(3), ridge, factor, first) == 2
