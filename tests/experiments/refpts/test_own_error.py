"""Bpa rests on the assessment's own error of SSB, where it has one."""

import numpy as np
import pytest

from experiments import reference_points
from experiments.refpts.settings import RefptsSettings
from mse.histories.choice import choose_history
from mse.parts.registry import find
from mse.reference_points.derive import points_of
from procedures import assess_stock
from support.stocks import real_stock


def points(**settings):
    found = reference_points(RefptsSettings(draws=20, **settings), real_stock("ple7a")).points
    return {name: each.value for name, each in found.items()}


def test_bpa_takes_the_error_that_a_statistical_fit_reports():
    stock = real_stock("ple7a")
    tables = {each.name: each for each in assess_stock(stock, "sca").findings()}
    last = tables["intervals"].frame.set_index("year").loc[stock.data.last_year]
    sd = np.log(last.ssb_high / last.ssb) / 2
    assert abs(sd - 0.2) > 0.02
    derived = points_of(choose_history(stock, find("assessment", "sca")()), {})
    for own in (points(assessment="sca"), derived):
        assert own["bpa"] == pytest.approx(own["blim"] * np.exp(1.645 * sd))


@pytest.mark.parametrize("settings", [{"assessment": "sca", "ssb_sd": 0.2}, {"assessment": "xsa"}])
def test_otherwise_it_takes_the_given_error_or_the_usual_one(settings):
    found = points(**settings)
    assert found["bpa"] == pytest.approx(found["blim"] * np.exp(1.645 * 0.2))
