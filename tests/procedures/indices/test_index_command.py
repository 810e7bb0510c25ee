import numpy as np
import pandas as pd
import pytest

from experiments.cli import main
from mse.formats.stock_files import read_stock
from mse.formats.whole_files import read_survey_file

RECORDS = "year,gear,catch,effort\n2001,a,10,10\n2001,b,31,10\n2003,a,5,10\n2003,b,30,20\n"


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_settings_file_gives_an_index_that_a_stock_reads(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/log.csv").write_text(RECORDS)
    (tmp_path / "data/index.yaml").write_text("path: log.csv\nmethod: standard_weighting\n")
    assert main(["index", "data/index.yaml", "name=boats", "--out", "out"]) == 0
    (survey,) = read_survey_file(tmp_path / "out/index.csv")
    assert (survey.name, survey.kind, survey.timing, survey.first_year) == (
        "boats",
        "exploitable",
        (0, 1),
        2001,
    )
    np.testing.assert_allclose(survey.index[0, :, 0], [2.05, np.nan, 1.0])


def test_from_tows_and_lengths_to_the_true_stock(tmp_path, capsys):
    """Each age has a length class of its own, so nothing is lost on the way."""
    years, ages = np.meshgrid(np.arange(2001, 2011), np.arange(1, 6), indexing="ij")
    stock_n = (1000 + 300 * np.sin(years - ages)) * np.exp(-0.6 * ages)
    catch_n = stock_n * 0.4 / 0.6 * -np.expm1(-0.6)
    cells = pd.DataFrame({"year": years.ravel(), "age": ages.ravel()})
    catch = np.repeat(catch_n.sum(axis=1), 5)
    cells.assign(m=0.2, maturity=1, stock_wt=1, catch=catch).to_csv("stock.csv", index=False)
    cells = cells.assign(length=10 * cells.pop("age"))
    cells.assign(numbers=7 * catch_n.ravel()).to_csv("lengths.csv", index=False)
    tows = [
        cells.assign(stratum=s, tow=t, number=t * stock_n.ravel()) for s in "ab" for t in (1, 2)
    ]
    pd.concat(tows).to_csv("tows.csv", index=False)
    (tmp_path / "strata.csv").write_text("stratum,area\na,3\nb,1\n")
    assert main(["index", "tows.csv", "strata=strata.csv", "timing=[0,0]", "--out", "survey"]) == 0
    settings = (
        "stock.csv stock.lengths=lengths.csv stock.surveys=survey/index.csv stock.plus_group=false "
        "assessment=aged_lengths assessment.mean_lengths=[10,20,30,40,50] assessment.length_sd=0.5 "
        "assessment.basis=xsa assessment.basis.exact_catch_equation=true retrospective=0"
    )
    assert main(["assess", *settings.split(), "--out", "fit"]) == 0
    assert pd.read_csv("fit/stock_n.csv").value.tolist() == pytest.approx(stock_n.ravel(), rel=1e-6)
    aged = read_stock("fit/aged_stock.csv", surveys="fit/aged_surveys.csv").data
    assert aged.catch_n[0] == pytest.approx(catch_n)
    assert aged.surveys[0].index[0] == pytest.approx(1.5 * stock_n)
    again = [*settings.split()[:3], "operating_model.basis=aged_lengths", "--out", "run"]
    assert main(["run", *again]) == 2
    assert "aged_stock.csv" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("log.csv method=multiplicativ", "Did you mean 'multiplicative'"),
        ("log.csv factor=[gear]", "Did you mean 'factors'"),
        ("log.csv factors=gear,area", "in brackets"),
        ("method=delta", "Name a table"),
        ("absent.csv", "absent.csv"),
    ],
)
def test_bad_input_has_status_2_and_writes_nothing(tmp_path, capsys, words, message):
    (tmp_path / "log.csv").write_text(RECORDS)
    assert main(["index", *words.split(), "--out", "out"]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_with_no_path_the_settings_are_listed(capsys):
    assert main(["index"]) == 0
    assert "drop_zeros=false" in capsys.readouterr().out
