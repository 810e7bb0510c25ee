"""What every member of the family must do in a block, in the loop and as a basis."""

from dataclasses import replace

import numpy as np
import pytest

from mse.data.stock import Stock
from mse.roles.assessment import Assessment
from mse.status import Status
from support.known_stock import known_stock
from support.loops import loop
from support.stocks import ONE, fit, worst

FAMILY = ["vpa", "catch_curve", "separable", "laurec_shepherd", "hybrid"]


def noisy(size):
    data = known_stock(sd=0.3, size=size)[0]
    errors = np.random.default_rng(2).lognormal(0, 0.1, data.catch_n.shape)
    return replace(data, catch_n=data.catch_n * errors)


@pytest.mark.parametrize("name", FAMILY)
def test_a_replicate_does_not_depend_on_its_block(name):
    data = noisy(4)
    data.catch_n[2, -1] = 0
    method = Assessment.parse(name).prepare(data)
    block = method.assess(data, None, ONE)
    for r in range(4):
        own = slice(r, r + 1)
        surveys = tuple(replace(x, index=x.index[own]) for x in data.surveys)
        one = replace(data, catch=data.catch[own], catch_n=data.catch_n[own], surveys=surveys)
        alone = method.assess(one, None, ONE)
        assert alone.ok[0] and block.ok[r]
        np.testing.assert_array_equal(alone.at_age.stock_n, block.at_age.stock_n[own])


@pytest.mark.parametrize("name", FAMILY)
def test_an_unconverged_fit_says_so(name):
    method = Assessment.parse({"name": name, "max_iterations": 2})
    assert fit(method, noisy(1)).status[0] == Status.NOT_CONVERGED


@pytest.mark.parametrize("name", [*FAMILY, "adapt"])
def test_each_is_a_basis_and_finds_a_steady_stock_from_exact_data_in_the_loop(name):
    method = {"name": name, "exact_catch_equation": True}
    series = loop(
        stock=Stock("known", known_stock([0.4] * 25, m=0.2)[0]),
        operating_model={"basis": method},
        assessment=method | ({"terminal_f": 0.4} if name == "separable" else {}),
        observation={"catch": {"sd": 0}},
        rule="constant_effort",
        replicates=4,
        years=6,
    ).series
    assert (series["status"] == Status.OK).all()
    # Each assessment estimates the year before it is held.
    assert worst(series["ssb_estimate"][:, 1:], series["ssb"][:, :-1]) < 1e-6
    assert worst(series["fbar"], 0.4) < 1e-6
