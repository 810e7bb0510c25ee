import numpy as np
import pytest

from mse.data.advice import Advice, shortfall


@pytest.mark.parametrize(
    ("kind", "fbar"), [("f", 2.0), ("effort", 0.6), ("catch", 0.02), ("landings", 0.025)]
)
def test_each_kind_of_advice_asks_for_its_fbar(kind, fbar):
    target = Advice(np.array([2.0]), kind).target(np.array([0.3]))
    assert target.by_weight == (kind in ("catch", "landings"))
    found = target.fbar(lambda weight, landings_only: weight / (80 if landings_only else 100))
    assert found == pytest.approx([fbar])


def test_rounding_an_overshoot_and_a_closure_are_no_shortfall():
    reached, wanted = np.array([30, 40 - 1e-12, 50, 0]), np.array([40, 40, 40, 0])
    assert shortfall(reached, wanted).tolist() == [0.25, 0, 0, 0]
