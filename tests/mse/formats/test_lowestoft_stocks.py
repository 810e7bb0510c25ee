"""Index files, folders, and the choice of years, ages and fleets."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mse.errors import InputError
from support import saved_forms as sample
from support.saved_forms import TABLES, contents, read, table_text, write

CATCH_N, WEIGHT = TABLES["catch_n"], TABLES["catch_wt"]


def loose(**changes):
    """The sample's files without their index. A change of None removes a file."""
    files = sample.lowestoft() | {f"{name}.dat": text for name, text in changes.items()}
    return {name: text for name, text in files.items() if text and name != "index.dat"}


@pytest.fixture
def clean(tmp_path):
    return read(write(tmp_path / "clean", sample.lowestoft()) / "index.dat")[0]


@pytest.mark.parametrize(
    "listing",
    [
        lambda names: [name.upper() for name in names],
        lambda names: names[::-1],
        lambda names: [f"C:\\VPA\\Data files\\{name}" for name in names],
        lambda names: [f".\\{name}   the {name[:2]} file" for name in names],
        lambda names: [f'"{name}"' for name in names] + ["Made in 2013, by the working group"],
        lambda names: [name for name in names if "*" not in name],
    ],
)
def test_an_index_lists_names_in_any_case_order_or_path(tmp_path, clean, listing):
    files = sample.lowestoft()
    title, code, *names = files["index.dat"].splitlines()
    files["index.dat"] = "\n".join([title, code, *listing(names)])
    assert contents(read(write(tmp_path, files) / "index.dat")[0]) == contents(clean)


def test_a_listed_file_may_lie_in_a_subfolder(tmp_path, clean):
    files = sample.lowestoft()
    write(tmp_path / "Data", {"cn.dat": files.pop("cn.dat")})
    files["index.dat"] = files["index.dat"].replace("cn.dat", "data\\CN.DAT")
    assert contents(read(write(tmp_path, files))[0]) == contents(clean)


def test_places_settle_type_codes_that_clash(tmp_path, clean):
    files = sample.lowestoft() | {"a": table_text(1, 0.125, 3), "b": table_text(1, 0.5, 3)}
    files["index.dat"] = files["index.dat"].replace("pf.dat", "a").replace("pm.dat", "b")
    assert contents(read(write(tmp_path, files))[0]) == contents(clean)


@pytest.mark.parametrize(
    "rename", [str, str.upper, "ple{}".format, lambda name: name.replace(".dat", ".csv")]
)
def test_a_folder_without_an_index_is_a_stock(tmp_path, clean, rename):
    files = {rename(name): text for name, text in loose().items()}
    folder = write(tmp_path / "s", files | {"notes.txt": "1\n2\n", "plot.png": b"\x89PNG\0\0"})
    assert contents(read(folder)[0].data) == contents(clean.data)


def test_an_old_copy_in_a_folder_is_passed_over_with_a_note(tmp_path, clean):
    stock, notes = read(write(tmp_path, loose(cn_old=table_text(2, 2 * CATCH_N))))
    assert contents(stock.data) == contents(clean.data)
    assert "cn_old.dat is not used" in notes


def test_a_landed_fraction_as_sam_has_it(tmp_path):
    files = loose(
        lf=table_text(1, 0.75, 3), lw=table_text(3, 1.25 * WEIGHT), dw=table_text(3, WEIGHT / 4)
    )
    data = read(write(tmp_path, files))[0].data
    assert_allclose(data.catch[0], sample.CATCH)
    assert_allclose(data.landings[0], 0.75 * 1.25 * sample.CATCH)


def test_the_discard_weights_follow_from_the_others(tmp_path):
    files = loose(lf=table_text(1, 0.75, 3), lw=table_text(3, 1.25 * WEIGHT))
    assert_allclose(read(write(tmp_path, files))[0].data.biology.discards_wt[0], WEIGHT / 4)


def test_landings_and_discards_apart_under_flr_codes(tmp_path):
    parts = {"a": (2, CATCH_N), "b": (3, WEIGHT), "c": (22, CATCH_N / 4), "d": (23, WEIGHT / 2)}
    files = loose(la=None, cn=None, cw=None, **{k: table_text(*v) for k, v in parts.items()})
    data = read(write(tmp_path, files))[0].data
    assert_allclose(data.catch_n[0], 1.25 * CATCH_N)
    assert_allclose(data.landings[0], sample.CATCH)
    assert_allclose(data.catch[0], 1.125 * sample.CATCH)


