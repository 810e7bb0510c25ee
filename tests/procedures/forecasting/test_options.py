"""The Fbar that meets a catch option, with and without an outlook's own solver."""

from types import SimpleNamespace

import numpy as np
import pytest

from mse.data.belief import Belief
from procedures.forecasting.options import Option
from procedures.forecasting.short_term import Forecast
from support.made_up import made_up_stock


@pytest.mark.parametrize("kind", ["catch", "landings"])
def test_an_outlook_with_only_the_three_methods_meets_a_tac(kind):
    stock = made_up_stock()
    belief = Belief(np.zeros(1), stock.data.last_year, stock.assessed)
    by_age = Forecast().start(stock.data, belief, 2)
    plain = SimpleNamespace(ssb=by_age.ssb, ssb_after=by_age.ssb_after, catch=by_age.catch)
    tac = by_age.catch(np.array([0.37]), kind == "landings")[0]
    for outlook in (by_age, plain):
        assert Option("", kind, tac).fbar(outlook, 1, 3) == pytest.approx(0.37, rel=1e-12)
        assert Option("", kind, tac).fbar(outlook, 1, 0.2) == 0.2
