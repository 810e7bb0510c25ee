from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from experiments.cli import main
from mse.data.belief import Belief
from mse.data.survey import Survey
from mse.errors import InputError
from mse.notes import collect_notes
from procedures.forecasting.rct3_table import predict_recruits
from procedures.forecasting.short_term import Forecast
from support import shared
from support.known_stock import known_stock

PUBLISHED = {
    "sole_7e": {"min_points": 4},
    "plaice_7a": {
        "min_points": 5,
        "indices": ["ssoct0", "ssjun1", "ssoct1", "ssjun2", "ssoct2", "irmay1"],
    },
    "cod_iceland": {},
    "herring_north_sea": {},
    "cod_northeast_arctic": {"taper_years": 20},
}
REGRESSIONS = {"cal": "calibration", "fun": "functional", "pred": "predictive"}


def table(index=(1, 2, 3, 4, 5)):
    recruits = np.expm1([5, 7, 9, 11, np.nan])
    return pd.DataFrame(
        {"year_class": range(2000, 2005), "recruits": recruits, "trawl": np.expm1(index)}
    )


def test_every_published_prediction_and_score():
    folder = shared("reference/crr-230")
    published = pd.read_csv(folder / "rct3_published_predictions.csv", index_col=[0, 1])
    scores = pd.read_csv(folder / "rct3_published_scores.csv", index_col=0)
    gaps = []
    for stock, settings in PUBLISHED.items():
        for column in published.columns[1:]:
            form, shrunk = column.split("_")
            found = predict_recruits(
                folder / f"rct3_input_{stock}.csv",
                regression=REGRESSIONS[form],
                shrinkage=shrunk == "shrunk",
                **settings,
            ).set_index("year_class")
            expected = published.loc[stock, column]
            gaps += list(np.abs(found.prediction[expected.index] - expected))
            # The published scores are of predictions cut to whole numbers.
            errors = np.log(np.floor(found.prediction) / published.vpa[stock])
            scored = errors.loc[scores.first_year_class[stock] : scores.last_year_class[stock]]
            score = np.sqrt(np.mean(scored**2))
            assert score == pytest.approx(scores.loc[stock, column], abs=6e-4)
    assert len(gaps) == 330
    assert sorted(gaps)[-2] <= 1
    assert max(gaps) <= 4


def test_case_worked_by_hand():
    # The line is exact and predicts 13, with the floor's weight of 25. The mean is 8, and its
    # variance 20/3.
    last = predict_recruits(table()).iloc[-1]
    assert np.log(last.prediction) == pytest.approx((25 * 13 + 0.15 * 8) / 25.15)
    assert last.internal_se == pytest.approx(25.15**-0.5)
    assert np.log(
        predict_recruits(table(), regression="predictive").prediction.iloc[-1]
    ) == pytest.approx(13)


def test_a_backward_index_is_pointed_out():
    with collect_notes() as notes:
        predict_recruits(table((5, 4, 3, 2, 1)))
    assert any("trawl falls as recruits rise" in each for each in notes)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.drop(columns="trawl"), "no index"),
        (lambda t: t.drop(columns="recruits"), "no column 'recruits'"),
        (lambda t: t.assign(year_class=2000), "one row for each"),
        (lambda t: t.assign(trawl=-2), "zero or more"),
        (lambda t: t.assign(trawl=-11), "Add year classes"),
        (lambda t: t.head(3), "Add year classes"),
    ],
)
def test_bad_tables(change, message):
    with pytest.raises(InputError, match=message):
        predict_recruits(change(table()))


def test_from_the_command_line(tmp_path):
    table().to_csv(tmp_path / "t.csv", index=False)
    assert (
        main(
            [
                "forecast",
                str(tmp_path / "t.csv"),
                "rct3.shrinkage=false",
                "--out",
                str(tmp_path / "out"),
            ]
        )
        == 0
    )
    assert np.log(pd.read_csv(tmp_path / "out/rct3.csv").prediction.iloc[-1]) == pytest.approx(13)


def test_forecast_takes_recruits_from_a_survey_and_mends_the_youngest():
    data, truth = known_stock()
    year = data.last_year - 1
    survey = Survey("young", data.first_year, 1e-9 * truth.stock_n[:, :, :1] ** 1.3, (1, 1))
    data = replace(data.until(year), surveys=(survey,))
    stock = truth.between(truth.first_year, year)
    wrong = stock.stock_n.copy()
    wrong[:, -1, 0] *= 3
    belief = Belief(np.zeros(1), year, replace(stock, stock_n=wrong))
    outlook = Forecast(recruits="rct3", rct3={"shrinkage": False}).start(data, belief, 3)
    assert outlook.stock_n == pytest.approx(truth.stock_n[:, -1])
    assert outlook.recruits[0] == pytest.approx(np.exp(np.log(truth.recruits[0, -13:-3]).mean()))

    backward = replace(data, surveys=(replace(survey, index=1 / survey.index),))
    unused = Forecast(recruits="rct3").start(backward, belief, 3)
    assert np.array_equal(unused.stock_n, Forecast().start(data, belief, 3).stock_n)
