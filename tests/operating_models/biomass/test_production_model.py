"""The biomass operating model."""

from dataclasses import replace

import numpy as np
import pytest

from mse.data.stock import Stock
from mse.errors import InputError
from procedures.assessments.biomass.production import Production
from procedures.assessments.biomass.production.findings import parameters
from support.loops import loop
from support.stocks import fit
from support.yearly_data import yearly_data

CALM = {"name": "production", "r": 0.5, "process_sd": 0}
AT_MSY = CALM | {"history": {"pattern": "constant", "fmsy_multiple": 1}}


@pytest.mark.parametrize(
    ("curve", "bmsy", "fmsy"),
    [
        ({}, 500, 0.25),
        ({"curve": "fox"}, 1000 / np.e, 0.5),
        ({"curve": "pella_tomlinson", "shape": 3}, 1000 / 3**0.5, 0.5 / 3),
    ],
)
def test_fmsy_holds_the_stock_at_bmsy(curve, bmsy, fmsy):
    paths = loop(2, 5, operating_model=AT_MSY | curve, rule="ices_msy", assessment="perfect")
    assert paths.series["ssb"] == pytest.approx(bmsy)
    assert paths.series["catch"] == pytest.approx(bmsy * fmsy)
    assert paths.reference_points["msy"] == pytest.approx(bmsy * fmsy)


def test_a_catch_that_cannot_be_taken_stops_at_the_cap():
    paths = loop(1, 30, operating_model=AT_MSY, rule={"name": "constant_catch", "catch": 900})
    assert (paths.series["catch"][0, 0], paths.series["shortfall"][0, 0]) == pytest.approx(
        (450, 0.5)
    )
    assert (paths.series["ssb"] > 0).all()


def test_process_error_is_unbiased_in_the_mean():
    model = AT_MSY | {"process_sd": 0.3}
    biomass = loop(
        4000, 2, operating_model=model, rule={"name": "constant_catch", "catch": 0}
    ).series["ssb"]
    factor = biomass[:, 1] / (biomass[:, 0] * (1.5 - biomass[:, 0] / 2000))
    assert (factor.mean(), np.log(factor).std()) == pytest.approx((1, 0.3), abs=0.015)


def test_a_history_reaches_its_depletion():
    model = {"name": "production", "r": [0.2, 0.6], "history": {"depletion": 0.3}}
    assert loop(5, 1, operating_model=model, rule="hcr1").history["ssb"][:, -1] == pytest.approx(
        300, rel=1e-5
    )


@pytest.mark.parametrize(
    ("scenario", "catch", "biomass"),
    [
        ("regime_shift", 100, 462.5),
        ({"name": "growth_change", "years": 1}, 100, 493.75),
        ({"name": "depensation", "threshold": 0.5}, 100, 462.5),
        ({"name": "misreporting", "declared": 0.5}, 200, 425),
        ({"name": "hidden_mortality", "k": [0, 0, 0, 0]}, 100, 525),
    ],
)
def test_scenarios(scenario, catch, biomass):
    rule = {"name": "constant_catch", "catch": 100}
    series = loop(2, 2, operating_model=AT_MSY | {"scenarios": scenario}, rule=rule).series
    assert (series["catch"][1, 0], series["ssb"][1, 1]) == pytest.approx((catch, biomass))


@pytest.mark.parametrize(
    ("model", "rule", "message"),
    [
        ({"scenarios": "m_change"}, "hcr1", "acts on ages"),
        ({}, "ices_msy", "catch at age"),
        ({}, "rfb", "length frequencies"),
        ({"r": 2.5}, "hcr1", "below 2"),
        ({"basis": "production"}, "hcr1", "not both"),
    ],
)
def test_refusals(model, rule, message):
    with pytest.raises(InputError, match=message):
        loop(operating_model=CALM | model, rule=rule)


@pytest.fixture(scope="module")
def stock():
    model = CALM | {"history": {"pattern": "up_and_down", "years": 30}}
    past = loop(1, 1, operating_model=model, rule="hcr1").history
    error = np.exp(0.15 * np.random.default_rng(1).normal(size=30))
    return Stock("made up", yearly_data(0.01 * past["ssb"] * error, past["catch"]))


def test_conditioned_replicates_take_the_real_catches_and_continue_the_real_index(stock):
    seen = []
    paths = loop(200, 4, watch=seen.append, stock=stock, operating_model="production", rule="hcr1")
    assert np.array_equal(paths.history["catch"], np.repeat(stock.data.catch, 200, axis=0))
    fmsy = np.log(paths.reference_points["fmsy"])
    real = parameters(fit(Production(), stock.data)).set_index("name").loc["fmsy"]
    assert fmsy.mean() == pytest.approx(np.log(real.estimate), abs=0.25 * real.log_se)
    assert fmsy.std() == pytest.approx(real.log_se, rel=0.2)
    index = seen[-1].data.surveys[0].index[:, :, 0]
    assert (index[:, :30] == stock.data.surveys[0].index[0, :, 0]).all()
    log_q = np.log(index[:, :30] / paths.history["ssb"]).mean(axis=1, keepdims=True)
    errors = np.log(index[:, 30:33] / paths.series["ssb"][:, :3]) - log_q
    assert (errors.mean(), errors.std()) == pytest.approx((0, 0.15), abs=0.03)


@pytest.mark.parametrize("assessment", ["production", "gulland", "schnute", "effort_driven"])
def test_a_fit_in_the_loop_does_not_depend_on_its_block(stock, assessment):
    rule = "msy_fractile" if assessment == "production" else "two_thirds_fmsy"
    settings = {
        "stock": stock,
        "operating_model": "production",
        "rule": rule,
        "assessment": assessment,
    }
    block, alone = loop(5, 6, **settings), loop(range(3, 4), 6, **settings)
    assert np.array_equal(block.series["advice"][3:4], alone.series["advice"])
    assert block.series["fallback"].mean() < 0.2


class WithoutNamedValues(Production):
    def assess(self, data, previous, draws):
        return replace(super().assess(data, previous, draws), values={}, series={})


def test_a_basis_is_known_only_by_the_production_model_that_it_offers(stock):
    def history(basis):
        model = {"name": "production", "basis": basis}
        return loop(3, 1, stock=stock, operating_model=model, rule="hcr1").history["ssb"]

    assert np.array_equal(history(WithoutNamedValues()), history("production"))
    with pytest.raises(InputError, match="basis=index gives no yearly production model"):
        history("index")
