"""Advice from real data is what the loop would give on the same data."""

from dataclasses import replace

import numpy as np
import pytest

from experiments.assessment.settings import AssessSettings
from experiments.evaluation.study import Study
from mse.data.stock import Stock
from mse.errors import InputError
from mse.notes import collect_notes
from procedures.real_data.assess import assess_stock
from support.loops import prepared, run_block
from support.yearly_data import advice_on, factors_of, yearly_data

COD = {
    "name": "life_history",
    "species": "cod",
    "plus_group_age": 9,
    "history": {"pattern": "up_and_down"},
}
RULES = ["ices_msy", "constant_f", "constant_catch", "category2", "msy_fractile", "two_thirds_fmsy"]
RULES += [
    "two_over_three",
    "hcr1",
    "hcr2",
    "hcr3",
    "hcr4",
    "fproxy",
    "slope",
    "target",
    "rfb",
    "rb",
]


@pytest.mark.parametrize("rule", RULES)
def test_the_first_meeting_of_a_loop(rule):
    cell, seen = prepared(operating_model=COD, rule=rule, limits={"max_up": 0.5}), []
    (paths,) = run_block(cell, 1, 1, watch=seen.append).values()
    (regime,), meeting = cell.regimes.values(), seen[0]
    procedure = regime.procedure
    data = replace(meeting.data, series={"advice": paths.history["catch"]})
    settings = AssessSettings(rule=procedure.rule, limits=procedure.limits)
    advised = settings.advice(assess_stock(Stock("cod", data), procedure.estimator))
    assert advised.year == meeting.step.year
    assert advised.value == pytest.approx(meeting.decision.advice.value[0], rel=1e-12)
    assert all(advised.table.meaning)


def test_where_the_advice_in_force_comes_from():
    def base(advice, **procedure):
        series = {"advice": np.array([advice], float)} if advice else {}
        with collect_notes() as notes:
            advised = advice_on(
                yearly_data([1] * 5, 70, series=series), "two_over_three", procedure
            )
        return advised.value, " ".join(notes)

    assert base([1, 2, 3, 4, 5, 6]) == (6, "")
    assert base([1, 2, 3, 4, 5, 6], initial_advice=9) == (9, "")
    assert base([1, 2, 3, 4, 5, 6], advice_lag=0)[0] == 5
    for advice, value, words in (
        (None, 70, "the catch of 2005"),
        ([1, 2, 3, 4, 5], 5, "the advice for 2005"),
        ([1, 2, 3, 4, 5, 6, 7], 6, "already hold advice for 2007"),
    ):
        found, notes = base(advice)
        assert found == value
        assert words in notes


def test_a_figure_that_the_data_cannot_give_is_asked_for():
    with pytest.raises(InputError, match=r"rule\.linf"):
        advice_on(yearly_data([1] * 5, lengths=[1, 6, 3, 1]), "hcr2")


@pytest.mark.parametrize("schema", [Study, AssessSettings])
def test_settings_with_no_name_are_those_of_the_rules_usual_assessment(schema):
    assert schema(rule="rb", assessment={"smoother": "spline"}).assessment.label == "index"
    assert schema(assessment={"q_plateau_age": 5}).assessment.label == "xsa"
    with pytest.raises(InputError, match=r"^rule: there is no rule called 'rbb'"):
        schema(rule="rbb", assessment={"smoother": "spline"})


def test_the_tac_is_shown_beside_a_quota_that_banks():
    limits = {"max_down": 0.15, "banking": 0.1, "flexibility": "alternate"}
    advised = advice_on(yearly_data([9, 9, 9, 1, 1]), "two_over_three", {"limits": limits})
    assert (factors_of(advised)["tac"], advised.value) == pytest.approx((85, 76.5))
