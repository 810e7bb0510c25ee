"""Below `collapse_ssb` a stock is gone for good, in every kind of model."""

import numpy as np
import pytest

from support.loops import prepared, run_block

COD = {"name": "life_history", "species": "cod", "plus_group_age": 9}


def models(**own):
    cod = COD | own
    return {
        "life_history": cod,
        "seasonal": {"name": "seasonal", "model": cod},
        "length_and_age": cod | {"name": "length_and_age"},
        "mixed": {"name": "mixed", "stocks": {"a": {"model": cod}, "b": {"model": COD}}},
        "production": {"name": "production", "r": 0.4, **own},
    }


@pytest.mark.parametrize("name", models())
def test_a_collapse_is_final_and_changes_nothing_before_it(name):
    def series(**own):
        rule = {"name": "constant_f", "f": 0.6, "advise": "f"}
        cell = prepared(operating_model=models(**own)[name], assessment="perfect", rule=rule)
        return next(iter(run_block(cell, 6, 12).values())).series

    free = series()
    limit = float(np.median(free["ssb"][:, 5]))
    final = series(collapse_ssb=limit)
    gone = np.cumsum(free["ssb"] < limit, axis=1) - (free["ssb"] < limit) > 0
    assert 0 < gone.mean() < 1
    for key in ("ssb", "biomass", "recruits", "catch", "fbar"):
        np.testing.assert_array_equal(final[key], np.where(gone, 0, free[key]))
