"""Empirical rules on series that can be worked by hand, and on data that allow no advice."""

from dataclasses import replace

import numpy as np
import pytest

from mse.errors import InputError
from mse.notes import collect_notes
from mse.randomness import Draws
from mse.roles.rule import Background
from mse.roles.step import Step
from procedures.procedure import Procedure
from support.loops import loop, prepared
from support.yearly_data import advice_on, biomass_index, factors_of, yearly_data

NAN = np.nan
RISING = [2, 2, 2, 3, 3]
# Lc is 20, the mean above it 25, and with Linf = 60 the reference length is 30.
SAMPLE = [1, 6, 3, 1]
LENGTH_RULES = {"hcr2": {"linf": 60}, "hcr4": {"linf": 60}, "rfb": {"linf": 60, "k": 0.1}}
RULES = LENGTH_RULES | {"chr": {"lref": 22}}
RULES |= {
    name: {} for name in ("two_over_three", "hcr1", "hcr3", "fproxy", "slope", "target", "rb")
}
PLAICE = {"name": "life_history", "species": "plaice", "history": {"years": 12}}


@pytest.mark.parametrize(
    ("rule", "settings", "expected"),
    [
        ("two_over_three", {}, 200 * 1.2),
        ("two_over_three", {"max_up": None, "max_down": None}, 200 * 1.5),
        ("two_over_three", {"buffer": 0.2}, 200 * 1.2 * 0.8),
        ("two_over_three", {"buffer": 0.2, "buffer_waived_above": 1.4}, 200 * 1.2),
        ("two_over_three", {"base": "recent_catch"}, 90 * 1.2),
        ("hcr1", {}, 150 * 1.5),
        ("hcr2", {"linf": 60}, 150 * 1.5 * 25 / 30),
        ("hcr3", {}, 150 * 1.15),  # The interval is 2.4 +- 0.570.
        ("hcr3", {"z": 2.5}, 150),
        ("hcr3", {"window": 2}, 150),
        ("hcr4", {"linf": 60}, 150 * 1.15 * 25 / 30),
        ("fproxy", {"harvest_rate": 10, "trigger": 4}, 10 * 3 * 3 / 4),
        ("fproxy", {"reference_years": (2004, 2005)}, (30 + 40) / 2 * 3),
        ("slope", {}, 200 * (1 + 0.4 * 0.3 * np.log(1.5))),
        ("slope", {"first_share": 0.8}, 0.8 * 78 * (1 + 0.4 * 0.3 * np.log(1.5))),
        ("slope", {"indicator": "length"}, 200),
        ("target", {}, 78 * (0.5 + 0.5 * 0.2 / 0.7)),
        ("target", {"years": 2, "limit": 6, "target": 9, "catch": 80}, 80 * 0.5 * 0.25),
        ("target", {"indicator": "length", "limit": 20, "target": 25}, 78),
        ("rb", {}, 200 * 1.5 * 0.5),
        ("rb", {"trigger": 6}, 200 * 1.5 * 0.5 * 0.5),
        ("rfb", {"linf": 60, "k": 0.25}, 200 * 1.5 * 25 / 30 * 0.9),
        ("chr", {"harvest_rate": 1000}, 200 * 1.2),
        ("chr", {"lref": 22, "max_down": None}, 3 * 32 * 0.5),
    ],
)
def test_worked_by_hand(rule, settings, expected):
    advice = {"advice": np.array([[NAN, NAN, NAN, NAN, 150, 200]])}
    data = yearly_data(RISING, [60, 60, 60, 90, 120], lengths=SAMPLE, series=advice)
    advised = advice_on(data, rule, **settings)
    assert (advised.year, advised.value) == (2007, pytest.approx(expected, rel=1e-12))
    assert all(advised.table.meaning)


def test_limits_wrap_the_rule():
    advised = advice_on(yearly_data(RISING), "hcr1", {"limits": {"max_up": 0.1}})
    assert (factors_of(advised)["unlimited"], advised.value) == pytest.approx((150, 110))


def test_a_missing_year_is_left_out_and_noted():
    with collect_notes() as notes:
        advised = advice_on(yearly_data([1, NAN, 3, 4, 4]), "hcr1")
    assert advised.value == 200
    assert any("no index for 2002" in text for text in notes)


def test_a_survey_may_end_before_or_after_the_catches():
    for years in (3, 4, 6, 7):
        assert advice_on(yearly_data(RISING, [100] * years), "hcr1").value == 150
    with pytest.raises(InputError, match=r"ends in 2005.*max_gap"):
        advice_on(yearly_data(RISING, [100] * 8), "hcr1")


def meetings(procedure, data, years, last_advice=100.0):
    """The decisions of successive years, on data that grow by one year each time."""
    first = data.last_year - years + 3
    past = {year: np.full(data.size, 100.0) for year in range(data.first_year, first)}
    past[first - 1] = np.full(data.size, last_advice)
    procedure = Procedure(**procedure).prepare(Background(data, no_points))
    memory, decisions = procedure.start(past, Draws(1, range(data.size))), []
    for year in range(first, first + years):
        seen, step = data.until(year - 2), Step(year)
        decisions.append(procedure.decide(memory, seen, procedure.assess(memory, seen, step), step))
    return decisions


