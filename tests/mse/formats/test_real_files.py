"""Real files, against figures that were worked out without our readers."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from experiments.cli import main
from mse.errors import InputError
from mse.formats.whole_files import read_survey_file
from support import SHARED, shared
from support import saved_forms as sample
from support.saved_forms import contents, read, write

EXPECTED = SHARED / "reference/file-forms/expected.json"
FORMS = json.loads(EXPECTED.read_text()) if EXPECTED.exists() else {"absent": {}}


def span(entry, what):
    first, last = entry[f"first_{what}"], entry[f"last_{what}"]
    return None if first is None else list(range(first, last + 1))


def check_values(values, entry):
    values = np.array(values, float).ravel()
    assert (np.isfinite(values).sum(), np.isnan(values).sum()) == (
        entry["n_values"],
        entry["n_missing"],
    )
    ends = np.array([entry["sum"], entry["first_value"], entry["last_value"]], float)
    assert_allclose([np.nansum(values), values[0], values[-1]], ends, rtol=1e-9)


@pytest.mark.parametrize("name", FORMS)
def test_file_forms(name, tmp_path, capsys):
    path, entry = shared("reference/file-forms") / name, FORMS[name]
    if entry["kind"] == "index":
        ours = [text for key, text in sample.lowestoft().items() if key != "index.dat"]
        write(
            tmp_path,
            {file["on_disk"]: text for file, text in zip(entry["files"], ours, strict=False)},
        )
        path = shutil.copy(path, tmp_path)
        assert [each.name for each in read(path)[0].sources[1:]] == [
            x["on_disk"] for x in entry["files"]
        ]
    status = main(["inspect", str(path), "--json"])
    printed = capsys.readouterr()
    if entry["outcome"] == "refuse":
        assert status == 2 and name in printed.err and "row 8 of 13 is missing" in printed.err
        return
    assert status == 0
    found = json.loads(printed.out)
    if entry["kind"] == "stock":
        assert (found["type_code"], found["layout"]) == (entry["type_code"], entry["dfi"])
        assert (found["years"], found["ages"]) == (span(entry, "year"), span(entry, "age"))
        check_values(found["values"], entry)
    if entry["kind"] == "tuning":
        for fleet, wanted in zip(found["fleets"], entry["fleets"], strict=True):
            assert all(fleet[key] == wanted[key] for key in ("name", "start", "end"))
            assert (fleet["years"], fleet["ages"]) == (span(wanted, "year"), span(wanted, "age"))
            index, effort = np.array(fleet["index"], float), np.array(fleet["effort"], float)
            check_values(index * effort[:, None], wanted)
            assert_allclose(
                [np.nansum(index), effort.sum()],
                [wanted["index_sum"], wanted["effort_sum"]],
                rtol=1e-9,
            )


LOWESTOFT = {
    "stocks/ple4": (1957, 2017, 1, 10, 6),
    "stocks/ple7a": (1964, 2003, 1, 9, 4),
    "stocks/her4": (1960, 2005, 0, 9, 3),
    "stocks/had4": (1963, 2011, 0, 15, 5),
    "stocks/hadnea": (1950, 2018, 3, 13, 4),
    "stocks/whb": (1981, 2010, 1, 10, 3),
}
OTHER_FOLDERS = [
    "reference/lowestoft/cod4-input",
    *(
        f"reference/state-space/{name}"
        for name in ("cod", "cod-small", "herring", "herring-biomass")
    ),
]


@pytest.mark.parametrize("name", [*LOWESTOFT, *OTHER_FOLDERS])
def test_lowestoft_stocks_with_their_index_and_without(name, tmp_path):
    folder = shared(name)
    lines = next(folder.glob("*cn.dat")).read_text().splitlines()
    years, ages = (tuple(map(int, line.split()[:2])) for line in lines[2:4])
    catch_n = np.loadtxt(lines[5:], max_rows=years[1] - years[0] + 1)
    data = read(folder, ages=ages)[0].data
    assert_array_equal(data.catch_n[0], np.where(catch_n == -1, np.nan, catch_n))
    if name in LOWESTOFT:
        assert (data.first_year, data.last_year, *ages, len(data.surveys)) == LOWESTOFT[name]
    shutil.copytree(
        folder, tmp_path / "s", ignore=shutil.ignore_patterns("index.dat", "*idx.dat", "*.csv")
    )
    assert contents(read(tmp_path / "s", ages=ages)[0].data) == contents(data)


@pytest.mark.parametrize(
    "name",
    [
        "stocks/cod4-assessed/stock.csv",
        "stocks/saithe-faroe/stock_last3.csv",
        "reference/projection/ple4.csv",
        "reference/eqsim/stock.csv",
        "reference/wgmg-2013/ns-cod-at-age.csv",
        "reference/wgmg-2013/ns-herring-at-age.csv",
    ],
)
def test_assessed_tables(name):
    frame = pd.read_csv(shared(name)).rename(columns={"harvest": "f", "mat": "maturity"})
    stock = read(shared(name))[0]
    for owner, keys in (
        (stock.assessed, ("stock_n", "f")),
        (stock.data, ("catch_n",)),
        (stock.data.biology, ("m", "maturity", "stock_wt")),
    ):
        for key in keys:
            table = frame.pivot(index="year", columns="age", values=key).to_numpy()
            given = table > 0 if key == "stock_wt" else ...  # A weight of zero is filled in.
            assert_allclose(getattr(owner, key)[0][given], table[given], rtol=1e-12)
    products = (frame.catch_n * frame.catch_wt).groupby(frame.year).sum()
    assert_allclose(stock.data.catch[0], products, rtol=0.01)


@pytest.mark.parametrize(
    "name, first_year, ssb, recruits, numbers",
    [("cod", 1963, 151_900, 465_560, 7), ("NSH", 1948, 3_745_254, 67_254_871, 9)],
)
def test_aberdeen_pairs(name, first_year, ssb, recruits, numbers):
    stock = read(shared(f"reference/wgmg-2013/{name}.sen"))[0]
    summary = stock.sensitivities.summary
    assert (stock.data.first_year, stock.data.last_year) == (first_year, 2011)
    assert_allclose([summary["ssb"][0], summary["recruits"][0]], [ssb, recruits])
    assert len(stock.sensitivities.values["stock_n"]) == numbers
    assert contents(read(shared(f"reference/wgmg-2013/{name}.sum"))[0]) == contents(stock)


def test_flr_plaice():
    pytest.importorskip("rdata")
    stock = read(shared("reference/flr/ple4.RData"))[0]
    assert stock.data.catch_n.sum() == pytest.approx(48421797.0606, abs=1e-4)
    assert stock.assessed.ssb[0, -1] == pytest.approx(913289.5585, abs=1e-4)
    assert stock.assessed.fbar[0, -1] == pytest.approx(0.198709, abs=1e-6)
    sums = [
        np.nansum(each.index)
        for each in read_survey_file(shared("reference/flr/ple4.indices.RData"))
    ]
    assert_allclose(
        sums, [6890.104, 7354.49, 1814845.6, 3092962.5031, 451604.731, 363033.9458], atol=1e-4
    )
    with pytest.raises(InputError, match=r"split by unit \(F, M\)"):
        read(shared("reference/flr/ple4sex.RData"))


@pytest.mark.parametrize(
    "name, stock",
    [
        ("category3/plaice_2024.csv", None),
        ("category3/plaice_catch.csv", None),
        ("category3/plaice_index.csv", None),
        *(("production/series.csv", stock) for stock in ("albacore", "hake", "lobster")),
    ],
)
def test_yearly_tables(name, stock):
    path = shared(f"reference/{name}")
    frame = pd.read_csv(path, index_col="year")
    frame = frame[frame.stock == stock] if stock else frame
    data = read(path, name=stock)[0].data
    if "catch" in frame:
        assert dict(zip(data.years, data.catch[0], strict=True)) == pytest.approx(
            frame.catch.dropna().to_dict(), rel=1e-12
        )
    if "index" in frame:
        assert_allclose(data.surveys[0].index.ravel(), frame["index"].dropna(), rtol=1e-12)
        assert data.surveys[0].first_year == frame["index"].first_valid_index()


def test_lengths():
    path = shared("reference/category3/plaice_length.csv")
    lengths = read(path.with_name("plaice_catch.csv"), lengths=path)[0].data.lengths
    assert_allclose(lengths.numbers[0].sum(axis=1), pd.read_csv(path).groupby("year").numbers.sum())
