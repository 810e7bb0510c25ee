import numpy as np
import pytest
from scipy.optimize import nnls

from mse.numerics.least_squares import SEARCHING, add_residual, advance, begin, new_search
from mse.status import Status


def minimise(search, residuals_and_slopes):
    begin(search)
    slots, outcome = np.arange(search.x.size), SEARCHING
    while outcome == SEARCHING:
        rows = zip(*residuals_and_slopes(search.x), strict=True)
        value = sum(add_residual(search.normal, slots, s, slots.size, r, 1.0) for r, s in rows)
        outcome = advance(search, value)
    return outcome


def test_it_follows_rosenbrocks_valley():
    def valley(x):
        return [10 * (x[0] ** 2 - x[1]), 1 - x[0]], np.array([[-20 * x[0], 10.0], [1.0, 0.0]])

    search = new_search(2)
    search.x[:] = -1.2, 1.0
    assert minimise(search, valley) == Status.OK
    assert search.x == pytest.approx([1, 1], abs=1e-8)


@pytest.mark.parametrize("seed", range(5))
def test_bounds_give_non_negative_least_squares(seed):
    rng = np.random.default_rng(seed)
    design, values = rng.normal(size=(12, 7)) + 1, rng.normal(size=12) + 1
    search = new_search(7)
    search.lower[:], search.x[:] = 0.0, 1.0
    assert minimise(search, lambda x: (values - design @ x, design)) == Status.OK
    assert search.x == pytest.approx(nnls(design, values)[0], abs=1e-6)


def test_a_start_that_cannot_be_evaluated_is_a_status():
    assert minimise(new_search(1), lambda x: ([np.nan], np.ones((1, 1)))) == Status.NO_SOLUTION
