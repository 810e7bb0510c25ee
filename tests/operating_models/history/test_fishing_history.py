"""A made-up past that cannot be as it was asked for says so."""

import pytest

from support.loops import prepared
from support.units import COD

POOL = {"name": "production", "r": 1.5}


@pytest.mark.parametrize(
    ("model", "history", "said"),
    [
        (POOL, {"fmsy_multiple": 2}, "is held at 0.9"),
        (POOL, {"fmsy_multiple": 1}, None),
        (COD, {"fmsy_multiple": 30}, "is held at 4"),
        (POOL | {"r": 0.1, "process_sd": 0.3}, {"depletion": 0.95}, "cannot reach the depletion"),
        (POOL | {"r": 0.5, "process_sd": 0}, {"depletion": 0.4}, None),
    ],
)
def test_a_past_that_is_out_of_reach_is_noted(model, history, said):
    notes = prepared(operating_model=model | {"history": history}, assessment="perfect").notes
    found = [each for each in notes if "of replicates" in each]
    assert [said in each for each in found] == [True] if said else not found
