from dataclasses import fields, replace

import numpy as np
import pandas as pd
import pytest

from experiments.cli import main
from mse.data.estimates import StockAtAge
from mse.data.stock import Stock
from mse.errors import InputError
from mse.formats.lowestoft.write import lowestoft_files
from mse.formats.output import write_files
from mse.formats.stock_files import read_stock
from procedures.diagnostics.outputs.catch_curves import catch_curve_findings
from procedures.diagnostics.outputs.mean_f import mean_fs
from procedures.diagnostics.outputs.tables import OutputTables
from procedures.real_data.assess import assess_stock
from support.known_stock import known_stock, observations
from support.stocks import FBAR_AGES, real_stock, worst

LN2 = np.log(2)


def test_the_four_means_of_f_worked_by_hand():
    # With M = 0, a half and then three quarters are caught: 1/2 and 3/8 of a recruit.
    means = mean_fs(np.array([[LN2, 2 * LN2]]), np.zeros((1, 2)), np.array([1, 3]), slice(0, 2))
    expected = {"fbar": 3 / 2, "fbarc": 10 / 7, "fbarp": 14 / 11, "fbars": 7 / 10}
    assert {name: each[0] / LN2 for name, each in means.items()} == pytest.approx(expected)


def output_tables(reported=None, **settings):
    data = observations(np.tile([100, 50, 25], (4, 1)), m=0.4, plus_group=True)
    n, f = np.outer([1, 4, 9, 9], [1000, 500, 100.0])[None], np.tile([0.2, 0.4, 0.8], (1, 4, 1))
    data = replace(data, series={"reported_catch": np.array([reported])} if reported else {})
    found = OutputTables(**settings).findings(data, StockAtAge(2001, data.ages, n, f, data.biology))
    return {each.name.removeprefix("tables/"): each.frame for each in found}


def test_the_output_tables_worked_by_hand():
    found = output_tables([110.0, 55, np.nan, 55], more_fbar_ages=[(2, 3)])
    assert [name[:2] for name in found][:17] == [f"{at:02}" for at in range(1, 18)]
    assert list(found["08_f"].columns) == ["year", "1", "2", "3+"]
    spawners = np.array([0, 250 * np.exp(-0.1 - 0.2), 100 * np.exp(-0.2 - 0.2)])
    ssb = spawners * [0.2, 0.4, 0.6]
    first_rows = {
        "06_m_spawn": [0.5] * 3,
        "07_f_spawn": [0.25] * 3,
        "09_relative_f": [2 / 3, 4 / 3, 8 / 3],
        "11_spawning_n": spawners,
        "12_biomass": [200, 200, 60],
        "13_ssb": ssb,
        "14_biomass_sop": [400, 400, 120],  # The sum of products is 55 t.
        "15_ssb_sop": 2 * ssb,
        "16_summary": [1000, 460, ssb.sum(), 110, 110 / ssb.sum(), 0.3],
        "17_summary_sop": [1000, 920, 2 * ssb.sum(), 110, 55 / ssb.sum(), 0.3, 2],
    }
    for name, expected in first_rows.items():
        assert found[name].iloc[0, 1:].tolist() == pytest.approx(list(expected)), name
    assert np.isnan(found["17_summary_sop"].ssb[2])
    assert found["mean_f"].fbar.tolist() == pytest.approx([0.3] * 4 + [0.6] * 4)
    assert found["means_at_age"].iloc[0].tolist() == pytest.approx([1, 0.2, 2 / 3, 2500, 2000])


def test_without_a_reported_catch_nothing_is_sop_corrected():
    found = output_tables(reference_f="fbarc")
    assert not any("sop" in name for name in found)
    assert found["09_relative_f"]["1"][0] == pytest.approx(0.2 / found["mean_f"].fbarc[0])


@pytest.mark.parametrize(
    "settings", [{"f_years": (1990, 2002)}, {"more_fbar_ages": [(1, 9)]}, {"selectivity": (1, 1)}]
)
def test_averages_outside_the_tables_are_refused(settings):
    with pytest.raises(InputError, match=f"tables.{next(iter(settings))}"):
        output_tables(**settings)


