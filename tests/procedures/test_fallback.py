"""A rule as the fallback."""

import numpy as np
import pytest

from mse.data.advice import Advice
from mse.errors import InputError
from mse.notes import collect_notes
from mse.roles.rule import Rule
from procedures.procedure import Procedure
from support.loops import loop

COD = {"name": "life_history", "species": "cod", "plus_group_age": 9}
STUDY = {"operating_model": COD, "reference_points": {"blim": 100}}


class SilentUntil(Rule):
    year: int = 9999

    @property
    def usual_assessment(self):
        return "none"

    def decide(self, situation):
        return Advice(
            np.full(situation.data.size, 7 if situation.step.year >= self.year else np.nan)
        )


def series(**settings):
    with collect_notes():
        return loop(3, 6, **STUDY | settings).series


@pytest.mark.parametrize("limits", [{}, {"max_down": 0.02}])
def test_a_fallback_that_always_acts_is_that_rule_with_its_own_interval(limits):
    standing_in = series(rule=SilentUntil(), fallback="rfb", limits=limits)
    assert standing_in["fallback"].all()
    np.testing.assert_array_equal(
        standing_in["advice"], series(rule="rfb", limits=limits)["advice"]
    )


def test_it_gives_way_as_soon_as_the_rule_has_advice():
    found = series(rule=SilentUntil(year=2029), fallback={"name": "constant_catch", "catch": 3})
    np.testing.assert_array_equal(found["advice"][0], [3, 3, 3, 7, 7, 7])


def test_the_last_advice_stands_if_it_has_none_either():
    found = series(rule=SilentUntil(), fallback=SilentUntil(), initial_advice=5)
    assert (found["advice"] == 5).all()


@pytest.mark.parametrize(
    ("settings", "fault"),
    [
        ({"fallback": "rbf"}, "fallback: there is none called 'rbf'. Did you mean"),
        ({"fallback": {"name": "rb", "multiplie": 1}}, "fallback.multiplie: no such setting"),
        ({"fallback": {"name": "reduce", "share": 1}}, "Only a rule has settings"),
        ({"fallback_assessment": "index"}, "needs a rule to follow it"),
    ],
)
def test_bad_settings(settings, fault):
    with pytest.raises(InputError, match=fault):
        Procedure(**settings)


def test_it_must_advise_the_same_kind():
    with pytest.raises(InputError, match="fallback=constant_f advises f"):
        series(rule="rb", fallback={"name": "constant_f", "f": 0.2, "advise": "f"})


def test_its_assessment_needs_no_name():
    procedure = Procedure(fallback="rb", fallback_assessment={"smoother": "spline"})
    assert procedure.fallback_assessment.label == "index"
