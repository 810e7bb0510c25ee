import shutil

import pandas as pd
import pytest

from support import mse, shared

SMALL = ("replicates=30", "years=15")


def failures(folder, *words):
    assert mse("run", *words, *SMALL, "--out", folder / "out") == 0
    found = pd.read_csv(folder / "out" / "warnings.csv").query("check == 'target_fails'")
    return dict(zip(found.cell, found.message, strict=True))


def hake():
    return shared("reference/wild-stocks/hake-gsa10/hke_gsa10.Rdata")


def test_a_target_that_the_forecast_cannot_hold_is_blamed_on_it(tmp_path):
    found = failures(tmp_path, hake(), "-m", "assessment=xsa,perfect")
    assert "100% of replicates collapse" in found[0]
    assert "The assessment puts SSB" in found[0] and "The assessment puts SSB" not in found[1]
    assert "in the forecast" in found[1]


@pytest.mark.parametrize(
    "words", [("assessment=perfect", "advice_lag=0"), ("rule.ftarget=0.65",)], ids=["safe", "given"]
)
def test_a_target_that_holds_or_was_given_raises_nothing(words, tmp_path):
    assert not failures(tmp_path, hake(), *words)


def test_a_target_that_the_assessment_cannot_hold_is_blamed_on_it(tmp_path):
    (tmp_path / "herring").mkdir()
    for path in shared("reference/wild-stocks/herring-us").iterdir():
        shutil.copy(path, tmp_path / "herring" / path.name.split("_")[-1])
    words = (tmp_path / "herring", "stock.fbar_ages=[5,7]", "-m", "assessment=xsa,perfect")
    found = failures(tmp_path, *words)
    assert list(found) == [0] and "The assessment puts SSB" in found[0]
    assert "in the forecast" not in found[0]


def test_only_the_base_model_can_fail_its_target(tmp_path):
    study = tmp_path / "study.yaml"
    study.write_text(
        """
assessment: perfect
operating_model: {scenarios: [{name: regime_shift, multiplier: 0.1}]}
operating_models:
  base: {}
  worse: {operating_model: {scenarios: [{name: regime_shift, multiplier: 0.05}]}}
"""
    )
    found = failures(tmp_path, study)
    assert list(found) == [0]
    assert "median recruitment is" in found[0] and "operating_model.scenarios" in found[0]
