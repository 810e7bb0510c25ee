"""Writing then reading gives the same stock; a damaged file gives right values or our own error."""

from dataclasses import replace
from itertools import product
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from mse.data.ages import Ages
from mse.data.biology import Biology
from mse.data.estimates import StockAtAge
from mse.data.observations import Observations
from mse.data.stock import Stock
from mse.data.survey import Survey
from mse.formats.lowestoft.write import lowestoft_files
from mse.formats.stock_csv import stock_csv_files
from support import saved_forms as sample
from support.damage import outcome, packed_samples, samples, trial
from support.saved_forms import contents, read, write

NAMES = [
    "<script>alert(1)</script>",
    "=1+1",
    "../a/b\\c",
    "Île #2",
    'a, "b"; c',
    "2018",
    "NA",
    "# 1",
]


@st.composite
def stocks(draw):
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    n_years, n_ages, size = (
        draw(st.integers(1, 15)),
        draw(st.integers(2, 9)),
        draw(st.integers(1, 3)),
    )
    first_year, first_age = draw(st.sampled_from([1, 1950, 2020])), draw(st.integers(0, 3))
    shape = (1, n_years + draw(st.integers(0, 1)), n_ages)
    last = first_age + n_ages - 1
    ages = Ages(
        first_age, last, draw(st.booleans()), (first_age, draw(st.integers(first_age, last)))
    )
    biology = Biology(*random.uniform(0.1, 1, (8, *shape)))
    f = random.uniform(0.1, 1, (size, n_years, n_ages))
    stock_n = random.lognormal(draw(st.integers(-5, 20)), 1, f.shape)
    catch_n = (stock_n * f / 2)[:1] * (random.random(f.shape[1:]) > 0.1)
    known = biology.years(0, n_years)
    surveys = []
    for name in draw(st.lists(st.sampled_from(NAMES), max_size=3, unique=True)):
        aged = draw(st.booleans())
        index = random.lognormal(0, 8, (1, draw(st.integers(1, 5)), n_ages - 1 if aged else 1))
        index[:, 1:][random.random(index[:, 1:].shape) < 0.2] = np.nan
        timing = tuple(sorted(random.random(2).tolist()))
        about = ((first_age, last - 1), timing, "numbers") if aged else (None, timing, "ssb")
        surveys.append(Survey(name, first_year, index, *about).trimmed())
    data = Observations(
        first_year,
        (catch_n * known.catch_wt).sum(axis=2),
        (catch_n * known.landed_fraction * known.landings_wt).sum(axis=2),
        ages=ages,
        catch_n=catch_n,
        biology=biology,
        surveys=tuple(surveys),
    )
    return Stock(
        draw(st.sampled_from(NAMES)), data, StockAtAge(first_year, ages, stock_n, f, biology)
    )


@settings(max_examples=25)
@given(stocks())
def test_the_stock_csv(tmp_path_factory, stock):
    folder = write(tmp_path_factory.mktemp("csv"), stock_csv_files(stock))
    again = read(folder, name=stock.name)[0]
    if len(stock.assessed.f) > 1:  # The file repeats the biology and catches for each replicate.
        shared = again.assessed.biology.map(lambda table: table[:1])
        for name, members in again.member_catches.items():
            assert (members == getattr(stock.data, name)).all()
        assessed = replace(again.assessed, biology=shared)
        again = replace(again, assessed=assessed, member_catches={})
    assert again.data.filed == tuple(survey.name for survey in stock.data.surveys)
    assert contents(replace(again, data=replace(again.data, filed=()))) == contents(stock)


