"""A limit at an SPR, where sums over the sexes of a study's own stock would misplace it."""

import pytest

from mse.notes import split_notes
from support.loops import loop, prepared
from support.made_up import POINTS, made_up_stock
from support.units import COD, TWO_AREAS

RULE = {"name": "ramp", "knots": [[0, 1], [1, 1]], "spr": 0.45}
UNEVEN = {
    "sexes": {"female": {"linf": 140}, "male": {"linf": 100, "m": 0.35, "l50": 45}},
    "spawning_sexes": "female",
    "selectivity_l50": 60,
}
FEMALES_FISHED = {
    "sexes": ["female", "male"],
    "spawning_sexes": "female",
    "fleets": {"boats": {"sexes": {"female": 1, "male": 0.3}}},
}


def warnings_of(model, **settings):
    notes = prepared(operating_model=model, rule=RULE, assessment="xsa", **settings).notes
    return {each.check: each for each in split_notes(notes)[1]}


def test_with_perfect_knowledge_the_stock_settles_at_the_spr():
    # Recruitment is constant, so depletion is the SPR. By the summed stock it would be 0.36.
    model = COD | UNEVEN | {"steepness": 0.99999, "recruitment": {"sd": 0}}
    ssb = loop(1, 30, operating_model=model, rule=RULE, assessment="perfect").series["ssb"]
    assert ssb[0, -1] / 1000 == pytest.approx(0.45, abs=0.005)


@pytest.mark.parametrize(
    "model", [COD | UNEVEN, {"name": "mixed", "stocks": {"cod": {"model": COD | UNEVEN}}}]
)
def test_an_estimator_is_warned_of_with_the_true_limit(model):
    assert (
        "too hard. For the true limit, set rule.f_at_spr=0.15" in warnings_of(model)["spr_of_sums"]
    )


def test_so_it_is_on_a_real_stock():
    found = warnings_of(FEMALES_FISHED, stock=made_up_stock(), reference_points=POINTS)
    assert "fishes too hard" in found["spr_of_sums"]


def test_evenly_fished_areas_leave_each_assessment_its_own_f():
    cell = prepared(operating_model=COD | TWO_AREAS, rule=RULE, assessment="perfect")
    assert cell.regimes["cod-like"].procedure.rule.f_at_spr is None