def test_layout_4_means_the_catch_weights(tmp_path):
    stock = read(write(tmp_path, loose(sw=table_text(4, [], 4))))[0]
    assert_array_equal(stock.data.biology.stock_wt[0], WEIGHT)


def test_a_younger_plus_group_sums_numbers_and_keeps_the_weight_of_the_catch(tmp_path):
    data = read(write(tmp_path, loose()), ages=(1, 3), years=(2003, 2011))[0].data
    assert_array_equal(data.catch_n[0, :, -1], CATCH_N[2:-1, 2:].sum(axis=1))
    assert_allclose(data.catch[0], sample.CATCH[2:-1], rtol=1e-14)
    assert (data.biology.m == 0.25).all()
    assert (data.surveys[0].ages, data.surveys[0].last_year) == ((1, 2), 2011)


def test_without_a_plus_group_older_fish_are_left_out(tmp_path):
    data = read(write(tmp_path, loose()), ages=(2, 3), plus_group=False, fleets=["Île survey Q3"])[
        0
    ].data
    assert_array_equal(data.catch_n[0], CATCH_N[:, 1:3])
    assert [survey.ages for survey in data.surveys] == [(2, 3)]


def test_the_plus_group_is_lowered_below_zero_catches(tmp_path):
    holed = CATCH_N.copy()
    holed[4, 3] = 0
    stock, notes = read(write(tmp_path, loose(cn=table_text(2, holed), la=None)))
    assert stock.data.ages.last == 4
    assert "lowered from 5 to 4, because zero catches" in notes
    assert read(tmp_path, ages=(1, 5))[0].data.ages.last == 5


@pytest.mark.parametrize("fbar, last", [((2, 3), 5), ((2, 6), 7)])
def test_the_plus_group_stays_near_the_surveys_but_above_fbar(tmp_path, fbar, last):
    ages = range(1, 11)
    files = {f"{name}.dat": table_text(1, 0.5, 3, ages=ages) for name in ("cn", "sw", "nm", "mo")}
    stock, notes = read(write(tmp_path, files | {"survey.dat": sample.TUNING}), fbar_ages=fbar)
    assert stock.data.ages.last == last
    assert "no survey informs older ages" in notes


def test_biology_runs_on_with_its_gaps_marked(tmp_path):
    longer = range(2001, 2016)
    m = np.full((15, 5), 0.25)
    m[-2, 1] = -1
    changes = {"nm": (5, m, 1), "sw": (4, WEIGHT[0], 2), "mo": (6, TABLES["maturity"][0], 2)}
    data = read(write(tmp_path, loose(**{k: table_text(*v, longer) for k, v in changes.items()})))[
        0
    ].data
    assert (data.n_years, data.biology.n_years) == (12, 15)
    assert np.argwhere(data.biology.absent["m"][0]).tolist() == [[13, 1]]
    assert all(np.isfinite(table).all() for table in data.biology.tables().values())


@pytest.mark.parametrize(
    "selection, message",
    [
        ({"years": (1999, 2005)}, "stock.years: .* not within 2001 to 2012"),
        ({"ages": (1, 9)}, "stock.ages: .* not within 1 to 5"),
        ({"fbar_ages": (2, 6)}, "stock.fbar_ages"),
        ({"fleets": ["Egg survy"]}, "Did you mean 'Egg survey'"),
        ({"biomass_indices": {"Île survey Q3": "ssb"}}, "no index of biomass"),
    ],
)
def test_a_choice_beyond_the_files_is_refused(tmp_path, selection, message):
    with pytest.raises(InputError, match=message):
        read(write(tmp_path, loose()), **selection)


@pytest.mark.parametrize(
    "name, message",
    [
        ("cn.dat", "one table of a stock"),
        ("index.dta", "Did you mean 'index.dat'"),
        ("x.xls", "xlsx"),
    ],
)
def test_a_path_that_is_no_stock(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        read(write(tmp_path, sample.lowestoft() | {"x.xls": b"\xd0\xcf\0"}) / name)
