"""The checks that an assessor would make."""

import pickle

import numpy as np
import pytest

from mse.errors import InputError
from support import saved_forms as sample
from support.saved_forms import CATCH, TABLES, TUNING, read, table_text, write


def with_cell(name, value):
    table = TABLES[name].copy()
    table[2, 3] = value
    return table


def changed(tmp_path, **changes):
    return write(tmp_path, sample.lowestoft() | {f"{k}.dat": v for k, v in changes.items()})


ONE_YEAR_IN_KG = CATCH * np.where(np.arange(12) == 3, 1000, 1)
FAULTS = [
    (
        "sw",
        table_text(4, TABLES["stock_wt"][1:], years=range(2002, 2013)),
        r"sw\.dat covers the years 2002 to 2012, but .*cn\.dat covers 2001 to 2012",
    ),
    (
        "la",
        table_text(1, CATCH[:-1, None], 5, range(2001, 2012)),
        r"la\.dat covers .* but .*cn\.dat",
    ),
    (
        "cw",
        table_text(3, TABLES["catch_wt"][:, :4], ages=range(1, 5)),
        r"cw\.dat has ages 1 to 4, but .*cn\.dat has 1 to 5",
    ),
    ("la", table_text(1, 1000 * CATCH[:, None], 5), r"la\.dat: .* 1e\+03 times .* by a thousand"),
    ("la", table_text(1, ONE_YEAR_IN_KG[:, None], 5), r"in 2004, so units are out"),
    ("sw", table_text(4, 1000 * TABLES["stock_wt"]), r"sw\.dat: stock_wt is .* times catch_wt"),
    (
        "mo",
        table_text(6, 100 * TABLES["maturity"]),
        r"maturity is above 1 \(2001, age 2, and 47 more",
    ),
    ("pf", table_text(7, 6, 3), "f_spawn is above 1"),
    ("cn", table_text(2, with_cell("catch_n", -5)), r"catch_n is negative \(2003, age 4\)"),
    ("nm", table_text(5, with_cell("m", -1)), r"m is missing \(2003, age 4\)"),
    ("tun", TUNING.replace("0.5 0.75", "6 9"), "Île survey Q3' has the timing 6 to 9"),
    ("tun", TUNING.replace("Egg survey", "Île survey Q3"), "Two surveys are called"),
    ("tun", TUNING.replace("102", "103"), "fleet 3 of 3 is missing"),
]
DOUBTS = [
    (
        "la",
        table_text(1, 1.2 * CATCH[:, None], 5),
        "over 10% out in 12 year(s), at worst 1.2 times",
    ),
    (
        "cw",
        table_text(3, with_cell("catch_wt", 0)),
        "catch_wt is zero or missing where there are fish (2003, age 4)",
    ),
    ("cn", table_text(2, with_cell("catch_n", -1)), "catch_n is missing (2003, age 4)"),
    ("mo", table_text(6, [0, 0.5, 1, 1, 1, 1], 2, ages=range(1, 7)), "plus groups differ"),
    ("tun", TUNING.replace("\n1 3\n", "\n4 6\n"), "plus groups differ"),
    ("tun", TUNING.replace("102", "101"), "more than the 1 fleets it declares"),
]


@pytest.mark.parametrize("name, text, message", FAULTS, ids=[each[2][:30] for each in FAULTS])
def test_faults(tmp_path, name, text, message):
    with pytest.raises(InputError, match=message):
        read(changed(tmp_path, **{name: text}))


@pytest.mark.parametrize("name, text, message", DOUBTS, ids=[each[2][:30] for each in DOUBTS])
def test_doubts(tmp_path, name, text, message):
    assert message in read(changed(tmp_path, **{name: text}))[1]


def test_a_short_history(tmp_path):
    assert "history is short, 4 year" in read(changed(tmp_path), years=(2009, 2012))[1]


def test_a_zero_weight_takes_the_mean_of_its_age(tmp_path):
    stock = read(changed(tmp_path, cw=table_text(3, with_cell("catch_wt", 0))))[0]
    others = np.delete(TABLES["catch_wt"][:, 3], 2)
    assert stock.data.biology.catch_wt[0, 2, 3] == pytest.approx(others.mean())


def test_all_problems_are_listed_at_once(tmp_path):
    folder = changed(
        tmp_path, **{FAULTS[at][0]: FAULTS[at][1] for at in (0, 3, 6, 10)}, pf="title\n1 7\n"
    )
    (folder / "pm.dat").unlink()
    with pytest.raises(InputError, match="6 problems") as caught:
        read(folder)
    for word in ("sw.dat", "la.dat", "mo.dat", "timing", "pf.dat", "pm.dat"):
        assert word in str(caught.value)
    # Workers hand errors back this way.
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_an_absent_table_is_named(tmp_path):
    files = {k: v for k, v in sample.lowestoft().items() if k not in ("index.dat", "nm.dat")}
    with pytest.raises(InputError, match="no table of m"):
        read(write(tmp_path, files))


@pytest.mark.parametrize(
    "name, old, new, message",
    [
        ("cod.sen", "'MT7'\t1", "'MT7'\t100", "maturity is above 1"),
        ("cod.sen", "'MT7'", "'MT6'", "MT6 is repeated"),
        ("cod.sen", "'MT7'", "'XX7'", "MT is missing at some ages"),
        ("cod.sum", "1964\t", "1946\t", "this should be 1964"),
        ("cod.sum", "1\t1000000", "2\t1000000", r"cod\.sum has recruits at age 2 .*cod\.sen"),
    ],
)
def test_faults_in_an_aberdeen_pair(tmp_path, name, old, new, message):
    files = sample.aberdeen()
    with pytest.raises(InputError, match=message):
        read(write(tmp_path, files | {name: files[name].replace(old, new)}))


@pytest.mark.parametrize("key", ["tags", "components", "observation_weights", "catch_fleets"])
def test_an_aberdeen_pair_refuses_files_that_it_would_not_read(tmp_path, key):
    path = write(tmp_path, sample.aberdeen()) / "cod.sen"
    with pytest.raises(InputError, match=f"stock.{key}: a .sen and .sum pair does not take"):
        read(path, **{key: (path, path) if key == "catch_fleets" else path})
