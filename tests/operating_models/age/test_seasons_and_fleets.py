import numpy as np
import pytest

from mse.errors import InputError
from mse.notes import split_notes
from support.loops import loop, prepared, run_block
from support.made_up import POINTS, M, made_up_stock

COMPARED = ("ssb", "fbar", "recruits", "catch", "landings", "discards", "advice", "shortfall")
RULES = [
    {"name": "ices_msy"},
    {"name": "constant_catch", "catch": 2500},
    {"name": "constant_effort"},
]


def assert_equal(one, other):
    for name in COMPARED:
        np.testing.assert_allclose(
            one.series[name], other.series[name], rtol=1e-7, atol=1e-9, err_msg=name
        )


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("first_age", [0, 1])
def test_even_seasons_equal_the_plain_model(rule, first_age):
    settings = {"stock": made_up_stock(first_age, 0.4), "rule": rule, "reference_points": POINTS}
    assert_equal(loop(operating_model="seasonal", **settings), loop(**settings))


@pytest.mark.parametrize("rule", [{"name": "ices_msy"}, {"name": "constant_catch", "catch": 150}])
def test_one_stock_and_one_fleet_equal_the_plain_model(rule):
    model = {
        "name": "life_history",
        "species": "plaice",
        "landing_l50": 25,
        "history": {"years": 15},
    }
    mixed = {"name": "mixed", "stocks": {"plaice": {"model": model}}}
    assert_equal(loop(operating_model=mixed, rule=rule), loop(operating_model=model, rule=rule))


def test_a_warning_about_one_stock_of_a_fishery_stays_a_warning():
    cod = {"name": "life_history", "species": "cod", "history": {"years": 10}}
    edge = cod | {"recruitment": {"curve": "hockey_stick"}, "steepness": 0.4}
    mixed = {"name": "mixed", "stocks": {"north": {"model": edge}, "south": {"model": cod}}}
    _, warnings = split_notes(prepared(operating_model=mixed).notes)
    assert [(each.check, each.stock) for each in warnings] == [("msy_at_breakpoint", "north")]


@pytest.mark.parametrize("season", [0, 3])
def test_a_catch_in_one_season_comes_from_the_fish_that_live_to_it(season):
    stock = made_up_stock()
    tables = loop(
        stock=stock,
        operating_model={"name": "seasonal", "effort": np.eye(4)[season].tolist()},
        rule={"name": "constant_catch", "catch": 200},
        reference_points=POINTS,
        at_age=True,
    ).at_age
    alive, f = tables["stock_n"][:, 25:] * np.exp(-season * M / 4), tables["f"][:, 25:]
    caught = alive * f / (f + M / 4) * (1 - np.exp(-f - M / 4))
    np.testing.assert_allclose(caught @ stock.data.biology.catch_wt[0, 0], 200, rtol=1e-12)


@pytest.mark.parametrize("effort", [[1, 1, 1, 1], [1, 2, 0, 0]])
def test_seasons_record_a_shortfall_only_at_the_cap(effort):
    series = loop(
        stock=made_up_stock(),
        operating_model={"name": "seasonal", "effort": effort, "model": {"max_fbar": 0.5}},
        rule={"name": "constant_catch", "catch": 700},
        reference_points=POINTS,
    ).series
    capped = np.isclose(series["fbar"], 0.5, rtol=1e-12, atol=0)
    assert capped.any() and not capped.all()
    np.testing.assert_array_equal(series["shortfall"] > 0, capped)
    np.testing.assert_allclose(series["shortfall"], 1 - series["catch"] / 700, atol=1e-12)


def capelin(rule, sd=0.0, **more):
    model = {"name": "life_history", "species": "sprat", "spawning_time": 1, "spawning_death": 0.9}
    model |= {"history": {"pattern": "constant", "fmsy_multiple": 0.3, "years": 10}}
    survey = {"ages": (1, 6), "timing": (0.5, 0.5), "lag": 0, "sd": sd}
    return {
        "operating_model": {"name": "seasonal", "model": model, "effort": [0.2, 1, 1, 1]},
        "observation": {"survey": survey},
        "rule": rule,
    } | more


def test_with_perfect_surveys_the_escapement_rule_leaves_its_target():
    series = loop(50, **capelin({"name": "escapement", "escapement": 400, "revisions": [2]})).series
    assert (series["ssb"][series["shortfall"] == 0] < 400 * (1 + 1e-9)).all()
    exact = np.isclose(series["ssb"], 400, rtol=1e-9)
    assert exact.mean() > 0.85
    # Where it leaves less, the revision closed the fishery: the opening TAC had taken too much.
    closed = series["ssb"] < 399.999
    np.testing.assert_allclose(series["advice"][closed], series["catch"][closed])


def test_spawners_die_at_the_end_of_the_year():
    tables = loop(at_age=True, **capelin({"name": "constant_catch", "catch": 0})).at_age
    survival = tables["stock_n"][:, -1, 4] / tables["stock_n"][:, -2, 3]
    np.testing.assert_allclose(survival, 0.1 * np.exp(-0.9), rtol=0.02)


