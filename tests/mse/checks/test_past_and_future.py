from dataclasses import replace

import numpy as np
import pytest

from experiments import Study, run
from mse.checks.beyond_history import beyond_history
from mse.checks.evidence import Evidence
from mse.checks.first_year_jump import first_year_jump
from mse.loop.simulate import Trajectories
from mse.statistics.summary import Statistics
from mse.store.manifest import CellRecord
from support import shared
from support.stocks import FBAR_AGES

PAST = np.tile([100.0, 110.0], 10)
NAMES = ("catch", "fbar", "ssb", "recruits")


def evidence(past=PAST, agreed=(), scenarios=(), made_up=False, **multiples):
    """Twenty years of past, then twelve in which each series is a multiple of its last value."""
    history = dict.fromkeys(NAMES, np.tile(past, (3, 1)))
    series = {name: np.full((3, 12), past[-1] * multiples.get(name, 1.0)) for name in NAMES}
    years = np.arange(2000, 2032)
    paths = Trajectories(years[20:], series, years[:20], history, {}, np.arange(0), {})
    cell = CellRecord.model_construct(
        agreed_years={"s": list(agreed)},
        made_up=made_up,
        spawning_output=False,
        inputs={"stock.csv": ""},
        config={"operating_model": {"model": {"scenarios": list(scenarios)}}},
    )
    return Evidence(cell, None, "s", paths, {}, Statistics())


def said(check, **settings):
    return " ".join(check(evidence(**settings)))


def real_warnings(name, **settings):
    stock = {"path": shared(f"stocks/{name}"), "fbar_ages": FBAR_AGES[name]}
    table = run(Study(stock=stock, replicates=100, **settings)).warnings
    return dict(zip(table.check, table.message, strict=True))


def test_a_jump_is_given_with_its_size_and_its_remedy():
    message = said(first_year_jump, catch=0.24)
    assert "In 2020" in message
    assert "catch is 24% of the year before's (95% of past years have 91% to 110%)" in message
    assert "agreed_advice={2020:" in message
    assert "F is 200%" in said(first_year_jump, fbar=2)


def test_a_step_that_is_small_or_like_those_of_the_past_is_no_jump():
    assert not said(first_year_jump, catch=0.7, fbar=1.45, ssb=0.7)
    wild = np.tile([100.0, 300.0], 10)
    assert not said(first_year_jump, past=wild, catch=0.4)
    assert said(first_year_jump, past=wild, catch=0.3)


def test_agreed_advice_accounts_for_fishing_in_its_own_year_alone():
    assert not said(first_year_jump, catch=0.2, fbar=0.2, agreed=[2020])
    assert said(first_year_jump, catch=0.2, agreed=[2021])
    assert "SSB is 30%" in said(first_year_jump, ssb=0.3, agreed=[2020])
    assert not said(first_year_jump, ssb=0.3, fbar=5, agreed=[2020])


def test_a_fishery_that_was_closed_may_open():
    closed = evidence()
    closed.paths.history["catch"] = np.tile([*PAST[:-1], 0.0], (3, 1))
    assert not list(first_year_jump(closed))


@pytest.mark.parametrize(
    ("multiples", "words"),
    [
        ({"ssb": 4}, "4.0 times the highest in the history (110 t)"),
        ({"ssb": 0.5}, "55% of the lowest in the history (100 t)"),
        ({"recruits": 2.1}, "2.2 times its best decade's"),
        ({"recruits": 0.21}, "22% of its worst decade's"),
    ],
)
def test_a_level_outside_the_past_is_given_with_its_size(multiples, words):
    assert words in said(beyond_history, **multiples)


def test_a_level_near_the_range_of_the_past_is_let_be():
    assert not said(beyond_history, ssb=1.45, recruits=0.7)


def test_a_stock_has_not_settled_in_its_first_years():
    early = replace(evidence(ssb=4), settings=Statistics(periods={"early": (1, 4)}))
    assert not list(beyond_history(early))


@pytest.mark.parametrize("check", [first_year_jump, beyond_history])
def test_no_fishing_and_a_made_up_past_are_left_out(check):
    assert said(check, ssb=4)
    assert not said(check, ssb=4, catch=0)
    assert not said(check, ssb=4, made_up=True)


def test_a_scenario_may_deplete_a_stock_but_excuses_no_extrapolation_upward():
    poor = {"scenarios": [{"name": "regime_shift"}]}
    assert not said(beyond_history, ssb=0.2, recruits=0.2, **poor)
    assert not said(first_year_jump, ssb=0.2, **poor)
    assert said(beyond_history, ssb=4, **poor)
    assert said(first_year_jump, catch=0.2, **poor)


def test_a_life_history_is_known_to_be_made_up():
    model = {"name": "life_history", "species": "cod", "history": {"fmsy_multiple": 3}}
    results = run(Study(operating_model=model, assessment="perfect", replicates=20))
    assert results.cell(0).made_up
    assert not {"first_year_jump", "beyond_history"} & set(results.warnings.check)


def test_the_bundled_cod_leaves_its_history_unless_recruitment_is_recent():
    quick = {"assessment": "shortcut", "replicates": 50}
    assert "beyond_history" in set(run(Study(**quick)).warnings.check)
    recent = {"recruitment": {"years": [1998, 2011]}}
    assert "beyond_history" not in set(run(Study(operating_model=recent, **quick)).warnings.check)


def test_herring_held_at_its_last_catch_is_a_sound_run():
    found = real_warnings("her4", agreed_advice="last_catch")
    assert not {"past_mismatch", "first_year_jump", "beyond_history"} & set(found)


def test_arctic_haddock_needs_its_agreed_advice():
    assert "agreed_advice" in real_warnings("hadnea", years=3)["first_year_jump"]
    assert "first_year_jump" not in real_warnings("hadnea", years=3, agreed_advice="last_catch")


@pytest.mark.parametrize("scattered", [False, True])
def test_an_upper_range_far_above_the_past_is_named_though_the_median_is_usual(scattered):
    wide = evidence()
    wide.paths.series["ssb"][0] *= 4
    assert not list(beyond_history(wide))
    wide.paths.series["ssb"][0] *= 5
    wide.paths.series["recruits"][:] = [[330], [100], [33]] if scattered else 100
    (message,) = beyond_history(wide)
    assert "over 2,200 t in one year of 20, which is 20 times the highest" in message
    assert ("a factor of 10, and one in 20 is over 3.0 times the largest" in message) == scattered
