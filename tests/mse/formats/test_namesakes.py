"""Files and columns that look like a stock's own, and are not."""

import pytest
from numpy.testing import assert_allclose

from mse.errors import InputError
from support import sam_folder as sam
from support import saved_forms as sample
from support.other_programs import CPUE, ERRORS, YIELD, table, wide
from support.saved_forms import TABLES, YEARS, contents, read, write

LOOSE = {name: text for name, text in sample.lowestoft().items() if name != "index.dat"}
INDEX = {"cpueA.csv": table("Year,LL,nsets", YEARS, CPUE, 50 * CPUE)}


def test_versions_of_the_catch_beside_it_are_not_fleets(tmp_path):
    files = {k: x for k, x in sam.folder().items() if k != "model.cfg"}
    stock, notes = read(write(tmp_path, files | {f"cn_v{x}.dat": files["cn.dat"] for x in "12"}))
    assert not stock.data.catch_fleets and "do not add up to" in notes


def test_a_table_with_another_prefix_is_another_stocks(tmp_path):
    files = {f"ple_{name}": text for name, text in LOOSE.items()}
    clean = contents(read(write(tmp_path, files))[0].data)
    stock, notes = read(write(tmp_path, {"haddock_survey.csv": wide(TABLES["m"])}))
    assert contents(stock.data) == clean and "its prefix is not that of ple_cn.dat" in notes


def test_weights_and_versions_of_a_survey_are_no_further_surveys(tmp_path):
    files = {k: x for k, x in LOOSE.items() if k != "tun.dat"}
    files |= {f"survey_{name}.csv": wide(TABLES["m"]) for name in ("smb", "wt", "maturity")}
    assert [x.name for x in read(write(tmp_path, files))[0].data.surveys] == ["survey_smb"]
    with pytest.raises(InputError, match=r"survey_smb\.csv and survey_smb_v2\.csv could each"):
        read(write(tmp_path, {"survey_smb_v2.csv": files["survey_smb.csv"]}))


@pytest.mark.parametrize(
    "header, second", [("Reported,Estimated", 3), ("Tonnes,Vessels", 0.1), ("A,B", 1.1)]
)
def test_columns_that_may_be_no_fleets_are_not_added_up(tmp_path, header, second):
    write(tmp_path, INDEX | {"catchA.csv": table(f"Year,{header}", YEARS, YIELD, second * YIELD)})
    with pytest.raises(InputError, match="could be one of the columns"):
        read(tmp_path)


@pytest.mark.parametrize("heading, tonnes", [("Catch_kg", 1e-3), ("Catch (lbs)", 453.59237e-6)])
def test_a_heading_states_its_unit_and_only_an_index_is_one(tmp_path, heading, tonnes):
    files = {"catchA.csv": table(f"Year,{heading}", YEARS, YIELD)}
    files["seB.csv"] = table("Year,LL", YEARS, ERRORS)
    data = read(write(tmp_path, INDEX | files))[0].data
    assert_allclose(data.catch[0], YIELD * tonnes)
    assert [(x.name, x.cv) for x in data.surveys] == [("LL", None)]


def test_row_names_are_the_years_only_if_they_look_like_years(tmp_path):
    data = read(write(tmp_path, {"a.csv": table(",Landings,LPUE", YEARS, YIELD, CPUE)}))[0].data
    assert data.first_year == YEARS[0]
    assert_allclose([data.catch[0], data.surveys[0].index.ravel()], [YIELD, CPUE])
    write(tmp_path, {"a.csv": table(",Landings,LPUE", range(1, len(YEARS) + 1), YIELD, CPUE)})
    with pytest.raises(InputError, match="no table with a 'year' column"):
        read(tmp_path / "a.csv")


def test_the_one_table_of_m_beside_an_index_that_lacks_it_is_taken(tmp_path):
    files = sample.lowestoft()
    clean = contents(read(write(tmp_path, files))[0].data)
    stock, notes = read(
        write(tmp_path, {"index.dat": files["index.dat"].replace("nm.dat", "****")})
    )
    assert contents(stock.data) == clean and "lists no m, so nm.dat is used" in notes


def test_a_rate_that_ends_at_the_chosen_plus_group_holds_for_older_fish(tmp_path):
    files = {k: x for k, x in LOOSE.items() if k != "nm.dat"}
    write(tmp_path, files | {"natmort.csv": wide(TABLES["m"][:, :-1] * [4, 3, 2, 1], plus="+")})
    with pytest.raises(InputError, match=r"set stock\.ages=\[1,4\]"):
        read(tmp_path)
    m = read(tmp_path, ages=(1, 4), fbar_ages=(2, 3))[0].data.biology.m
    assert_allclose(m[0], TABLES["m"][:, :-1] * [4, 3, 2, 1])