def test_the_two_stage_tac_opens_cautiously_and_keeps_its_floor():
    meetings = []
    series = loop(
        watch=meetings.append, **capelin({"name": "two_stage", "revisions": [2]}, sd=0.5)
    ).series
    opening, revised = (
        each.decision.advice for each in meetings if each.step.year == 2030 and each.belief
    )
    floor = 0.75 * series["advice"][:, 3]
    for advice, share in ((opening, 0.7), (revised, 1.0)):
        biomass = advice.factors["adult_biomass"] + advice.factors["recruit_biomass"]
        np.testing.assert_allclose(advice.value, share * np.maximum(0.25 * biomass, floor))
    np.testing.assert_allclose(series["catch"][:, 4], revised.value)


def test_a_revision_needs_its_season_and_its_survey():
    with pytest.raises(InputError, match="no survey by age is held after 1 season"):
        prepared(**capelin({"name": "escapement", "revisions": [1]}))
    with pytest.raises(InputError, match="Use an operating model with more seasons"):
        prepared(**capelin({"name": "escapement", "revisions": [4]}))


def fishery(**model):
    stocks = {
        name: {
            "model": {
                "name": "life_history",
                "species": name,
                "history": {"years": 12, "fmsy_multiple": level},
            }
        }
        for name, level in (("cod", 2.0), ("haddock", 0.7), ("herring", 1.0))
    }
    fleets = {
        "trawl": {"f_share": {"cod": 2, "haddock": 3}, "quota_share": {"cod": 0.5}},
        "nets": {"f_share": {"cod": 1, "haddock": 1, "herring": 1}, "quota_share": {"cod": 0.5}},
        "seine": {"f_share": {"herring": 3}, "selectivity": {"herring": [1, 1, 1, 1, 1, 1, 1]}},
    }
    return prepared(
        operating_model={"name": "mixed", "stocks": stocks, "fleets": fleets} | model,
        assessment="shortcut",
    )


def series_of(cell, replicates=6, years=6):
    return {name: paths.series for name, paths in run_block(cell, replicates, years).items()}


def test_under_min_no_quota_is_exceeded():
    stocks = series_of(fishery(behaviour="min"))
    for series in stocks.values():
        assert (series["catch"] <= series["advice"] * (1 + 1e-9)).all()
        assert not series["over_quota"].any()
    assert (sum(series["choke_trawl"] for series in stocks.values()) == 1).all()
    assert stocks["cod"]["choke_trawl"][:, 0].all()
    assert (stocks["haddock"]["shortfall"][:, 0] > 0).all()


@pytest.mark.parametrize("fate", ["landed", "discarded"])
def test_under_max_every_quota_is_taken_short_of_the_cap(fate):
    stocks = series_of(fishery(behaviour="max", over_quota=fate), years=3)
    capped = np.any([np.isclose(series["fbar"], 4) for series in stocks.values()], axis=0)
    assert capped.mean() < 0.5
    for series in stocks.values():
        assert series["fbar"].max() < 4 + 1e-9
        within_quota = series["catch"] - series["over_quota"]
        np.testing.assert_allclose(within_quota[~capped], series["advice"][~capped], rtol=1e-8)
        np.testing.assert_allclose(
            series["discards"], series["over_quota"] * (fate == "discarded"), atol=1e-6
        )
    assert (stocks["cod"]["over_quota"][:, 0] > 0).all()


def test_the_other_behaviours():
    cod = series_of(fishery(behaviour="stock", target_stock="cod"))["cod"]
    np.testing.assert_allclose(cod["catch"], cod["advice"], rtol=1e-9)
    assert (cod["effort_seine"] == 1).all()
    assert series_of(fishery(behaviour="capped_max"))["cod"]["effort_trawl"].max() == 1.2
    (cod, *_) = run_block(fishery(behaviour="status_quo"), 3, 3).values()
    np.testing.assert_allclose(cod.series["fbar"], cod.history["fbar"][0, -1])


def test_a_mixed_fishery_does_not_depend_on_the_block():
    cell = fishery(
        behaviour="max",
        predation=[{"predator": "cod", "prey": "herring"}],
        recruitment_correlation=0.5,
    )
    whole, part = series_of(cell), series_of(cell, range(4, 5))
    for stock, series in part.items():
        for name, values in series.items():
            np.testing.assert_array_equal(values, whole[stock][name][4:5])


def test_prey_die_in_proportion_to_their_predator():
    cell = fishery(predation=[{"predator": "cod", "prey": "herring", "share": 0.4}])
    cod, _, herring = run_block(cell, 3, 6, at_age=True).values()
    numbers, f = herring.at_age["stock_n"], herring.at_age["f"]
    m = np.log(numbers[:, -2, 1] / numbers[:, -1, 2]) - f[:, -2, 1]
    np.testing.assert_allclose(
        m, 0.35 * (0.6 + 0.4 * cod.series["biomass"][:, -2] / cod.history["biomass"][:, -1])
    )


def test_recruitment_is_correlated():
    stocks = series_of(fishery(recruitment_correlation=0.6), 1000, 1)
    logs = [np.log(stocks[name]["recruits"][:, 0]) for name in ("cod", "haddock")]
    assert np.corrcoef(*logs)[0, 1] == pytest.approx(0.6, abs=0.06)


def test_a_fleet_that_names_no_real_stock_is_refused():
    with pytest.raises(
        InputError, match=r"fleets\.a\.f_share\.cdo: no such stock\. Did you mean 'cod'"
    ):
        fishery(fleets={"a": {"f_share": {"cdo": 1}}})
