import numpy as np
import pytest

from experiments.evaluation.contracts import check_contract
from mse.data.observations import Observations
from mse.data.stock import Stock
from mse.errors import InputError
from mse.histories.productivity import Productivity
from mse.recruitment.curves import NAMES
from mse.reference_points.derive import derive_points
from mse.reference_points.equilibrium import f_at_spr
from mse.reference_points.own_points import estimate_points
from mse.statistics.measures import Sample, msy_ratios
from support.equilibria import made_up
from support.loops import loop, prepared, run_block

PERFECT = {"assessment": "perfect", "reference_points": {"blim": 500.0}}


def as_stock(history):
    data = Observations(
        history.first_year, history.fbar, ages=history.ages, biology=history.biology
    )
    return Stock("made up", data, history)


def settle(stock, recruitment):
    """The true points, and the last year of a loop with no noise at the true Fmsy."""
    model = {"recruitment": recruitment | {"sd": 0.0}}
    settings = {"stock": stock, "operating_model": model, "replicates": 1, **PERFECT}
    points = loop(years=1, rule={"name": "constant_f", "f": 0.1}, **settings).reference_points
    paths = loop(years=150, rule={"name": "constant_f", "f": points["fmsy"][0]}, **settings)
    assert 0 < points["bmsy"][0] < points["b0"][0]
    return [points[x][0] for x in ("bmsy", "msy")], [
        paths.series[x][0, -1] for x in ("ssb", "landings")
    ]


@pytest.mark.parametrize(
    ("name", "first_age"), [*((name, 1) for name in NAMES), ("beverton_holt", 0), ("ricker", 3)]
)
def test_the_loop_at_fmsy_settles_on_bmsy_and_msy(name, first_age):
    points, last = settle(as_stock(made_up(first_age)), {"curve": name})
    assert last == pytest.approx(points, rel=1e-6)


def test_each_replicate_of_a_mixture_knows_its_own_points():
    model = {"recruitment": {"curve": ["ricker", "beverton_holt", "hockey_stick"], "sd": 0.0}}
    settings = {"operating_model": model, "assessment": "perfect"}
    settings["reference_points"] = {"blim": 70e3}
    rule = {"name": "constant_f", "f": 0.2}
    points = loop(20, 1, rule=rule, **settings).reference_points
    for replicate in (points["fmsy"].argmin(), points["fmsy"].argmax()):
        cell = prepared(rule=rule | {"f": points["fmsy"][replicate]}, **settings)
        (paths,) = run_block(cell, range(replicate, replicate + 1), 200).values()
        assert paths.series["ssb"][0, -1] == pytest.approx(points["bmsy"][replicate], rel=1e-4)
    assert points["fmsy"].max() > 1.5 * points["fmsy"].min()


def test_kobe_shares_use_each_replicate_s_points():
    series = {"ssb": np.tile([5.0, 15.0], (3, 1)), "fbar": np.tile([0.3, 0.3], (3, 1))}
    points = {"bmsy": np.array([10.0, 1.0, np.nan]), "fmsy": np.array([0.2, 0.6, np.nan])}
    found = {k: x.value for k, x in msy_ratios(Sample(np.arange(2), series, 1.0, 0.1, points))}
    shares = [found[f"kobe_{colour}"] for colour in ("green", "yellow", "orange", "red")]
    assert shares == [0.5, 0, 0.25, 0.25] and found["without_msy"] == pytest.approx(1 / 3)
    assert found["ssb_over_bmsy"] == pytest.approx(3.25) and found["f_over_fmsy"] == pytest.approx(
        1
    )


def test_a_run_takes_missing_points_from_the_ices_set():
    rule = prepared(as_stock(made_up()), assessment="perfect").regimes["made up"].procedure.rule
    points = derive_points(Productivity.of_estimates(made_up()), {})
    assert (rule.ftarget, rule.btrigger, rule.blim) == tuple(
        points[name] for name in ("fmsy", "btrigger", "blim")
    )


def meetings(years=7, replicates=4, **settings):
    held = []
    loop(replicates, years, stock=as_stock(made_up()), watch=held.append, **PERFECT | settings)
    return held[:years]


@pytest.mark.parametrize(("when", "changes"), [("once", []), (3, [3, 6]), (1, [1, 2, 3, 4, 5, 6])])
def test_a_procedure_estimates_its_own_points(when, changes):
    held = meetings(assessment="shortcut", rule={"estimate_points": when})
    triggers = np.array([each.decision.advice.factors["btrigger"] for each in held])
    assert list(np.flatnonzero(np.diff(triggers, axis=0).any(axis=1)) + 1) == changes
    assert np.unique(triggers[0]).size == 4
    own = estimate_points(held[0].belief.at_age, held[0].belief.ok)
    np.testing.assert_array_equal(held[0].decision.advice.factors["ftarget"], own[0])
    alone = meetings(replicates=range(2, 3), assessment="shortcut", rule={"estimate_points": when})
    assert alone[-1].decision.advice.value[0] == held[-1].decision.advice.value[2]