def test_catch_curves_are_labelled_by_year_class():
    data = known_stock([0.3] * 12 + [0.7] * 13, m=0.2)[0]
    curves = catch_curve_findings(data)[1].frame.set_index(["source", "year_class"]).z
    for source in ("catch", "survey"):
        # F rose in 2013: the year after the first of these was 7, and when the second was 3.
        assert (curves[source, 2005], curves[source, 2010]) == pytest.approx((0.5, 0.9))
        assert curves[source, 2006] != pytest.approx(0.5)


def assert_same(read, stock):
    def same(one, other, names):
        for name in names:
            np.testing.assert_array_equal(getattr(one, name), getattr(other, name), name)

    assert (read.data.ages, read.data.first_year) == (stock.data.ages, stock.data.first_year)
    same(read.data, stock.data, ["catch_n", "catch", "landings"])
    same(read.data.biology, stock.data.biology, stock.data.biology.tables())
    same(read.assessed, stock.assessed, ["stock_n", "f"])
    np.testing.assert_equal(read.data.series, stock.data.series)
    for one, other in zip(read.data.surveys, stock.data.surveys, strict=True):
        same(one, other, [field.name for field in fields(one)])


@pytest.mark.parametrize("name", [*FBAR_AGES, "known", "no plus group"])
def test_the_stock_csv_reads_back_as_the_same_stock(name, tmp_path):
    if name in FBAR_AGES:
        stock = real_stock(name)
    else:
        data = known_stock(sd=0.2)[0]
        stock = Stock(name, replace(data, ages=replace(data.ages, plus_group=name == "known")))
    assessed = assess_stock(stock)
    write_files(tmp_path, assessed.files())
    assert_same(read_stock(tmp_path / "stock.csv"), replace(stock, assessed=assessed.belief.at_age))


def test_an_untuned_vpa_of_the_lowestoft_files_repeats_the_fit(tmp_path):
    data = known_stock(sd=0.2)[0]
    data = replace(data, series={"reported_catch": data.catch * 1.05})
    tuned = assess_stock(Stock("known", data), "laurec_shepherd")
    write_files(tmp_path, tuned.files())
    stock = read_stock(tmp_path / "lowestoft/index.dat")
    np.testing.assert_array_equal(stock.data.series["reported_catch"], data.catch * 1.05)
    fitted = tuned.belief.at_age.stock_n
    assert worst(assess_stock(stock, "vpa").belief.at_age.stock_n, fitted) < 1e-12
    without = assess_stock(stock, {"name": "vpa", "terminal_f": None})
    assert worst(without.belief.at_age.stock_n, fitted) > 0.01


def run(tmp_path, *settings):
    write_files(tmp_path / "in", lowestoft_files(known_stock(sd=0.2)[0], "<Known>"))
    return main(["assess", str(tmp_path / "in"), *settings, "--out", str(tmp_path / "out")])


def test_the_command_writes_estimates_diagnostics_tables_and_a_report(tmp_path):
    assert run(tmp_path, "stock.fbar_ages=[3,5]", "retrospective=1", "leave_one_out=false") == 0
    out, truth = tmp_path / "out", known_stock()[1]
    assert worst(pd.read_csv(out / "summary.csv").ssb, truth.ssb[0]) < 0.2
    assert list(pd.read_csv(out / "harvest.csv").columns) == ["year", "age", "value"]
    for name in (
        "survivors",
        "mohns_rho",
        "catch_curves_by_year",
        "tables/17_summary_sop",
        "stock",
    ):
        assert len(pd.read_csv(out / f"{name}.csv"))
    page = (out / "report.html").read_text()
    assert "&lt;Known&gt;" in page and "Survey residuals" in page and "Table 8." in page


def test_an_unconverged_fit_is_a_failure_and_leaves_no_stock(tmp_path, capsys):
    assert run(tmp_path, "assessment=separable", "assessment.max_iterations=2") == 1
    out = tmp_path / "out"
    assert "did not converge" in capsys.readouterr().err
    assert "did not converge" in (out / "report.html").read_text()
    assert pd.read_csv(out / "fit.csv").value[0] == "not_converged"
    assert not (out / "stock.csv").exists() and not (out / "lowestoft").exists()
