"""The ready study `cross_test`, and its figures."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from experiments.cli import main
from experiments.studies.cross_testing import Refit, catch_at_f40, replacement_yield
from mse import needs
from mse.data.stock import Stock
from mse.errors import InputError
from mse.formats.stock_csv import stock_csv_files
from mse.population.schedule import Schedule
from mse.randomness import Draws
from procedures.assessments.known.perfect import Perfect
from procedures.forecasting.outlook import AgeOutlook
from support.loops import prepared
from support.made_up import POINTS, made_up_stock
from support.pseudo import made_up

M, RECRUITS = 0.2, 1000.0


def in_equilibrium(f):
    """Every fish weighs 1 kg, is mature and is fully fished, so all has a closed form."""
    schedule = Schedule(*(np.full((1, 3), x) for x in (1.0, M, 1.0, 1.0, 1.0, 1.0, 1.0, 0.0, 0.0)))
    survival = np.exp(-f - M)
    stock_n = RECRUITS * np.array([[1, survival, survival**2 / (1 - survival)]])
    return AgeOutlook(stock_n, (schedule,), (np.array([RECRUITS]),), True)


def test_the_replacement_yield_of_a_stock_in_equilibrium_is_its_catch():
    assert replacement_yield(in_equilibrium(0.3)) == pytest.approx([RECRUITS * 0.3 / 0.5])
    assert replacement_yield(in_equilibrium(-0.05)) == [0.0]


def test_the_catch_at_f40_has_its_closed_form():
    z = -np.log(1 - (1 - np.exp(-M)) / 0.4)
    assert catch_at_f40(in_equilibrium(0.1)) == pytest.approx([RECRUITS * (z - M) / z])


class Flawless(Perfect):
    @property
    def needs(self):
        return super().needs | {needs.INDEX}


@pytest.mark.parametrize("model", ["age_structured", "seasonal"])
def test_a_flawless_assessment_has_no_error_in_any_figure(model):
    stock = made_up_stock()
    summer = stock.data.surveys[0]
    rates = replace(
        summer, name="rates", index=summer.index[..., :1], ages=None, kind="exploitable"
    )
    f = stock.assessed.f.copy()
    f[:, :-3, -1] *= 2
    cell = prepared(
        replace(
            stock,
            data=replace(stock.data, surveys=(summer, rates)),
            assessed=replace(stock.assessed, f=f),
        ),
        operating_model=model,
        assessment=Flawless(),
        advice_lag=0,
        reference_points=POINTS,
    )
    errors = Refit.of(cell, Draws(1, range(2))).errors()
    assert {"next summer", "next rates", "replacement_yield"} < errors.keys()
    for name, values in errors.items():
        np.testing.assert_allclose(values, 0, atol=1e-12, err_msg=name)


def test_a_stock_without_ages_is_refused():
    cell = prepared(operating_model={"name": "production", "r": 0.4}, assessment="perfect")
    with pytest.raises(InputError, match="needs one stock by age"):
        Refit.of(cell, Draws(1, range(1)))


def test_the_study_compares_every_estimator_with_every_truth(tmp_path, capsys):
    data, _ = made_up(survival_sd=0.05, rho=0.95)
    for name, text in stock_csv_files(Stock("made up", data)).items():
        (tmp_path / name).write_text(text)
    out = tmp_path / "out"
    settings = [f"stock.path={tmp_path / 'stock.csv'}", "replicates=6", "reference_points.blim=100"]
    assert main(["run", "cross_test", *settings, "--out", str(out), "--workers", "1"]) == 0
    table = pd.read_csv(out / "cross_test.csv")
    assert table.groupby(["truth", "estimator"]).size().tolist() == [9] * 9
    assert not table.failed.any()
    ssb = table[table.quantity == "ssb"]
    # XSA's plus group here is a third smaller than survival allows, which SCA cannot follow.
    clash = (ssb.truth == "xsa") & (ssb.estimator == "sca")
    assert ssb["median"][~clash].abs().max() < 20
    assert ssb["median"][clash].item() == ssb["median"].max() > 0
    assert (ssb.high - ssb.low).min() > 1

    # The fits behind the findings are those of the stored run.
    series, history = pd.read_parquet(out / "series"), pd.read_parquet(out / "history")
    true = history[history.year == 2020].sort_values([history.columns[0], "replicate"]).ssb[:6]
    stored = series[series.cell == 0].ssb_estimate.to_numpy() / true.to_numpy()
    assert ssb["median"].iloc[0] == pytest.approx(100 * np.median(stored - 1))
    printed, page = capsys.readouterr().out, (out / "report.html").read_text()
    assert "Median error" in printed and "Cross test" in page
    assert "no_decision" not in printed + page
    worst = f"{ssb['median'].max():+.1f}% for SCA"
    assert worst in " ".join(printed.split()) and worst in page.partition("<section")[0]
    assert (out / "statistics.csv").exists()
