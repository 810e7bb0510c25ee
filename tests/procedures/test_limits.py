import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mse import needs
from mse.errors import InputError
from mse.roles.rule import Background
from procedures.limits import Limits
from support.yearly_data import yearly_data


def constrained(value, last, relative_size=1.0, **settings):
    arrays = (np.array([each], float) for each in (value, last, relative_size))
    return Limits(**settings).constrain(*arrays)[0]


@pytest.mark.parametrize(("value", "expected"), [(200, 125), (10, 80), (110, 110), (0, 80)])
def test_change_is_limited(value, expected):
    assert constrained(value, 100, max_up=0.25, max_down=0.2) == pytest.approx(expected)


def test_the_limit_is_lifted_below_the_trigger():
    assert constrained(10, 100, 0.99, max_down=0.2) == 10
    assert constrained(300, 100, 0.99, max_up=0.2) == 300


def test_a_sliding_limit_widens_as_the_stock_falls():
    assert constrained(10, 100, 0.5, max_down=0.2, sliding=True) == pytest.approx(40)
    assert constrained(999, 100, 0.5, max_up=0.2, sliding=True) == pytest.approx(240)


def test_a_closed_fishery_can_reopen():
    assert constrained(50, 0, max_up=0.2, max_down=0.2) == 50


def test_bounds_come_after_the_change_limit():
    assert constrained(0, 100, max_down=0.5, min_catch=60) == 60
    assert constrained(500, 100, max_up=0.5, max_catch=120) == 120


def quotas(tacs, relative_size=1.0, **settings):
    limits, balance, quota, taken = Limits(**settings), np.zeros(1), np.array([tacs[0]]), []
    for year, tac in enumerate(tacs):
        quota, balance = limits.bank_and_borrow(
            np.array([tac]), balance, quota, np.array([relative_size]), year
        )
        taken.append(quota[0])
    return taken, balance[0]


def test_banking_and_borrowing_in_turn():
    taken, _ = quotas([100.0] * 4, banking=0.1, borrowing=0.1, flexibility="alternate")
    assert taken == pytest.approx([90, 120, 80, 120])


def test_flexibility_steadies_the_catch_unless_the_stock_is_low():
    tacs = [100.0, 105.0, 95.0, 100.0]
    assert quotas(tacs, banking=0.1, borrowing=0.1)[0] == pytest.approx([100] * 4)
    assert quotas(tacs, 0.9, banking=0.1, borrowing=0.1)[0] == tacs


@given(
    st.lists(st.floats(0, 1e4), min_size=1, max_size=12), st.sampled_from(["smooth", "alternate"])
)
def test_flexibility_creates_no_quota(tacs, flexibility):
    taken, balance = quotas(tacs, banking=0.1, borrowing=0.2, flexibility=flexibility)
    assert min(taken) >= 0
    assert sum(taken) + balance == pytest.approx(sum(tacs), abs=1e-6)


def test_a_named_trigger_is_used_once_it_is_found_and_refused_before():
    ssb, named = np.array([50.0, 300.0]), Limits(max_up=0.2, lifted_below="btrigger")
    stock = Background(yearly_data([1, 1]), {"btrigger": 200.0}.get, frozenset({needs.STOCK_SIZE}))
    for limits in (named.prepare("catch", stock), named.replace(lifted_below=200)):
        assert limits.relative_size(ssb.copy, 2).tolist() == [0.25, 1]
    with pytest.raises(InputError, match="lifted_below"):
        named.relative_size(ssb.copy, 2)
