"""Single years that are in other units, padded with zeros or left blank."""

from dataclasses import replace
from io import StringIO

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mse.errors import InputError
from mse.formats.stock_csv import stock_csv_files
from support.saved_forms import TABLES, YEARS, long_csv, read, write

WEIGHTS = ("stock_wt", "catch_wt", "landings_wt", "discards_wt")
DISCARDED = np.array([20.0, 1.0, 0.5, 0.25, 0.0])
"""Fish discarded for each one landed, by age."""


def at_age(next_year=False):
    table = pd.read_csv(StringIO(long_csv()))
    later = table[table.year == 2012].assign(year=2013, catch_n=np.nan)
    return pd.concat([table, later], ignore_index=True) if next_year else table


def in_parts():
    table = at_age().rename(columns={"catch_n": "landings_n", "catch_wt": "landings_wt"})
    return table.assign(
        discards_n=table.landings_n * DISCARDED[table.age - 1], discards_wt=table.age / 10
    )


@pytest.mark.parametrize("name", WEIGHTS)
@pytest.mark.parametrize("year, factor", [(2001, 1e-3), (2012, 1e3), (2013, 1e3)])
def test_a_year_of_weights_in_other_units_is_refused(name, year, factor):
    table = at_age(next_year=True)
    table["landings_wt"] = table["discards_wt"] = table.catch_wt
    table.loc[table.year == year, name] *= factor
    with pytest.raises(InputError, match=rf"{name} is .* other years \({year}\).* in kg"):
        read(table)
    assert read(table, years=(2002, 2011))[0].data.n_years == 10


@pytest.mark.parametrize("name", ["m", "maturity"])
def test_a_year_of_zero_biology_is_absent(name, tmp_path):
    table = at_age()
    table.loc[table.year == 2012, name] = 0
    stock, notes = read(table)
    assert f"{name} is zero at every age (2012)" in notes
    for each in (stock, read(write(tmp_path, stock_csv_files(stock)) / "stock.csv")[0]):
        assert_allclose(getattr(each.data.biology, name)[0], TABLES[name])
        assert_array_equal(each.data.biology.absent[name][0].all(axis=1), np.array(YEARS) == 2012)


@pytest.mark.parametrize("name", ["m", "maturity"])
def test_a_gap_at_one_age_is_not_saved_as_a_zero(name, tmp_path):
    """A model of the biology, as in SAM, allows such gaps."""
    stock = read(at_age())[0]
    gap = np.zeros(stock.data.biology.m.shape, bool)
    gap[0, 3, -1] = True
    data = replace(stock.data, biology=replace(stock.data.biology, absent={name: gap}))
    again = read(write(tmp_path, stock_csv_files(replace(stock, data=data))) / "stock.csv")[0]
    assert_allclose(getattr(again.data.biology, name)[0], TABLES[name])


def test_lengths_keep_to_the_chosen_years(tmp_path):
    rows = [f"{year},{length},5" for year in range(2003, 2010) for length in (30, 40)]
    path = write(tmp_path, {"a.csv": "\n".join(["year,length,numbers", *rows])}) / "a.csv"
    for source, given in ((path, {}), (at_age(), {"lengths": path})):
        lengths = read(source, years=(2005, 2008), **given)[0].data.lengths
        assert (lengths.first_year, lengths.last_year) == (2005, 2008)
    stock, notes = read(at_age(), years=(2010, 2012), lengths=path)
    assert stock.data.lengths is None and "lengths are outside stock.years" in notes


def test_a_later_year_padded_with_zeros_gives_nothing():
    table = at_age(next_year=True)
    names = [name for name in TABLES if name != "catch_n"]
    table.loc[table.year == 2013, names] = 0
    biology = read(table)[0].data.biology
    for name in ("m", "maturity", "stock_wt", "f_spawn", "m_spawn"):
        assert np.isnan(biology.given(name)[0, -1]).all()
        assert_allclose(getattr(biology, name)[0, -1], TABLES[name][-1])


def test_m_that_is_zero_in_every_year_is_a_value():
    assert not read(at_age().assign(m=0.0))[0].data.biology.given("m").any()


def surveyed(tmp_path, rows):
    lines = [
        f"S,{2008 + at},{age},{value},0,0"
        for at, row in enumerate(rows)
        for age, value in enumerate(row, 1)
    ]
    text = "\n".join(["fleet,year,age,index,start,end", *lines]) + "\n"
    stock, notes = read(
        write(tmp_path, {"stock.csv": long_csv(), "surveys.csv": text}) / "stock.csv"
    )
    return stock.data.surveys[0], notes


def test_a_survey_year_of_zeros_among_full_ones_is_missing(tmp_path):
    survey, notes = surveyed(tmp_path, [[9, 5, 2], [0, 0, 0], [8, 4, 0], [0, 0, 0]])
    assert_array_equal(survey.index[0], [[9, 5, 2], [np.nan] * 3, [8, 4, 0]])
    assert "S is zero throughout a year (2009, and 1 more)" in notes


@pytest.mark.parametrize(
    "rows",
    [[[9], [8], [0]], [[1, 1, 0], [0, 1, 0], [0, 0, 0]], [[900, 500], [1, 1], [0, 0], [800, 400]]],
    ids=["one value", "sparse", "collapsed"],
)
def test_a_zero_that_may_be_true_is_kept_and_named(tmp_path, rows):
    survey, notes = surveyed(tmp_path, rows)
    assert_array_equal(survey.index[0], rows)
    assert "S is zero for a whole year (2010)" in notes


def test_blank_discards_are_raised_from_the_landings():
    table = in_parts()
    table.loc[table.year == 2012, ["discards_n", "discards_wt"]] = np.nan
    stock, notes = read(table)
    landings, biology = TABLES["catch_n"], stock.data.biology
    expected = landings[-1] * DISCARDED
    expected[0] = DISCARDED[0] * landings[-4:-1, 0].mean()  # Too few are landed to raise from.
    assert_allclose(stock.data.catch_n[0, -1], landings[-1] + expected)
    assert_allclose(biology.discards_wt[0, -1, :4], [0.1, 0.2, 0.3, 0.4])
    assert biology.absent["landed_fraction"][0, -1].all()
    assert "discards_n is missing (2012, age 1, and 3 more). It is estimated" in notes


def test_blank_discards_follow_from_a_given_share_landed():
    table = in_parts()
    table.loc[table.year == 2012, ["discards_n", "landed_fraction"]] = np.nan, 0.25
    assert_allclose(read(table)[0].data.catch_n[0, -1], 4 * TABLES["catch_n"][-1])


def test_a_closed_year_has_no_discards():
    table = in_parts()
    table.loc[table.year == 2012, ["landings_n", "discards_n"]] = 0, np.nan
    assert not read(table)[0].data.catch_n[0, -1].any()


@pytest.mark.parametrize("filed", [0, np.nan])
def test_years_before_the_discards_start_have_none(filed):
    table = in_parts()
    table.loc[table.year < 2004, "discards_n"] = filed
    stock, notes = read(table)
    assert_allclose(stock.data.catch_n[0, :3], TABLES["catch_n"][:3])
    assert "zero throughout some years (2001, and 2 more)" in notes


def test_a_blank_weight_of_discards_is_raised_too():
    table = pd.DataFrame({"year": [1, 2, 3], "landings": [10, 20, 40], "discards": [5, 10, None]})
    assert_allclose(read(table.assign(year=table.year + 2000))[0].data.catch, [[15, 30, 60]])
