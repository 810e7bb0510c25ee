"""Warnings about derived points, which are raised only where such a point is used."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from experiments import RefptsSettings, reference_points
from mse.histories.productivity import Productivity
from mse.notes import collect_notes, split_notes
from mse.reference_points import doubts
from mse.reference_points.blim import read_pattern
from mse.reference_points.derive import derive_points
from support import mse, shared
from support.equilibria import made_up
from support.loops import prepared
from support.stocks import real_stock


def doubted(notes, check="blim_uncertain"):
    return [each for each in split_notes(notes)[1] if each.check == check]


def with_pairs(ssb, recruits):
    stock = Productivity.of_estimates(made_up())
    return replace(stock, ssb=np.append(ssb, ssb[-1]), recruits=np.append(1.0, recruits))


WIDE, NOISE = np.geomspace(100, 1000, 30), np.exp(0.1 * (-1) ** np.arange(30))


@pytest.mark.parametrize(
    ("ssb", "recruits", "kind", "warned"),
    [
        (WIDE, np.minimum(WIDE, 400) * NOISE, 2, False),
        (WIDE, np.minimum(WIDE, 400) * NOISE**25, 2, True),
        (WIDE, WIDE**1.2, 3, True),
        (WIDE, 1e5 / WIDE * NOISE, 4, True),
        (WIDE, 500 * NOISE, 5, False),
        (WIDE + 2000, 500 * NOISE, 6, True),
    ],
)
def test_the_stock_type_is_stated_and_a_loose_blim_is_doubted(ssb, recruits, kind, warned):
    stock = with_pairs(ssb, recruits)
    with collect_notes() as notes:
        doubts.doubt_blim(stock, doubts.Keys())
    assert f"stock type {kind}" in read_pattern(stock).blim.basis
    assert len(doubted(notes)) == warned


def test_rare_large_year_classes_are_pointed_out():
    recruits = 500 * NOISE
    recruits[[12, 20]] *= 20
    basis = read_pattern(with_pairs(WIDE, recruits)).blim.basis
    assert "type 1" in basis and f"{WIDE[12]:.0f})" in basis


@pytest.mark.parametrize(
    "words",
    [
        ["refpts", "draws=200"],
        ["run", "replicates=2", "years=2", "assessment=perfect"],
        ["forecast", "uncertainty.methods=[]"],
        ["assess", "rule=ices_msy"],
    ],
)
def test_every_command_doubts_a_breakpoint_with_two_optima(words, tmp_path):
    assert mse(words[0], shared("stocks/had4"), *words[1:], "--out", tmp_path) == 0
    (message,) = pd.read_csv(tmp_path / "warnings.csv").query("check == 'blim_uncertain'").message
    assert "Blim (255,005 t) is poorly determined" in message


@pytest.mark.parametrize("given", [{"reference_points": {"blim": 1e5}}, {"rule": {"blim": 1e5}}])
def test_a_given_blim_is_not_doubted(given):
    assert not doubted(prepared(real_stock("had4"), assessment="perfect", **given).notes)


@pytest.mark.parametrize("name", ["ple4", "ple7a", "her4", "hadnea"])
def test_well_determined_points_raise_nothing_and_cost_no_further_simulation(name, monkeypatch):
    monkeypatch.delattr(doubts, "ices_set")
    assert not doubted(prepared(real_stock(name), assessment="perfect").notes)


def test_an_fmsy_that_hangs_on_autocorrelation_says_so_where_it_is_used():
    stock = real_stock("whb")
    (message,) = doubted(prepared(stock, assessment="perfect").notes)
    without = prepared(
        stock, assessment="perfect", operating_model={"recruitment": {"autocorrelation": 0.0}}
    )
    (points,) = without.reference_points.values()
    assert f"autocorrelation of 0.82, and it is {points['fmsy']:.3g} with none" in message
    assert "operating_model.recruitment.autocorrelation" in message
    assert not doubted(without.notes)
    assert not doubted(prepared(stock, assessment="perfect", rule={"ftarget": 0.2}).notes)

    with collect_notes() as notes:
        found = reference_points(RefptsSettings(draws=200), stock).points
    assert "set recruitment_autocorrelation" in doubted(notes)[0]
    assert found["fpa"].value == found["fp05"].value == pytest.approx(0.054, abs=0.01)


@pytest.mark.parametrize(
    ("years", "given", "checks"),
    [
        (5, {}, {"blim_uncertain", "stand_in"}),
        (5, {"blim": 500.0, "fmsy": 0.2}, set()),
        (40, {"blim": 1e6}, {"blim_unreachable", "stand_in"}),
    ],
)
def test_stand_ins_are_warnings(years, given, checks):
    with collect_notes() as notes:
        derive_points(Productivity.of_estimates(made_up(years=years)), given)
    assert {each.check for each in split_notes(notes)[1]} == checks
