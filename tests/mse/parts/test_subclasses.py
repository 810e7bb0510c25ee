"""A user's subclass of a built-in part keeps its own settings and methods."""

from dataclasses import replace

import numpy as np
import pytest

from experiments import check_contract
from mse import Assessment, Rule, register
from support.loops import loop, prepared
from support.made_up import made_up_stock
from support.stocks import ONE

COD = {"name": "life_history", "species": "cod", "plus_group_age": 9}


@pytest.mark.parametrize("name", ["ices_msy", "constant_f", "constant_catch", "harvest_rate"])
def test_a_rule_with_one_change(name):
    @register(f"part_of_{name}")
    class Changed(type(Rule.parse(name))):
        share: float = 0.5

        def decide(self, situation):
            advice = super().decide(situation)
            return replace(advice, value=self.share * advice.value)

    settings = {"operating_model": COD, "assessment": "shortcut"}
    whole, part = (loop(2, 1, rule=rule, **settings) for rule in (name, Changed(share=0.25)))
    np.testing.assert_array_equal(part.series["advice"], 0.25 * whole.series["advice"])
    (regime,) = prepared(rule=Changed(), **settings).regimes.values()
    assert regime.procedure.rule.label == f"part_of_{name}"
    check_contract(rule=Changed(), **settings)


def test_an_assessment_with_one_change_applies_it_once_prepared_or_not():
    class Doubled(type(Assessment.parse("xsa"))):
        def assess(self, data, previous, draws):
            belief = super().assess(data, previous, draws)
            return replace(belief, at_age=replace(belief.at_age, stock_n=2 * belief.at_age.stock_n))

    data = made_up_stock().data
    expected = 2 * Assessment.parse("xsa").assess(data, None, ONE).latest("ssb")
    for method in (Doubled(), Doubled().prepare(data), Doubled().prepare(data).prepare(data)):
        assert method.assess(data, None, ONE).latest("ssb") == expected
