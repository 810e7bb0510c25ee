import pandas as pd
import pytest

from support import mse

FISHERY = """
stocks:
  tight: &cod
    rule: {name: constant_catch, catch: 30000}
    reference_points: {blim: 70000, btrigger: 150000, fmsy: 0.3}
  loose:
    <<: *cod
    rule: {name: constant_catch, catch: 90000}
fleets:
  trawl: {f_share: {tight: 1, loose: 1}}
  nets: {f_share: {loose: 1}}
"""


def test_the_forecast_of_two_stocks_that_differ_only_in_their_tac(tmp_path):
    (tmp_path / "fishery.yaml").write_text(FISHERY)
    assert mse("forecast", tmp_path / "fishery.yaml", "--out", tmp_path / "out") == 0
    stocks = pd.read_csv(tmp_path / "out/mixed_stocks.csv", index_col=["behaviour", "stock"])
    fleets = pd.read_csv(tmp_path / "out/mixed_fleets.csv", index_col=["behaviour", "fleet"])
    assert stocks.catch["min", "tight"] == pytest.approx(30000)
    # The nets take their half of the loose TAC, and the trawl is as efficient for each effort.
    effort = fleets.effort["min"]
    assert stocks.catch["min", "loose"] == pytest.approx(45000 * (1 + effort.trawl / effort.nets))
    assert stocks.catch["max"].tolist() == pytest.approx([90000, 90000])
    assert stocks.over_quota["max"].tolist() == pytest.approx([60000, 0])
    assert stocks.fbar["status_quo"].tolist() == pytest.approx([0.572, 0.572], abs=0.02)
    assert fleets.choke_stock["min"].to_dict() == {"trawl": "tight", "nets": "loose"}


@pytest.mark.parametrize(
    ("study", "table"), [("mixed_fishery", "fcube_error"), ("in_season", "revision")]
)
def test_the_ready_studies_run(tmp_path, study, table):
    more = ["operating_model.behaviour=max"] if study == "mixed_fishery" else []
    assert mse("run", study, "replicates=10", "years=4", *more, "--out", tmp_path) == 0
    assert pd.read_csv(tmp_path / f"{table}.csv").notna().all().all()
