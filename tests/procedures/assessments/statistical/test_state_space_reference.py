"""The state-space model against SAM, to the tolerances that come with the reference fits."""

import json

import numpy as np
import pandas as pd
import pytest

from support.sam import CASES, sam_case
from support.stocks import ONE, by_year_and_age, worst


@pytest.mark.parametrize("name", CASES)
def test_likelihood_gradient_and_states_at_the_fixed_parameters(name):
    folder, data, assessment = sam_case(name)
    sam = json.loads((folder / "likelihood.json").read_text())
    model = assessment.model(data)
    fixed = pd.read_csv(folder / "fixed_parameters.csv", index_col=0).loc[model.parameters.names]
    model.load(0)
    gradient = model.start()
    nll = model.nll(np.array(fixed.value), gradient, 1e-16)
    counts = (np.isfinite(model.observed).sum(), model.band.used, gradient.size)
    assert counts == (sam["observations"], sam["states"], sam["parameters"])
    assert nll == pytest.approx(sam["fixed"]["nll"], abs=1e-6)
    assert gradient == pytest.approx(fixed.gradient.to_numpy(), abs=1e-6)
    for key in ("log_n", "log_f"):
        expected = by_year_and_age(folder / "fixed_states.csv", key)
        assert getattr(model.tables, key) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("name", CASES)
def test_optimum_and_intervals_from_a_cold_start(name):
    folder, data, assessment = sam_case(name)
    belief = assessment.assess(data, None, ONE)
    nll = json.loads((folder / "likelihood.json").read_text())["optimum"]["nll"]
    assert belief.values["nll"][0] == pytest.approx(nll, abs=1e-6)
    assert worst(belief.at_age.stock_n[0], by_year_and_age(folder / "stock_n.csv")) < 1e-4
    assert worst(belief.at_age.f[0], by_year_and_age(folder / "harvest.csv")) < 1e-4

    tables = {x.name: x.frame for x in assessment.diagnose(data, belief) if hasattr(x, "frame")}
    sam = pd.read_csv(folder / "parameters.csv", index_col=0)
    ours = tables["parameters"].set_index("name").loc[sam.index]
    assert np.abs(ours.estimate - sam.estimate).max() < 1e-4
    assert worst(ours.se, sam.se) < 1e-3
    for column, expected in pd.read_csv(folder / "summary.csv").items():
        assert worst(tables["intervals"][column], expected) < (1e-3 if "_se" in column else 1e-4)
