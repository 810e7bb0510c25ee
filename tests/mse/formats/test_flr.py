"""FLStock and FLIndices objects."""

import gzip

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mse.errors import InputError
from support import r_objects as r
from support.saved_forms import CATCH, INDEX, TABLES, read, write

pytest.importorskip("rdata")
F = np.full((12, 5), 0.3)


def saved(tmp_path, value, **selection):
    return read(write(tmp_path, {"a.rds": r.rds(value)}) / "a.rds", **selection)


def test_a_stock_with_its_name_and_ranges(tmp_path):
    stock = saved(tmp_path, r.flstock("Plie côtière"))[0]
    assert_array_equal(stock.data.catch_n[0], TABLES["catch_n"])
    assert (stock.name, stock.assessed) == ("Plie côtière", None)
    assert (stock.data.ages.fbar, stock.data.ages.plus_group) == ((2, 4), True)
    assert not saved(tmp_path, r.flstock(plusgroup=9))[0].data.ages.plus_group


def test_units_are_converted(tmp_path):
    slots = {
        "catch_n": r.quant(1000 * TABLES["catch_n"], "1"),
        "catch_wt": r.quant(1000 * TABLES["catch_wt"], "g"),
        "catch": r.quant(1000 * CATCH, "kg", ages=["all"]),
    }
    data = saved(tmp_path, r.flstock(**slots))[0].data
    assert_allclose(data.catch[0], CATCH)
    assert_allclose(data.series["reported_catch"][0], CATCH)


def test_iterations_are_an_ensemble(tmp_path):
    numbers = np.arange(1, 4)[:, None, None] * 4 * TABLES["catch_n"]
    value = r.flstock(stock_n=r.quant(numbers, "1000"), harvest=r.quant(F, "f"))
    assessed = saved(tmp_path, value)[0].assessed
    assert_array_equal(assessed.stock_n, numbers)
    assert_array_equal(assessed.f, [F, F, F])


@pytest.mark.parametrize("units", ["hr", "NA", ""])
def test_a_harvest_rate_is_never_taken_for_f(tmp_path, units):
    with pytest.raises(InputError, match="a harvest rate is not F"):
        saved(tmp_path, r.flstock(stock_n=r.quant(1e4 * F, "1000"), harvest=r.quant(F, units)))


def test_a_signalling_nan_is_just_missing(tmp_path):
    catch_n = TABLES["catch_n"].copy()
    catch_n.view(np.uint64)[3, 0] = 0x7FF0000000000001
    data = saved(tmp_path, r.flstock(catch_n=r.quant(catch_n, "1000")))[0].data
    assert np.argwhere(np.isnan(data.catch_n[0])).tolist() == [[3, 0]]


def test_seasons_are_refused_by_name(tmp_path):
    with pytest.raises(InputError, match=r"split by season \(1, 2\)"):
        saved(tmp_path, r.flstock(m=r.quant(F, "m", seasons=2)))


def test_a_workspace_with_two_stocks_and_indices(tmp_path):
    index = r.quant(INDEX, "NA", range(1, 4), range(2010, 2013))
    survey = r.s4("FLIndex", "Q3", {"startf": 0.5, "endf": 0.75}, {"index": index})
    content = r.rdata(
        a=r.flstock(), b=r.flstock(m=r.quant(F, "m")), tun=r.named_list({"x": survey})
    )
    path = write(tmp_path, {"w.RData": content}) / "w.RData"
    with pytest.raises(InputError, match="several stocks"):
        read(path)
    data = read(path, name="b")[0].data
    assert (data.biology.m == 0.3).all()
    assert (data.surveys[0].name, data.surveys[0].timing) == ("Q3", (0.5, 0.75))
    assert_array_equal(data.surveys[0].index[0], INDEX)


@pytest.mark.parametrize(
    "value, message",
    [
        (r.reals([1, 2]), "no FLStock or FLIndices"),
        (r.flstock(m=r.reals([0.2])), "does not have the slots"),
        (r.flstock()[:-50], "cannot be read"),
        (r.sequence(2e9), "values is beyond the limit"),
    ],
    ids=["numbers", "odd slot", "cut short", "endless sequence"],
)
def test_other_contents_are_refused(tmp_path, value, message):
    with pytest.raises(InputError, match=message):
        saved(tmp_path, value)


def test_a_file_is_unpacked_only_once(tmp_path):
    with pytest.raises(InputError, match="compressed twice"):
        read(write(tmp_path, {"a.rds": gzip.compress(r.rds(r.flstock()))}) / "a.rds")
