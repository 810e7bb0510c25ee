import json

import numpy as np
import pandas as pd
import pytest

from mse.status import Status
from procedures.assessments.vpa.xsa import XSA
from support import shared
from support.stocks import ONE, by_year_and_age, fit, real_stock, reference_stock, worst
from support.xsa_cases import CASES, reference_case, xsa


@pytest.mark.parametrize("case", CASES)
def test_n_and_f_match_flxsa(case):
    folder, data, method = reference_case(case)
    belief = method.assess(data, None, ONE)
    assert belief.ok[0]
    assert worst(belief.at_age.stock_n[0], by_year_and_age(folder / "stock_n.csv")) < 1e-6
    assert worst(belief.at_age.f[0], by_year_and_age(folder / "harvest.csv")) < 1e-6


@pytest.mark.parametrize("case", CASES)
def test_a_warm_start_reaches_the_same_fit(case):
    _, data, method = reference_case(case)
    earlier = method.assess(data.until(data.last_year - 2), None, ONE)
    warm, cold = (method.assess(data, previous, ONE) for previous in (earlier, None))
    assert worst(warm.at_age.stock_n, cold.at_age.stock_n) < 1e-6


@pytest.mark.parametrize(
    ("name", "inputs"),
    [
        ("cod4", "reference/lowestoft/cod4-input"),
        ("ple7a", "stocks/ple7a"),
        ("her4", "stocks/her4"),
    ],
)
def test_thirty_plain_iterations_match_the_lowestoft_archive(name, inputs):
    folder = shared(f"reference/lowestoft/{name}-runs")
    settings = json.loads((folder / "settings.json").read_text())
    data = reference_stock(shared(inputs), settings).data
    numbers, harvest = (pd.read_csv(folder / f"{x}.csv") for x in ("stock_n", "harvest"))
    for run in settings["runs"]:
        belief = fit(xsa(settings | run, accelerate=False, tolerance=0, max_iterations=30), data)
        assert belief.status[0] == Status.NOT_CONVERGED
        n, f = (by_year_and_age(x[x.run == run["run"]]) for x in (numbers, harvest))
        np.testing.assert_allclose(belief.at_age.f[0], f, atol=2e-5, rtol=0)
        np.testing.assert_allclose(belief.at_age.stock_n[0], n, atol=0.06, rtol=1e-5)


@pytest.mark.parametrize("taper_years", [20, None])
def test_survivors_that_grow_without_limit_are_a_failure(taper_years):
    method = XSA(f_shrinkage=False, q_plateau_age=8, taper_years=taper_years)
    assert not fit(method, real_stock("hadnea").data).ok[0]


def test_zero_catches_at_the_oldest_ages_are_a_failure():
    belief = fit(XSA(), real_stock("had4", ages=(0, 15)).data)
    assert belief.status[0] == Status.NO_SOLUTION and np.isnan(belief.at_age.f).all()
