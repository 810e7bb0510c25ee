"""Stocks in long and wide tables: CSV, xlsx, Parquet and pandas."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mse.errors import InputError
from support import saved_forms as sample
from support.saved_forms import TABLES, contents, read, write

LONG = pd.read_csv(io.StringIO(sample.long_csv()))
WIDE = {name: LONG.pivot(index="year", columns="age", values=name) for name in TABLES}
MELTED = LONG.melt(["year", "age"], var_name="slot", value_name="data")


def bare(frame):
    return frame.rename_axis(index=None, columns=None)


def same(source):
    return contents(read(source)[0].data) == contents(read(LONG)[0].data)


def csv(tmp_path, text, **selection):
    return read(write(tmp_path, {"a.csv": text}) / "a.csv", **selection)


def test_a_long_frame_has_its_values():
    data = read(LONG)[0].data
    assert_array_equal(data.catch_n[0], TABLES["catch_n"])
    assert_array_equal(data.biology.stock_wt[0], TABLES["stock_wt"])
    assert (data.first_year, data.ages.first, data.ages.last) == (2001, 1, 5)


@pytest.mark.parametrize(
    "source",
    [
        LONG.set_index(["year", "age"]),
        LONG.convert_dtypes(),
        LONG.astype(str),
        MELTED,
        MELTED.pivot(index=["slot", "year"], columns="age", values="data"),
        WIDE,
        {name: bare(frame) for name, frame in WIDE.items()},
        {name: frame.T for name, frame in WIDE.items()},
        {name: frame.stack() for name, frame in WIDE.items()},
        {name: frame.add_prefix("Age ") for name, frame in WIDE.items()},
    ],
)
def test_pandas_objects(source):
    assert same(source)


@pytest.mark.parametrize("shape", [lambda x: x, bare, lambda x: x.T, lambda x: bare(x.T)])
def test_a_folder_of_wide_csv_files(tmp_path, shape):
    for name, frame in WIDE.items():
        shape(frame).to_csv(tmp_path / f"{sample.FILE_NAMES[name]}.csv")
    assert same(tmp_path)


def test_parquet(tmp_path):
    LONG.to_parquet(tmp_path / "a.parquet")
    assert same(tmp_path / "a.parquet")


def test_a_workbook_with_a_sheet_for_each_quantity_and_one_of_notes(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame({"Read me": ["From the 2013 group"]}).to_excel(book, sheet_name="Notes")
        for name, frame in WIDE.items():
            frame.to_excel(book, sheet_name=name.replace("_", " ").title(), startrow=2, startcol=1)
    assert same(tmp_path / "a.xlsx")


def test_a_formula_without_its_result_is_not_a_gap(tmp_path):
    frame = LONG.astype(object)
    frame.loc[3, "catch_n"] = "=2*600"
    frame.to_excel(tmp_path / "a.xlsx", index=False)
    with pytest.raises(InputError, match=r"row 5: catch_n '=2\*600' is not a number"):
        read(tmp_path / "a.xlsx")


@pytest.mark.parametrize("name", ["a.xlsx", "a.parquet", "a.rds"])
def test_a_damaged_binary_file(tmp_path, name):
    with pytest.raises(InputError, match=name):
        read(write(tmp_path, {name: b"PK\3\4PAR1"}) / name)


def test_units_in_headers_are_converted():
    frame = LONG.assign(catch_n=LONG.catch_n / 1000, catch_wt=LONG.catch_wt * 1000)
    stock, notes = read(
        frame.rename(columns={"catch_n": "catch_n (millions)", "catch_wt": "Catch wt [g]"})
    )
    assert_allclose(stock.data.catch[0], sample.CATCH)
    assert "converted from 'g' to kg" in notes


@pytest.mark.parametrize(
    ("unit", "tonnes"),
    [
        ("thousand tonnes", 1000),
        ("Thousands of tonnes", 1000),
        ("'000 t", 1000),
        ("million lbs", 453.59237),
        ("1000 * kg", 1),
    ],
)
def test_a_total_may_be_in_multiples_of_its_unit(unit, tonnes):
    yearly = pd.DataFrame({"year": range(2001, 2011), f"catch ({unit})": 3.0, "index": 1.0})
    assert_allclose(read(yearly)[0].data.catch, 3 * tonnes)


def test_a_unit_may_stand_in_full_width_brackets():
    yearly = pd.DataFrame({"year": range(2001, 2011), "catch\uff08kt\uff09": 3.0, "index": 1.0})
    assert_allclose(read(yearly)[0].data.catch, 3000)


def test_an_assessed_ensemble():
    members = [LONG.assign(iter=k, stock_n=k * 5e3, harvest=0.5 / k) for k in (1, 2, 3)]
    stock = read(pd.concat(members))[0]
    assert stock.assessed.stock_n[:, 0, 0].tolist() == [5e3, 1e4, 1.5e4]
    assert stock.data.catch_n.shape == (1, 12, 5)


@pytest.mark.parametrize(
    "frame, message",
    [
        (LONG.drop(index=7), "no row for 2002, age 3"),
        (pd.concat([LONG, LONG[7:8]]), "rows 8 and 61 are both for 2002, age 3"),
        (LONG.assign(cn=1), "both hold catch_n"),
        (LONG.assign(stock_n=1e4), "only one of stock_n and f"),
        (LONG.assign(stock_n=1e7, f=0.3), "what stock_n and f give, so units are out"),
        (LONG.assign(stock_n=1e4, **{"harvest (hr)": 0.3}), "a harvest rate is not F"),
        (LONG.rename(columns={"catch_n": "catch"}), "call it catch_n"),
        (LONG.assign(age=LONG.age + 0.5), "row 1: age '1.5' is not a whole number"),
        (LONG.assign(plus_group=1), "plus_group should be 1 at the last age only"),
        (LONG.drop(columns="year"), "no column 'year'"),
        (MELTED.replace("stock_wt", "stok_wt"), "Did you mean 'stock_wt'"),
        (WIDE | {"m": WIDE["m"].drop(columns=3)}, "no column for age 3"),
        (WIDE | {"m": WIDE["m"].drop(index=2005)}, "no row for 2005"),
        (TABLES["m"], "a path, a DataFrame"),
    ],
)
def test_faulty_tables(frame, message):
    with pytest.raises(InputError, match=message):
        read(frame)


@pytest.mark.parametrize(
    "text, message",
    [
        ("year,catch\n2001,5,5\n", "row 2: it has 3 cells, and the header 2"),
        ("year,catch\n2001,5\n2002*,6\n", "row 3: it has values, but its year '2002\\*'"),
        ("year,catch\n2001,5\nArea 2\n2002,6\n", "row 3 interrupts"),
        ("year;catch\n2001;1.885\n2002;950\n", "'1.885' could be a decimal mark"),
        ('year,catch\n2001,"1,885"\n', "'1,885' could be a decimal mark"),
        ("year,catch,Catch\n2001,5,6\n", "two columns called 'catch'"),
        ("year,catch\n", "no rows"),
        ("stock,year,catch\na,2001,5\nb,2001,6\n", "several stocks: set stock.name"),
    ],
)
def test_faulty_csv(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        csv(tmp_path, text)


def test_a_yearly_table(tmp_path):
    text = "year,landings,discards,advice,index,index_cv,index_low\n"
    text += "2001,5,1,,,,\n2002,6,2,9,1.5,0.2,1\n2003,,,7,2.5,0.3,2\n"
    stock, notes = csv(tmp_path, text)
    data, (survey,) = stock.data, stock.data.surveys
    assert (data.catch.tolist(), data.landings.tolist()) == ([[6, 8]], [[5, 6]])
    assert_array_equal(data.series["advice"], [[np.nan, 9, 7]])
    assert (survey.first_year, survey.index.ravel().tolist()) == (2002, [1.5, 2.5])
    assert survey.cv.ravel().tolist() == [0.2, 0.3]
    assert "not used: index_low" in notes


def test_catch_in_numbers_without_ages(tmp_path):
    data = csv(tmp_path, "year,catch_n,full_wt\n2001,50,1.5\n2002,60,1.25\n2003,,1\n")[0].data
    assert data.n_years == 2 and np.isnan(data.catch).all()
    assert data.series["full_wt"].tolist() == [[1.5, 1.25, 1]]


def test_biology_by_age_beside_a_total_catch():
    catch = pd.Series(sample.CATCH, pd.Index(sample.YEARS, name="year"))
    data = read({"biology": LONG.drop(columns="catch_n"), "catch": catch})[0].data
    assert data.catch_n is None and len(data.ages) == 5
    assert_array_equal(data.catch[0], sample.CATCH)


def test_surveys_alone_are_a_stock_without_catches(tmp_path):
    data = read(write(tmp_path, {"tun.dat": sample.TUNING}) / "tun.dat")[0].data
    assert (data.first_year, data.last_year, len(data.surveys)) == (2010, 2013, 2)
    assert np.isnan(data.catch).all()


def test_surveys_in_wide_form_keep_their_own_ages(tmp_path):
    text = "survey,year,start,end,1,2,3\n"
    text += "A,2011,0.5,0.75,4,5,\nA,2012,0.5,0.75,6,NA,\nB,2012,0,0.25,,7,8\n"
    first, second = read(LONG, surveys=write(tmp_path, {"s.csv": text}) / "s.csv")[0].data.surveys
    assert (first.ages, first.timing, second.ages, second.first_year) == (
        (1, 2),
        (0.5, 0.75),
        (2, 3),
        2012,
    )
    assert_array_equal(first.index[0], [[4, 5], [6, np.nan]])


def test_surveys_and_catches_by_length(tmp_path):
    rows = "year,length,{}\n2010,10,1\n2010,12,2\n2010,12,3\n2012,10,4\n"
    write(tmp_path, {"s.csv": rows.format("index"), "l.csv": rows.format("numbers")})
    data = read(LONG, surveys=tmp_path / "s.csv", lengths=tmp_path / "l.csv")[0].data
    expected = [[[1, 5], [np.nan, np.nan], [4, 0]]]
    assert_array_equal(data.lengths.numbers, expected)
    assert_array_equal(data.length_surveys[0].index, expected)
    assert data.length_surveys[0].lengths.tolist() == [10, 12] and not data.surveys