def no_points(name):
    raise InputError(name)


BAD_INDICES = {"zero": [2, 2, 2, 2, 0, 0, 0, 0, 0], "missing": [2, 2, 2, 2, *[NAN] * 5]}


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("fault", BAD_INDICES)
def test_a_useless_index_is_an_error_or_a_fallback(rule, fault):
    with pytest.raises(InputError, match=r"can give no advice: .*(zero|missing)"):
        advice_on(yearly_data(BAD_INDICES[fault], lengths=SAMPLE), rule, **RULES[rule])
    block = yearly_data([BAD_INDICES[fault], [2] * 9], lengths=SAMPLE)
    (decision,) = meetings({"rule": {"name": rule, **RULES[rule]}, "fallback": "reduce"}, block, 1)
    assert decision.fallback.tolist() == [True, False]
    assert decision.advice.value[0] == 80


@pytest.mark.parametrize("rule", sorted(RULES.keys() - {"chr", "fproxy"}))
def test_a_short_index_is_an_error_or_a_fallback(rule):
    data = yearly_data([2] * 6, lengths=SAMPLE)
    data = replace(data, surveys=(biomass_index([2], first_year=2006),))
    with pytest.raises(InputError, match="short"):
        advice_on(data, rule, **RULES[rule])
    assert meetings({"rule": {"name": rule, **RULES[rule]}}, data, 1)[0].fallback.all()


@pytest.mark.parametrize("rule", LENGTH_RULES)
def test_nothing_above_lc_is_an_error_or_a_fallback(rule):
    data = yearly_data(RISING, lengths=[SAMPLE] * 4 + [[5, 0, 0, 0]])
    with pytest.raises(InputError, match="no fish at or above Lc"):
        advice_on(data, rule, **LENGTH_RULES[rule])
    assert meetings({"rule": {"name": rule, **LENGTH_RULES[rule]}}, data, 1)[0].fallback.all()


def test_rfb_refuses_fast_growth():
    with pytest.raises(InputError, match="rule=chr"):
        advice_on(yearly_data(RISING, lengths=SAMPLE), "rfb", linf=60, k=0.32)


def test_the_buffer_waits_for_its_interval():
    rule = {"name": "two_over_three", "buffer": 0.2}
    advice = [each.advice.value[0] for each in meetings({"rule": rule}, yearly_data([1] * 12), 7)]
    assert advice == pytest.approx([80, 80, 80, 64, 64, 64, 51.2])


def test_the_trigger_stays_where_it_was_first_set():
    data = yearly_data([2, 2, 2, 2, 2, 1, 0.5])
    triggers = [x.advice.factors["trigger"][0] for x in meetings({"rule": "fproxy"}, data, 3)]
    assert triggers == [2.8] * 3


def test_a_closed_fishery_reopens_even_with_no_fish_to_measure():
    data = yearly_data([2] * 6, [100] * 5 + [0], lengths=[SAMPLE] * 5 + [[0] * 4])
    for rule, expected in (
        ("two_over_three", 50),
        ({"name": "rfb", "linf": 60, "k": 0.1, "trigger": 1}, 47.5),
    ):
        assert meetings({"rule": rule}, data, 1, last_advice=0.0)[0].advice.value == [expected]


@pytest.mark.parametrize(
    "rule",
    [*RULES, *({"name": name, "indicator": "length"} for name in ("slope", "target"))],
    ids=str,
)
def test_a_rule_runs_alone_whatever_its_block_and_however_patchy_the_data(rule):
    poor = {"survey": {"missing_probability": 0.5}, "lengths": {"sample_size": 2}}
    settings = {"operating_model": PLAICE, "rule": rule, "observation": poor}
    block, alone = loop(6, 12, **settings), loop(range(4, 5), 12, **settings)
    for name in ("advice", "ssb", "catch", "fbar"):
        assert np.isfinite(block.series[name]).all()
        assert np.array_equal(block.series[name][4:5], alone.series[name])
    assert not block.series["fallback"].all()


def test_category2_aims_at_f01_within_a_fifth_of_the_recent_landings():
    seen = []
    model = PLAICE | {"landing_l50": 26}
    settings = {"operating_model": model, "rule": "category2", "assessment": "perfect"}
    paths = loop(4, 15, watch=seen.append, **settings)
    f01 = prepared(**settings).dynamics.reference_points("plaice-like", {})["f01"]
    assert seen[-1].decision.advice.factors["ftarget"] == pytest.approx(f01)
    for meeting in seen:
        recent, advice = meeting.data.landings[:, -3:].mean(axis=1), meeting.decision.advice
        expected = np.clip(advice.factors["uncapped"], 0.8 * recent, 1.2 * recent)
        assert advice.value == pytest.approx(expected)
    taken = paths.series["advice"] * (1 - paths.series["shortfall"])
    assert paths.series["landings"] == pytest.approx(taken)
