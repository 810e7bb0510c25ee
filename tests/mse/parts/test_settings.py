import pickle

import pytest

from mse.errors import InputError
from mse.parts.registry import register
from mse.roles.rule import Rule
from procedures.procedure import Procedure
from procedures.rules.model_based.ices_msy import IcesMsy


def test_a_part_is_chosen_by_name_and_survives_description():
    procedure = Procedure.parse(
        {"rule": {"name": "ices_msy", "ftarget": 0.2}, "assessment": "none"}
    )
    assert procedure.rule == IcesMsy(ftarget=0.2)
    assert Procedure.parse(procedure.describe()).describe() == procedure.describe()
    assert pickle.loads(pickle.dumps(procedure)) == procedure


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (
            {"rule": {"ftargt": 1}},
            r"rule\.ftargt: no such setting of ices_msy\. Did you mean 'ftarget'",
        ),
        ({"rule": "ices_mys"}, "no rule called 'ices_mys'. Did you mean 'ices_msy'"),
        ({"rule": "os.system"}, "no rule called 'os.system'"),
        ({"rule": {"ftarget": -1}}, r"rule\.ftarget: it should be greater than or equal to 0"),
        ({"rule": {"ftarget": float("nan")}}, r"rule\.ftarget"),
        ({"rule": {"ftarget": False}}, r"rule\.ftarget: false is not a value"),
        ({"rule": {"name": "f_transition", "years": 126}}, r"write a range as \[first, last\]"),
        ({"rule": {"name": "f_transition", "years": [6, 2]}}, "runs backwards"),
    ],
)
def test_a_bad_setting_is_named_with_its_fix(values, message):
    with pytest.raises(InputError, match=message):
        Procedure.parse(values)


def test_a_built_in_name_cannot_be_taken_over():
    with pytest.raises(InputError, match="already defined"):

        @register("constant_effort")
        class Impostor(Rule):
            def decide(self, situation):
                raise AssertionError
