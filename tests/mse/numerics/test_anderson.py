import numpy as np
import pytest

from mse.numerics.anderson import (
    ITERATING,
    accelerating,
    advance,
    begin,
    iterations_done,
    largest_change,
    new_iteration,
    retry,
    warm_up,
)
from mse.status import Status

RATES, TARGET = np.array([0.2, 0.9, 1.6]), np.array([0.3, -0.2, 0.1])


def towards_target(z):
    return RATES * (TARGET - z)


def solve(iteration, change_at=towards_target, warming=0):
    begin(iteration)
    while True:
        z, outcome = np.zeros(3), ITERATING
        warm_up(iteration, warming)
        while outcome == ITERATING:
            change = change_at(z)
            outcome = advance(iteration, z, change, largest_change(change))
        if not retry(iteration, outcome):
            return z, outcome, iterations_done(iteration)


def test_plain_iteration_ends_where_it_was_last_evaluated():
    z, outcome, count = solve(new_iteration(3, 0.0, 10, 0))
    assert (outcome, count) == (Status.NOT_CONVERGED, 10)
    assert z == pytest.approx(TARGET * (1 - (1 - RATES) ** 9), rel=1e-12)


def test_a_linear_problem_takes_one_accelerated_step_an_unknown():
    # One more step starts the differences, and one more evaluation sees that it has converged.
    z, outcome, count = solve(new_iteration(3, 1e-8, 2000, 100))
    assert (outcome, count) == (Status.OK, 5)
    assert z == pytest.approx(TARGET, abs=1e-8)


@pytest.mark.parametrize(("covers_both", "expected"), [(True, 20), (False, 21)])
def test_a_failure_is_followed_by_a_plain_attempt(covers_both, expected):
    iteration = new_iteration(3, 1e-9, 20, 10, covers_both)
    found = solve(iteration, lambda z: z * np.nan if accelerating(iteration) else towards_target(z))
    assert found[1:] == (Status.NOT_CONVERGED, expected)


def test_a_warm_up_cannot_converge():
    assert solve(new_iteration(3, 1e-9, 20, 10), np.zeros_like, warming=5)[1:] == (Status.OK, 6)
