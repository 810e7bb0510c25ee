import pytest

from mse.notes import split_notes
from support.loops import prepared


def warnings(rule, species="plaice"):
    cell = prepared(operating_model={"name": "life_history", "species": species}, rule=rule)
    return [each for each in split_notes(cell.notes)[1] if each.check == "rule_out_of_range"]


@pytest.mark.parametrize(
    ("name", "k", "outside"),
    [
        ("rfb", 0.31, False),
        ("rfb", 0.32, True),
        ("chr", 0.31, True),
        ("chr", 0.32, False),
        ("chr", 0.44, False),
        ("chr", 0.45, True),
    ],
)
def test_a_rule_warns_outside_its_range_of_growth(name, k, outside):
    assert len(warnings({"name": name, "k": k, "multiplier": 0.5})) == outside


def test_the_growth_rate_is_the_models_unless_it_is_given():
    (warning,) = warnings("chr")
    assert "Choose rule=rfb" in warning
    assert not warnings("rfb")
