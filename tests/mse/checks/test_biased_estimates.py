"""An estimator that takes a divided stock for one."""

import json

from support import mse
from support.units import COD


def test_a_refuge_that_misleads_the_estimator_is_warned_of(tmp_path):
    refuge = {"history": {"years": 25}, "areas": ["a", "b"], "fleets": {"boats": {"areas": "a"}}}
    study = {"operating_model": COD | refuge, "assessment": "xsa", "replicates": 3, "years": 2}
    (tmp_path / "study.yaml").write_text(json.dumps(study))
    assert mse("run", tmp_path / "study.yaml", "--out", tmp_path / "out") == 0
    warnings = (tmp_path / "out" / "warnings.csv").read_text()
    assert "biased_estimates" in warnings
    assert "sees one sex in one area" in warnings
