"""A token catch is not taken at the F of a full fishery."""

import numpy as np
import pytest

from mse import Assessment, read_stock
from mse.loop.simulate import CAUSE
from mse.notes import collect_notes
from mse.status import Status
from procedures.real_data.assess import assess_stock
from support import shared
from support.known_stock import LEVELS, known_stock
from support.loops import loop
from support.stocks import fit, real_stock


def last_ssb(name, last_levels, before=LEVELS[:18], sd=0.0):
    """The median estimate over the truth."""
    data, truth = known_stock(np.r_[before, last_levels], sd=sd, size=9, m=0.2)
    belief = fit(Assessment.parse(name), data)
    assert belief.ok.all()
    return np.median(belief.latest("ssb")) / truth.ssb[0, -1]


@pytest.mark.parametrize("name", ["xsa", "laurec_shepherd"])
@pytest.mark.parametrize("levels", [[1e-5], [1e-5] * 3, [1e-5] * 7, [1e-5] * 6 + [0.3]])
def test_a_tuned_vpa_finds_the_stock_during_token_catches_and_after_them(name, levels):
    assert last_ssb(name, levels, sd=0.2) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("name", ["xsa", "laurec_shepherd", "hybrid", "vpa", "separable"])
def test_a_token_year_gives_much_what_a_closed_one_does(name):
    token, closed = (last_ssb(name, [last], [0.4] * 18) for last in (1e-5, 0))
    assert token == pytest.approx(closed, rel=0.1)


def test_a_last_catch_of_thirteen_tonnes_leaves_a_large_stock_and_a_note():
    token, closed = (
        read_stock(shared(f"faults/token-catch/{each}/stock.csv")) for each in ("token", "closed")
    )
    with collect_notes() as notes:
        ssb = assess_stock(token).belief.latest("ssb")
    assert ssb == pytest.approx(assess_stock(closed).belief.latest("ssb"), rel=0.01)
    assert any("not shrunk" in each for each in notes)


@pytest.mark.parametrize("name", ["vpa", "separable"])
def test_an_untuned_vpa_takes_a_token_year_as_closed_even_if_the_stock_was_changing(name):
    token, closed = (last_ssb(name, [last]) for last in (1e-5, 0))
    assert token == pytest.approx(closed, rel=0.05)


def errors(paths):
    """Estimated over true SSB, in the projection."""
    return paths.series["ssb_estimate"][:, 1:] / paths.series["ssb"][:, :-1]


def test_xsa_follows_a_stock_through_closures_with_a_least_catch():
    rule = {"name": "ices_msy", "ftarget": 0.6, "blim": 5300, "btrigger": 5700}
    paths = loop(
        stock=real_stock("ple7a"),
        rule=rule | {"below_blim": "closure"},
        limits={"min_catch": 1},
        years=20,
    )
    assert (paths.series["advice"] == 1).mean() > 0.2
    assert (paths.series["status"] == Status.OK).all()
    assert np.abs(np.log(errors(paths))).max() < np.log(3)


def test_xsa_follows_a_true_collapse_and_is_not_rejected_for_it():
    paths = loop(30, 25, stock=real_stock("her4"), operating_model={"scenarios": "m_change"})
    assert paths.series["ssb"].min() < 1e-3 * paths.history["ssb"][0, -1]
    assert not paths.series[CAUSE].any()
    assert np.abs(np.log(errors(paths))).max() < np.log(10)


@pytest.mark.parametrize("name", ["xsa", "laurec_shepherd", "hybrid"])
def test_the_years_that_shrinkage_leaves_out_are_noted(name):
    with collect_notes() as notes:
        Assessment.parse(name).prepare(known_stock(np.r_[LEVELS[:18], 1e-3])[0])
    assert sum("so its F is not shrunk to theirs" in each for each in notes) == 1
