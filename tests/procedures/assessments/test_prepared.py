"""Assessments whose settings are filled in from the data."""

import pickle

import numpy as np
import pytest

from mse.roles.assessment import Assessment
from support.pseudo import made_up
from support.stocks import ONE


@pytest.mark.parametrize(
    "name", ["sca", "state_space", "survey_separable", "delury", "age_production", "bayesian_sra"]
)
def test_preparing_keeps_the_name_and_the_keys_and_gives_the_same_fit(name):
    data, _ = made_up()
    given = Assessment.parse(
        {"name": name} | ({"catchability": {"eggs": 1}} if name == "age_production" else {})
    )
    prepared = given.prepare(data)
    assert prepared.label == name
    assert list(prepared.describe()) == list(given.describe())
    assert pickle.loads(pickle.dumps(prepared)) == prepared
    assert Assessment.parse(prepared.describe()).prepare(data) == prepared
    fits = [each.assess(data, None, ONE).latest("fbar") for each in (given, prepared)]
    assert np.isfinite(fits).all()
    assert fits[0] == fits[1]
