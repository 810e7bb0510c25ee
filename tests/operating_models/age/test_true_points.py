"""The true MSY points, of an equilibrium and of a long run."""

import numpy as np
import pytest

from mse.errors import InputError
from support.loops import loop, prepared
from support.made_up import POINTS, made_up_stock

CURVE = {"curve": "beverton_holt", "parameters": {"a": 1500, "b": 800}}
USUAL = {"stock": made_up_stock(), "reference_points": POINTS, "assessment": "perfect"}
SHORT = {"method": "simulated", "years": 80, "last_years": 2, "replicates": 2}


def fished(f=0.0, replicates=2, years=1, sd=0, scenarios=(), **points):
    model = {"recruitment": CURVE | {"sd": sd}, "true_points": points, "scenarios": scenarios}
    rule = {"name": "constant_f", "f": f, "advise": "f"}
    return loop(replicates, years, operating_model=model, rule=rule, **USUAL)


@pytest.mark.parametrize("msy_of", ["landings", "catch"])
def test_fmsy_gives_the_most_of_the_chosen_yield(msy_of):
    points = {name: each[0] for name, each in fished(msy_of=msy_of).reference_points.items()}
    lower, at, higher = (fished(points["fmsy"] * x, 1, 150).series for x in (0.98, 1, 1.02))
    assert lower[msy_of][0, -1] < at[msy_of][0, -1] > higher[msy_of][0, -1]
    for name, series in {"msy": msy_of, "catch_at_fmsy": "catch", "bmsy": "ssb"}.items():
        assert points[name] == pytest.approx(at[series][0, -1], rel=1e-6)


@pytest.mark.parametrize("msy_of", ["landings", "catch"])
def test_a_long_run_without_noise_finds_the_equilibrium_whatever_the_scenario(msy_of):
    expected = fished(msy_of=msy_of).reference_points
    found = fished(msy_of=msy_of, scenarios="regime_shift", **SHORT).reference_points
    assert found.keys() == expected.keys()
    for name, values in found.items():
        np.testing.assert_allclose(values, expected[name], rtol=0.003)


def test_a_long_run_gives_the_medians_of_the_loop_at_that_f():
    points = fished(sd=0.6, method="simulated", years=40, replicates=250).reference_points
    series = fished(points["fmsy"][0], 500, 40, sd=0.6).series
    assert points["bmsy"][0] == pytest.approx(np.median(series["ssb"][:, -10:]), rel=0.05)
    assert points["msy"][0] == pytest.approx(np.median(series["landings"][:, -10:]), rel=0.05)
    assert points["b0"][0] > 1.1 * fished(sd=0.6).reference_points["b0"][0]


@pytest.mark.parametrize(
    ("model", "fault"),
    [
        ({"true_points": {"years": 50}}, "years has no effect without method=simulated"),
        ({"true_points": SHORT | {"last_years": 90}}, "no more than years, 80"),
        ({"name": "seasonal", "effort": [1, 0], "model": {"true_points": SHORT}}, "whole years"),
    ],
)
def test_a_long_run_that_cannot_be_made_is_refused(model, fault):
    with pytest.raises(InputError, match=fault):
        prepared(operating_model=model, **USUAL)