def test_own_points_recover_the_truth_and_keep_what_is_given():
    history = made_up(sigma=0.0)
    fmsy, btrigger, blim = estimate_points(history, np.array([True]))[:, 0]
    assert (blim, btrigger) == pytest.approx((600, 600 * 1.38958), rel=1e-5)
    paths = loop(1, 1, stock=as_stock(history), rule={"name": "constant_f", "f": 0.1}, **PERFECT)
    assert fmsy == pytest.approx(paths.reference_points["fmsy"][0], rel=1e-6)
    assert np.isnan(estimate_points(history, np.array([False]))).all()

    factors = meetings(1, rule={"estimate_points": 1, "blim": 700})[0].decision.advice.factors
    assert factors["btrigger"] == pytest.approx(700 * 1.38958, rel=1e-5)
    with pytest.raises(InputError, match="nothing to estimate"):
        meetings(rule={"estimate_points": 1, "blim": 1, "btrigger": 2, "ftarget": 0.2})


def test_own_points_are_capped_from_a_hockey_stick_broken_at_the_given_blim():
    history, blim = made_up(sigma=0.0, landings_wt=1.0), 2500.0
    stock = Productivity.of_estimates(history)
    _, ssb, recruits = stock.pairs()
    slope = np.exp(np.mean(np.log(recruits / np.minimum(ssb, blim))))
    flim = f_at_spr(np.array([1 / slope]), stock.schedule, stock.ages.plus_group)[0]
    found = estimate_points(history, np.array([True]), blim)[0, 0]
    assert found == pytest.approx(flim / 1.38958, rel=1e-4)


def test_the_harvest_rate_rule_keeps_to_the_forecasts_highest_f():
    rule = {"name": "harvest_rate", "harvest_rate": 0.5, "btrigger": 1e5}
    free, held = (
        meetings(1, rule=rule, advice_lag=0, forecast={"max_fbar": most})[0].decision.advice.factors
        for most in (3.0, 0.01)
    )
    assert (held["ssb"] > 1.02 * free["ssb"]).all()


@pytest.mark.parametrize("btrigger", [0, 1e4])
def test_the_harvest_rate_rule_takes_its_share(btrigger):
    history = made_up(f_spawn=0.0)
    rule = {"name": "harvest_rate", "harvest_rate": 0.25, "reference_age": 4, "btrigger": btrigger}
    paths = loop(3, 5, at_age=True, stock=as_stock(history), rule=rule, advice_lag=0, **PERFECT)
    biomass = (paths.at_age["stock_n"][:, -5:] * history.biology.stock_wt[0, 0])[..., 3:].sum(
        axis=2
    )
    cut = paths.series["ssb"] / btrigger if btrigger else 1
    # The forecast does not know the recruits, which are a little of the SSB.
    np.testing.assert_allclose(
        paths.series["catch"], 0.25 * biomass * cut, 0.01 if btrigger else 1e-9
    )
    with pytest.raises(InputError, match="no age 9"):
        prepared(as_stock(history), rule=rule | {"reference_age": 9}, **PERFECT)


@pytest.mark.parametrize("rule", [{"name": "harvest_rate"}, {"estimate_points": 2}])
def test_the_rules_keep_the_contract(rule):
    check_contract(rule=rule, assessment="shortcut")


def test_the_weight_factor_has_its_mean_spread_and_correlation():
    history, scenario = made_up(), {"name": "weight_variation", "sd": 0.2, "autocorrelation": 0.6}
    settings = {
        "operating_model": {"scenarios": scenario},
        "rule": {"name": "constant_f", "f": 0.2},
    }
    paths = loop(500, 20, at_age=True, stock=as_stock(history), **settings, **PERFECT)
    usual = (paths.at_age["stock_n"][:, -20:] * history.biology.stock_wt[0, 0]).sum(axis=2)
    logs = np.log(paths.series["biomass"] / usual)
    assert (np.exp(logs).mean(), logs.std()) == pytest.approx((1, 0.2), abs=0.01)
    assert np.corrcoef(logs[:, 1:].ravel(), logs[:, :-1].ravel())[0, 1] == pytest.approx(
        0.6, abs=0.03
    )
