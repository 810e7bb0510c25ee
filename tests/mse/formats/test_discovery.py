"""Working out which of a folder's files are the stock, and what settings add to them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mse.errors import InputError
from mse.formats.discovery import contents as looking
from mse.formats.names import name_of
from mse.size_limits import LIMITS
from support import other_programs as kept
from support import r_objects as r
from support import saved_forms as sample
from support.other_programs import wide
from support.saved_forms import CATCH, TABLES, TUNING, contents, read, table_text, write

LOOSE = {name: text for name, text in sample.lowestoft().items() if name != "index.dat"}
UNLISTED = sample.lowestoft() | {
    "index.dat": sample.lowestoft()["index.dat"].replace("tun.dat", "")
}


def without(files, *names):
    return {name: text for name, text in files.items() if name not in names}


@pytest.fixture
def clean(tmp_path_factory):
    return contents(read(write(tmp_path_factory.mktemp("clean"), LOOSE))[0].data)


@pytest.mark.parametrize(
    "text, meaning, rest",
    [
        ("SNEMAYT_cn", "catch_n", "snemayt"),
        ("whi.VIa.landings.weights", "landings_wt", "whivia"),
        ("Mean wt in catch", "catch_wt", ""),
        ("CatchSWO_SA", "catch", "swosa"),
        ("cpue_se", "errors", ""),
        ("survey_catch", "surveys", "catch"),
        ("summary", "", ""),
    ],
)
def test_names(text, meaning, rest):
    assert (name_of(text).meaning, name_of(text).rest) == (meaning, rest)


@pytest.mark.parametrize("prefix", ["PLE_", "ple7d", "PLE7D-2012."])
def test_names_with_a_prefix_come_before_type_codes(tmp_path, clean, prefix):
    files = {
        prefix + name: text.replace("\n1 3\n2001", "\n1 2\n2001") for name, text in LOOSE.items()
    }
    files[f"{prefix}lf.dat"] = table_text(1, 1, 3)
    assert contents(read(write(tmp_path, files))[0].data) == clean


@pytest.mark.parametrize("inner", ["data", "Data", "boot/initial/data", "ices_data"])
def test_the_stock_may_lie_in_a_folder_of_data(tmp_path, clean, inner):
    write(tmp_path / inner, LOOSE)
    write(tmp_path, {"summary.csv": "year,catch\n2001,5\n"})
    assert contents(read(tmp_path)[0].data) == clean


def test_printouts_and_strays_are_left_and_named(tmp_path, clean):
    strays = {
        "fort.97": "VPA\n1\n" + "1 2 3\n" * 200,
        "bycatch.dat": table_text(2, 0.1, 3),
        "catch_n_residuals.csv": wide(TABLES["m"]),
        "tun_old.dat": TUNING,
    }
    stock, notes = read(write(tmp_path, LOOSE | strays))
    assert contents(stock.data) == clean
    assert "the stock is read from cn.dat, cw.dat" in notes
    assert "bycatch.dat is not used: cn.dat holds catch_n" in notes


@pytest.mark.parametrize("path", ["", "index.dat"])
def test_a_tuning_file_beside_an_index_that_does_not_list_it(tmp_path, clean, path):
    stock, notes = read(write(tmp_path, UNLISTED) / path)
    assert contents(stock.data) == clean and "those in tun.dat beside it are used" in notes
    assert contents(read(tmp_path / path, surveys=tmp_path / "tun.dat")[0].data) == clean
    assert not read(tmp_path / path, fleets=[])[0].data.surveys
    with pytest.raises(InputError, match=r"other\.dat and tun\.dat lie beside.*stock\.surveys="):
        read(write(tmp_path, {"other.dat": TUNING}) / path)


def test_a_tuning_file_among_several_stocks_is_only_named(tmp_path):
    files = {"a.rds": r.rds(r.flstock()), "tun.dat": TUNING}
    assert len(read(write(tmp_path, files) / "a.rds")[0].data.surveys) == 2
    stock = read(write(tmp_path, {"b.rds": r.rds(r.flstock("Sole"))}) / "a.rds")[0]
    assert not stock.data.surveys and "stock.surveys=" in stock.hints[0]


def test_a_near_miss_is_read_only_if_it_is_a_tuning_file(tmp_path, clean):
    files = sample.lowestoft()
    write(tmp_path, files | {"index.dat": files["index.dat"].replace("tun.dat", "tune.dat")})
    assert contents(read(tmp_path)[0].data) == clean
    write(tmp_path, {"index.dat": files["index.dat"].replace("cn.dat", "a_cn.dat")})
    with pytest.raises(InputError, match=r"Did you mean 'cn.dat'.*stock.tables.catch_n="):
        read(tmp_path)
    assert contents(read(tmp_path, tables={"catch_n": tmp_path / "cn.dat"})[0].data) == clean


def test_a_misspelt_name_is_read_with_a_note(tmp_path):
    files = without(kept.taf(), "maturity.csv") | {"matruity.csv": wide(TABLES["maturity"])}
    assert "matruity.csv is taken to hold maturity" in read(write(tmp_path, files))[1]


def test_two_tables_of_one_quantity_are_both_named(tmp_path, clean):
    rivals = {"nm_low.dat": LOOSE["nm.dat"], "nm_high.dat": table_text(5, 0.5, 3)}
    with pytest.raises(InputError, match=r"nm_high.dat and nm_low.dat could each.*stock.tables.m="):
        read(write(tmp_path, without(LOOSE, "nm.dat") | rivals))
    assert contents(read(tmp_path, tables={"m": tmp_path / "nm_low.dat"})[0].data) == clean


def test_a_choice_to_make_does_not_hide_what_is_missing(tmp_path):
    rivals = {"mo_a.dat": LOOSE["mo.dat"], "mo_b.dat": LOOSE["mo.dat"]}
    index = UNLISTED["index.dat"].replace("nm.dat", "****")
    for name, files in {
        "loose": without(LOOSE, "nm.dat", "mo.dat") | rivals,
        "listed": UNLISTED | {"index.dat": index, "other.dat": TUNING},
    }.items():
        with pytest.raises(InputError, match=r"(?s)2 problems.*Choose.*no table of m,"):
            read(write(tmp_path / name, files))


def test_two_stocks_in_one_folder_are_told_apart_by_name(tmp_path, clean):
    write(tmp_path, {f"{x}_{name}": text for x in ("cod", "ple") for name, text in LOOSE.items()})
    with pytest.raises(InputError, match=r"stock\.name=cod or stock\.name=ple"):
        read(tmp_path)
    assert contents(read(tmp_path, name="ple")[0].data) == clean


def test_two_whole_stocks_are_both_named_unless_they_are_copies(tmp_path):
    assert read(write(tmp_path, {"ASAP3.DAT": kept.asap(), "run.dat": kept.asap()}))[0].data.surveys
    with pytest.raises(
        InputError, match=r"holds a\.csv and ASAP3\.DAT|holds ASAP3\.DAT and a\.csv"
    ):
        read(write(tmp_path, {"a.csv": sample.long_csv()}))


def test_a_stock_starts_where_its_weights_do_if_few_younger_fish_are_caught(tmp_path):
    files = kept.taf() | {"wcatch.csv": wide(TABLES["catch_wt"][:, 1:], first=2)}
    with pytest.raises(InputError, match=r"stock\.ages=\[2,5\]"):
        read(write(tmp_path, files))
    assert read(tmp_path, ages=(2, 5))[0].data.ages.first == 2
    write(tmp_path, {"catage.csv": wide(TABLES["catch_n"] * [0, 1, 1, 1, 1])})
    assert_array_equal(read(tmp_path)[0].data.catch_n[0], TABLES["catch_n"][:, 1:])


def test_numbers_landed_under_the_name_of_the_share(tmp_path):
    shares = np.array([0.25, 0.5, 1, 1, 1])
    files = LOOSE | {"lf.dat": table_text(2, shares * TABLES["catch_n"])}
    assert_allclose(read(write(tmp_path, files))[0].data.biology.landed_fraction[0, 0], shares)


def test_all_that_is_missing_is_said_at_once(tmp_path):
    files = without(kept.taf(), "natmort.csv", "maturity.csv", "survey_q3.csv")
    with pytest.raises(InputError) as caught:
        read(write(tmp_path, files | {"wstock.csv": "Year,1,2\n2001,1,x\n"}))
    for words in (
        "3 problems",
        "'x' is not a number",
        "stock.m=0.2",
        "stock.maturity=[0,0.5,1,1,1]",
    ):
        assert words in str(caught.value)
    with pytest.raises(InputError, match="no survey either"):
        read(write(tmp_path, files))


@pytest.mark.parametrize(
    "table",
    [
        "age,mat\n1,0\n2,.5\n3,1\n4,1\n5,1\n",
        "1,2,3,4,5+\n0,0.5,1,1,1\n",
        wide(TABLES["maturity"]),
        LOOSE["mo.dat"],
        None,
    ],
)
def test_biology_may_be_given_as_settings(tmp_path, clean, table):
    write(tmp_path / "s", without(LOOSE, "nm.dat", "mo.dat", "pf.dat"))
    maturity = write(tmp_path, {"x.csv": table}) / "x.csv" if table else [0, 0.5, 1, 1, 1]
    stock = read(tmp_path / "s", m=0.25, maturity=maturity, f_spawn=[0.125] * 5)[0]
    assert contents(stock.data) == clean


def test_a_setting_replaces_the_files(tmp_path):
    chosen = {"m": [0.4, 0.3, 0.2], "ages": (2, 4), "timing": {"Egg survey": (0.25, 0.5)}}
    data = read(write(tmp_path, LOOSE), **chosen)[0].data
    assert data.biology.m[0, 0].tolist() == [0.4, 0.3, 0.2] and data.surveys[1].timing == (
        0.25,
        0.5,
    )


def test_units_may_be_given_and_are_offered_when_tables_disagree(tmp_path):
    write(tmp_path, LOOSE | {"cn.dat": table_text(2, 1000 * TABLES["catch_n"])})
    with pytest.raises(InputError, match=r"stock\.units\.weights=g or stock\.units\.numbers=1"):
        read(tmp_path)
    assert_allclose(read(tmp_path, units={"numbers": 1})[0].data.catch[0], CATCH)


@pytest.mark.parametrize(
    "selection, message",
    [
        ({"m": [0.2, 0.2]}, "has 2 value.*the 5 ages 1 to 5"),
        ({"m": -1}, "m: it should be greater than or equal to 0"),
        ({"maturity": "nowhere.csv"}, "nowhere.csv: no such file"),
        ({"units": {"weights": "lb"}}, "'lb' is no unit of weights"),
        ({"units": {"stock_n": "1"}}, "has no such table"),
        ({"tables": {"catchn": "a"}}, "Did you mean 'catch_n'"),
        ({"columns": {"catch": "total"}}, "there is no column 'total'"),
        ({"timing": {"Egg": 0.5}}, "there is no survey 'Egg'"),
    ],
)
def test_a_setting_that_does_not_fit_is_refused(tmp_path, selection, message):
    with pytest.raises(InputError, match=message):
        read(write(tmp_path, LOOSE), **selection)


def test_ranges_that_flr_never_set_are_inferred_with_a_note(tmp_path):
    ranges = {"min": 1, "max": 5, "plusgroup": np.nan, "minfbar": 1, "maxfbar": 5}
    slots = {name.replace("_", "."): r.quant(TABLES[name], "kg") for name in ("catch_wt", "m")}
    slots |= {"catch.n": r.quant(TABLES["catch_n"], "1000"), "mat": r.quant(TABLES["maturity"], "")}
    stock, notes = read(
        write(
            tmp_path,
            {
                "a.rds": r.rds(
                    r.s4(
                        "FLStock",
                        "x",
                        ranges,
                        slots | {"harvest": r.quant(np.nan * TABLES["m"], "f")},
                    )
                )
            },
        )
    )
    assert (stock.data.ages.plus_group, stock.data.ages.fbar) == (True, (1, 4))
    assert "taken as never set" in notes and "whether age 5 is a plus group" in notes


@pytest.mark.parametrize("plus_group", [True, False])
def test_an_assessment_shows_whether_its_last_age_is_a_plus_group(tmp_path, plus_group):
    n = np.tile(2e4 * np.exp(-0.5 * np.arange(5)), (12, 1))
    n[:, -1] /= -np.expm1(-0.5) if plus_group else 1
    tables = {
        "catage": TABLES["catch_n"],
        "natage": n,
        "fatage": TABLES["m"],
        "natmort": TABLES["m"],
    }
    tables |= {"wstock": TABLES["stock_wt"], "maturity": TABLES["maturity"]}
    write(tmp_path, {f"{name}.csv": wide(values) for name, values in tables.items()})
    assert read(tmp_path)[0].data.ages.plus_group is plus_group


def test_few_of_very_many_files_are_looked_into(tmp_path, clean, monkeypatch):
    opened, form_of = [], looking.form_of
    monkeypatch.setattr(looking, "form_of", lambda path: opened.append(path) or form_of(path))
    monkeypatch.setitem(LIMITS, "files looked into", 20)
    write(tmp_path, LOOSE | {f"cw{k}.txt": "1 2 3\n" for k in range(300)})
    stock, notes = read(tmp_path)
    assert contents(stock.data) == clean and len(opened) == 20 and "has 309 files" in notes


def test_a_loop_of_links_is_not_followed(tmp_path, clean):
    for name, target in (("data", "."), ("boot", "."), ("a.dat", "b.dat"), ("b.dat", "a.dat")):
        (tmp_path / name).symlink_to(target)
    with pytest.raises(InputError, match="holds no file of a stock"):
        read(tmp_path)
    assert contents(read(write(tmp_path, LOOSE))[0].data) == clean


def test_a_table_by_age_alone_yields_to_one_by_year(tmp_path):
    stock, notes = read(write(tmp_path, kept.taf() | {"m.csv": "age,value\n1,9\n2,9\n"}))
    assert (stock.data.biology.m == 0.25).all() and "m.csv is not used" in notes


def test_surveys_in_several_files_are_named_for_them(tmp_path):
    files = without(kept.taf(), "survey_q3.csv")
    write(tmp_path, files | dict.fromkeys(("a.csv", "b.csv", "ibts1.csv"), wide(kept.SURVEY)))
    assert [survey.name for survey in read(tmp_path)[0].data.surveys] == ["ibts1"]
    timed = read(write(tmp_path, {"surveytime.csv": "ibts1\n0\n0.25\n"}))[0].data.surveys[0]
    assert timed.timing == (0, 0.25)
    chosen = read(tmp_path, surveys=[tmp_path / "a.csv", tmp_path / "b.csv"])[0].data.surveys
    assert [survey.name for survey in chosen] == ["a", "b"]
