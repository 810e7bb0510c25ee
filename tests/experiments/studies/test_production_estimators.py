"""The ready study `production_estimators`."""

import pandas as pd
import pytest
import yaml

from experiments.evaluation.ready_studies import ready_studies
from experiments.studies import production_estimators
from mse.results import Results
from support import mse


def test_errors_are_found_for_each_noise_and_set_beside_the_source(tmp_path):
    study = yaml.safe_load(ready_studies()["production_estimators"].read_text())
    study["operating_models"] = {"cod": study["operating_models"]["cod"]}
    study["procedures"] = {
        x: study["procedures"][x] for x in ("equilibrium", "Gulland", "production")
    }
    study["sweep"]["observation.survey.sd"] = [0.05, 0.2]
    (tmp_path / "part.yaml").write_text(yaml.safe_dump(study))
    assert mse("run", tmp_path / "part.yaml", "replicates=20", "--out", tmp_path / "out") == 0
    plot, *found = production_estimators.findings(Results(tmp_path / "out"))
    assert len(plot.draw.chart().panels) == 2
    close, beside, table, slips = (each.frame for each in found)
    msy = table[table.quantity == "msy"].set_index(["estimator", "noise"])
    assert (msy["median"][["Gulland", "production"]].abs() < 20).all()
    assert msy["median"]["equilibrium", 0.05] > msy["median"]["Gulland", 0.05]
    assert close.estimator.tolist() == list(table.estimator.unique())
    assert close.set_index("estimator")["Noise 0.2"].to_dict() == pytest.approx(
        msy.close[:, 0.2].to_dict()
    )
    means = msy.close.groupby("estimator").mean()
    opening = next(production_estimators.conclusion({"production_estimators": table}))
    assert f"{means.max():.0f}% of the trials" in opening and means.idxmax() in opening
    assert "The stock cod-like has ages" in (tmp_path / "out/report.html").read_text()
    assert set(beside.estimator) == {"Gulland"} and len(beside) == 4
    medians = pd.pivot(
        slips, index=["estimator", "quantity"], columns="understated", values="median"
    )
    assert (medians.catch != medians.nothing).all() and (medians.effort != medians.nothing).all()


def test_a_range_that_the_axis_cuts_is_marked():
    table = pd.DataFrame({"estimator": ["tame", "wild"], "high": [50, 900]}).assign(
        stock="cod", noise=0.1, quantity="msy", median=0, low=-20
    )
    (panel,) = production_estimators._chart(table).panels
    (mark,) = (layer for layer in panel.layers if layer.hollow)
    assert (list(mark.x), list(mark.y)) == ([panel.x.high], [1])
