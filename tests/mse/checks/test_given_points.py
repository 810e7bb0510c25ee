"""A Blim or Btrigger that is left over from another stock."""

import pytest

from experiments import Study, run
from experiments.forecast.catch_options import forecast_stock
from mse.notes import collect_notes, split_notes
from support import mse
from support.made_up import POINTS, made_up_stock

STOCK = made_up_stock()
HIGHEST = float(STOCK.assessed.ssb.max())
QUICK = {"assessment": "perfect", "replicates": 10, "years": 12}


def said(stock=STOCK, rule="ices_msy", model=None, **points):
    own = {"operating_model": model} if model else {}
    study = Study(reference_points=POINTS | points, rule=rule, **own, **QUICK)
    table = run(study, stock=stock).warnings.query("check in ('point_far', 'below_trigger')")
    return dict(zip(table.check, table.message, strict=True))


def test_points_that_suit_the_stock_raise_nothing():
    assert not said()


def test_a_trigger_far_above_the_past_is_named_with_the_target_that_it_hides():
    found = said(btrigger=4 * HIGHEST)
    assert "4.0 times the highest SSB" in found["point_far"]
    assert "in 100% of years" in found["below_trigger"]


def test_a_rule_s_own_trigger_counts_and_an_unused_one_does_not():
    assert "point_far" in said(rule={"name": "ices_msy", "btrigger": 4 * HIGHEST})
    assert not said(rule={"name": "constant_f", "f": 0.2}, btrigger=4 * HIGHEST)


def test_a_trigger_that_is_plausible_but_never_reached_only_hides_the_target():
    assert set(said(btrigger=1.8 * HIGHEST, fmsy=0.6)) == {"below_trigger"}


@pytest.mark.parametrize(("blim", "words"), [(2 * HIGHEST, "2.0 times"), (5, "under a tenth")])
def test_a_blim_far_from_the_past_is_named_in_a_run_and_a_forecast(blim, words):
    rule = {"name": "constant_f", "f": 0.2}
    assert words in said(rule=rule, blim=blim, btrigger=None)["point_far"]
    with collect_notes() as notes:
        points = POINTS | {"blim": blim, "btrigger": max(blim, 900)}
        forecast_stock(STOCK, uncertainty={"methods": []}, reference_points=points)
    assert any(x.check == "point_far" and words in x for x in split_notes(notes)[1])


def test_a_made_up_past_is_no_evidence():
    assert not said(None, model={"name": "life_history", "species": "cod"}, btrigger=1e6)


def test_a_grid_of_triggers_may_reach_above_the_past(tmp_path):
    words = ("assessment=perfect", "replicates=10", "years=12", "rule.ftarget=0.6")
    grid = ("-m", "rule.btrigger=150000,450000")
    assert mse("run", *words, "reference_points.blim=70000", *grid, "--out", tmp_path) == 0
    found = (tmp_path / "warnings.csv").read_text()
    assert "point_far" not in found and "below_trigger" not in found
