"""A grid, then a golden-section search."""

import math

import numpy as np
import pytest

from mse.numerics.golden_section import HIGH, POINT, advance, begin, even_grid


def minimum(objective, grid, steps=60, tolerance=0.0, skip_from=math.inf):
    """The finished search, and the points that it tried."""
    search, tried = begin(grid, steps, tolerance), []
    while not search.done:
        tried.append(search.trial)
        search = advance(search, grid, objective(search.trial), search.trial >= skip_from)
    return search, tried


def whole_numbers():
    return even_grid(0.0, 1.0, 11, 0.0, 10.0)


@pytest.mark.parametrize(("first", "spacing"), [(0.0, 1.0), (10.0, -1.0)])
def test_the_lower_of_two_minima_is_found_from_either_end(first, spacing):
    grid = even_grid(first, spacing, 11, 0.0, 10.0)
    search, tried = minimum(lambda x: min(abs(x - 2.2) + 0.5, abs(x - 7.3)), grid)
    assert (search.best, search.least) == pytest.approx((7.3, 0), abs=1e-11)
    assert tried[:11] == grid[:, POINT].tolist()
    assert len(tried) == 11 + 60


def test_it_ends_at_the_first_bracket_within_the_tolerance():
    search, _ = minimum(lambda x: (x - 4.4) ** 2, whole_numbers(), tolerance=1e-3)
    assert search.low < 4.4 < search.high
    assert 0.618e-3 < search.high - search.low <= 1e-3


def test_no_trial_leaves_the_limits():
    search, tried = minimum(lambda x: -x, whole_numbers())
    assert (search.best, min(tried), max(tried)) == (10, 0, 10)


def test_a_best_point_on_an_open_edge_is_no_minimum():
    grid = whole_numbers()
    grid[-1, HIGH] = np.nan
    assert math.isnan(minimum(lambda x: -x, grid)[0].best)
    assert minimum(lambda x: abs(x - 9.2), grid)[0].best == pytest.approx(9.2, abs=1e-11)


@pytest.mark.parametrize("failure", [math.inf, math.nan])
def test_a_failed_trial_is_never_best(failure):
    assert math.isnan(minimum(lambda x: failure, whole_numbers())[0].best)
    search, _ = minimum(lambda x: x if x > 3.5 else failure, whole_numbers())
    assert search.best == pytest.approx(3.5, abs=1e-11)


def test_the_rest_of_the_grid_can_be_skipped():
    search, tried = minimum(lambda x: abs(x - 2.2), whole_numbers(), skip_from=4)
    assert max(tried) == 4
    assert search.best == pytest.approx(2.2, abs=1e-11)
