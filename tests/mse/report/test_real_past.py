"""The real past, as it is stored and shown to reviewers."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from mse.formats.stock_csv import stock_csv_files
from mse.results import Results
from support import mse
from support.browser import page_data
from support.made_up import made_up_stock
from support.saved_forms import write
from support.studies import run


def test_simulated_residuals_show_the_surveys_error_and_its_drift(tmp_path):
    survey = "observation.survey={sd:0.01,drift:0.1}"
    assert run(tmp_path, "assessment=xsa", "replicates=2", "years=8", survey) == 0
    results = Results(tmp_path)
    (past,) = results.manifest.histories[0].real_past.values()
    (residuals,) = past.simulated_residuals.values()
    years, values = np.array(residuals.years), np.array(residuals.values)
    errors = values - np.log(1.1) * np.maximum(years - 2011, 0)
    assert years.max() > 2015 and errors.std() == pytest.approx(0.01, rel=0.2)

    data = page_data(tmp_path)
    assert "survey_residuals" in [each["name"] for each in data["views"]]
    for name in ("ssb", "recruits", "catch"):
        (chart,) = (each for each in data["charts"] if each["name"] == f"real_{name}")
        assert chart["layers"][-1]["x"] == list(range(1963, 2012))
        assert chart["layers"][-1]["y"] == pytest.approx(past.series[name].values, rel=1e-3)
    assert "no residuals of a real survey" in (tmp_path / "report.html").read_text("utf-8")


def test_an_older_folder_reports_and_says_what_it_lacks(tmp_path):
    shutil.copytree(Path(__file__).parents[2] / "stored/format-1", tmp_path / "old")
    assert mse("report", tmp_path / "old") == 0
    assert "does not hold the real catch" in (tmp_path / "old/report.html").read_text("utf-8")
    assert "real_ssb" in [each["name"] for each in page_data(tmp_path / "old")["charts"]]


@pytest.mark.parametrize("share", [0.3, 0.98])
def test_a_reported_total_that_differs_is_drawn_beside_the_sum_of_products(share, tmp_path):
    stock = made_up_stock()
    catch = stock.data.catch
    stock = replace(stock, data=replace(stock.data, series={"reported_catch": share * catch}))
    folder = write(tmp_path / "stock", stock_csv_files(stock))
    words = ("assessment=perfect", "rule=constant_catch", "reference_points.blim=500", "years=2")
    assert mse("run", folder, *words, "replicates=2", "--out", tmp_path / "out") == 0
    (chart,) = (x for x in page_data(tmp_path / "out")["charts"] if x["name"] == "real_catch")
    dots, *rings = (each["y"] for each in chart["layers"] if each["kind"] == "points")
    assert "sum of numbers times weights" in chart["caption"]
    assert ("Rings" in chart["caption"]) == (share < 0.9)
    assert rings == [pytest.approx(share * np.array(dots), rel=2e-3)] * (share < 0.9)
