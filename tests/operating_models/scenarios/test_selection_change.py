"""A shift of selection toward ages that are not fished at all."""

import pytest

from support.biology_tables import at_age
from support.loops import prepared


@pytest.mark.parametrize(("shift", "noted"), [(-1, True), (1, False)])
def test_ages_that_the_shift_cannot_open_are_noted(tmp_path, shift, noted):
    rows = at_age("slow")
    rows.assign(selectivity=1.0 * (rows.age >= 3)).to_csv(tmp_path / "ages.csv", index=False)
    model = {"name": "tabulated", "table": tmp_path / "ages.csv", "steepness": 0.8}
    scenario = {"name": "selection_change", "shift": shift}
    notes = prepared(operating_model=model | {"scenarios": scenario}, assessment="perfect").notes
    assert any("leaves unfished 1 age(s)" in each for each in notes) == noted