@settings(max_examples=25)
@given(stocks())
def test_lowestoft_files(tmp_path_factory, stock):
    data, ages = stock.data, stock.data.ages
    folder = write(tmp_path_factory.mktemp("vpa"), lowestoft_files(data, stock.name))
    choice = {
        "ages": (ages.first, ages.last),
        "plus_group": ages.plus_group,
        "fbar_ages": ages.fbar,
    }
    again = read(folder / "index.dat", **choice)[0].data
    assert (again.first_year, again.ages) == (data.first_year, ages)
    assert_array_equal(again.catch_n, data.catch_n)
    assert_allclose(again.catch, data.catch, rtol=1e-14)
    for name in ("m", "maturity", "stock_wt", "catch_wt", "f_spawn", "m_spawn"):
        assert_array_equal(getattr(again.biology, name), getattr(data.biology, name))
    for found, survey in zip(again.surveys, data.surveys, strict=True):
        assert found.name.removeprefix("Fleet ") == survey.name.removeprefix("# ")
        assert contents(replace(found, name=survey.name, effort=None)) == contents(survey)


@pytest.mark.parametrize("name", ["la.dat", "cn.dat", "mo.dat", "tun.dat"])
def test_a_lowestoft_file_cut_at_any_byte_is_refused(tmp_path, name):
    """But for a cut within the very last number, which looks like a file with no last line end."""
    whole = sample.lowestoft()[name].encode()
    last_number = len(whole) - len(whole.split()[-1]) - 1
    for size in range(last_number + 1):
        assert outcome(write(tmp_path, {name: whole[:size]}) / name) is None, whole[:size]


@pytest.mark.parametrize("name", ["cod.sen", "cod.sum"])
def test_an_aberdeen_file_cut_at_any_line_is_whole_or_refused(tmp_path, name):
    clean = outcome(write(tmp_path, sample.aberdeen()) / name)
    lines = sample.aberdeen()[name].splitlines(True)
    for count in range(len(lines)):
        assert outcome(write(tmp_path, {name: "".join(lines[:count])}) / name) in (None, clean)


def test_a_csv_file_cut_at_any_cell_has_fewer_years_or_is_refused(tmp_path):
    whole, years = sample.long_csv(), set()
    for size in [at for at, sign in enumerate(whole[:700]) if sign in ",\n"]:
        if found := outcome(write(tmp_path, {"a.csv": whole[:size]}) / "a.csv"):
            values = np.array(found["tables"]["catch_n"]["values"])
            assert_array_equal(values, sample.TABLES["catch_n"][: len(values), : values.shape[1]])
            years.add(len(values))
    assert years == {1, 2, 3}


@pytest.mark.parametrize("name", ["cn.dat", "la.dat", "tun.dat"])
def test_a_value_that_is_lost_doubled_or_garbled_is_never_passed_over(tmp_path, name):
    lines = [line.split() for line in sample.lowestoft()[name].splitlines()]
    clean = outcome(write(tmp_path, sample.lowestoft()) / name)
    rows = range(6, 9) if name == "tun.dat" else (5, 9, len(lines) - 1)
    for row, column in product(rows, range(len(lines[rows[0]]))):
        value = lines[row][column]
        for wrong in ("", f"{value} {value}", f"x{value}", f"{value}x", f"{value}\n{value}"):
            lines[row][column] = wrong
            found = outcome(write(tmp_path, {name: "\n".join(map(" ".join, lines))}) / name)
            assert found in (None, clean) or found["notes"], (row, column, wrong)
        lines[row][column] = value


@pytest.mark.parametrize("case", range(len(samples())))
def test_random_damage_gives_values_or_our_own_error(tmp_path, case):
    (files, name), random = samples()[case], Random(case)
    assert outcome(write(tmp_path, files) / name)
    results = [trial(tmp_path, files, name, random) for _ in range(25)]
    assert any(result is None or result.get("problems") for result in results)


def test_random_damage_within_packed_files_gives_values_or_our_own_error(tmp_path):
    for case, (files, name) in enumerate(packed_samples()):
        assert not outcome(write(tmp_path / str(case), files) / name)["problems"]
        random = Random(case)
        results = [trial(tmp_path / str(case), files, name, random) for _ in range(8)]
        assert any(result is None or result.get("problems") for result in results), name
