"""Stocks as TAF, TSA, ASAP, JABBA, SPiCT, CMSY, FLBEIA, LBSPR and R keep them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mse.errors import InputError
from support import other_programs as kept
from support import r_objects as r
from support import shared
from support.other_programs import CPUE, ERRORS, SURVEY, YIELD, table, wide
from support.saved_forms import BY_POSITION, CATCH, DELIMITED, TABLES, YEARS, contents, read, write


def one_file(tmp_path, file, content, **selection):
    return read(write(tmp_path, {file: content}) / file, **selection)


def check_sample(data):
    assert_allclose(data.catch_n[0], TABLES["catch_n"], rtol=1e-12)
    for name in ("catch_wt", "stock_wt", "m", "maturity"):
        assert_allclose(getattr(data.biology, name)[0], TABLES[name], rtol=1e-12)
    assert_allclose(data.surveys[0].index[0], SURVEY, rtol=1e-12)
    assert (data.first_year, data.ages.first, data.ages.plus_group) == (2001, 1, True)


@pytest.mark.parametrize("files", [kept.taf(), kept.tsa(), {"run.dat": kept.asap()}])
def test_a_stock_by_age(tmp_path, files):
    check_sample(read(write(tmp_path, files))[0].data)


@pytest.mark.parametrize(
    "files, forms",
    [
        *((files, BY_POSITION) for files in (kept.tsa(), {"run.dat": kept.asap()})),
        *(
            (files, DELIMITED)
            for files in (kept.taf(), kept.jabba(), kept.spict(), {"a.csv": kept.LBSPR})
        ),
    ],
    ids=["TSA", "ASAP", "TAF", "JABBA", "SPiCT", "LBSPR"],
)
def test_files_that_are_saved_again_give_the_same_figures(tmp_path, files, forms):
    def figures(save):
        try:
            found = contents(read(write(tmp_path, {k: save(x) for k, x in files.items()}))[0].data)
        except InputError as error:
            return str(error)
        return {key: value for key, value in found.items() if not key.endswith(".name")}

    clean = figures(str)
    assert isinstance(clean, dict)
    for name, save in forms.items():
        found = figures(save)
        if isinstance(found, str):
            assert name in ("thousands spaces", "R's row names") and "has" in found, name
        elif name != "rows reversed" or "index.csv" not in files:  # That reorders its indices.
            assert found == clean, name


def test_a_taf_folder_with_numbers_and_f_is_assessed(tmp_path):
    more = {"natage.csv": wide(5 * TABLES["catch_n"]), "fbar.csv": table("Year,F2_3", YEARS, CPUE)}
    assert read(write(tmp_path, kept.taf() | more))[0].assessed is None
    stock = read(write(tmp_path, {"fatage.csv": wide(np.full((12, 5), 0.25))}))[0]
    assert_array_equal(stock.assessed.stock_n[0], 5 * TABLES["catch_n"])
    assert stock.data.ages.fbar == (2, 3)


def test_weights_that_no_fish_has_are_grams(tmp_path):
    grams = {"wcatch.csv": "catch_wt", "wstock.csv": "stock_wt"}
    files = kept.taf() | {file: wide(1000 * TABLES[name]) for file, name in grams.items()}
    stock, notes = read(write(tmp_path, files))
    check_sample(stock.data)
    assert "taken to be in grams" in notes


def test_laa_is_landings_unless_it_grows_with_age(tmp_path):
    files = kept.taf() | {"latage.csv": wide(TABLES["catch_n"] / 2)}
    assert_allclose(read(write(tmp_path, files))[0].data.landings[0], CATCH / 2)
    lengths = {"latage.csv": wide(30 * TABLES["stock_wt"])}
    assert_allclose(read(write(tmp_path, lengths))[0].data.landings[0], CATCH)


def test_vague_columns_are_left_beside_plain_ones(tmp_path):
    text = table("year,landings,yield,index,ssb_index", YEARS, YIELD, CPUE, CPUE, YIELD)
    stock, notes = one_file(tmp_path, "a.csv", text)
    assert stock.data.catch[0].tolist() == YIELD.tolist() and len(stock.data.surveys) == 1
    assert "not used: yield, ssb_index" in notes


def test_proportions_at_age_are_never_taken_for_numbers(tmp_path):
    shares = TABLES["catch_n"] / TABLES["catch_n"].sum(axis=1, keepdims=True)
    write(tmp_path, kept.taf() | {"catage.csv": wide(shares)})
    with pytest.raises(InputError, match="holds proportions at age"):
        read(tmp_path)
    check_sample(read(write(tmp_path, {"catch.csv": table("Year,Catch", YEARS, CATCH)}))[0].data)
    with pytest.raises(InputError, match="survey_q3 add up to 1"):
        read(write(tmp_path, {"survey_q3.csv": wide(shares)}))


def test_rows_that_could_be_ages_or_indices_are_refused(tmp_path):
    text = f",{','.join(map(str, YEARS))}\n1,{','.join(map(str, CPUE))}\n"
    files = kept.taf() | {"index.csv": text}
    with pytest.raises(InputError, match="could be ages, or separate indices"):
        read(write(tmp_path, files))
    named = read(write(tmp_path, {"index.csv": "fleet" + text}))[0].data.surveys[0]
    assert named.ages is None and named.index.ravel().tolist() == CPUE.tolist()


@pytest.mark.parametrize("heading", ["+gp", "5 and older", "5.0E+00"])
def test_a_heading_that_is_nearly_an_age_is_not_passed_over(tmp_path, heading):
    files = {name: text.replace("5+", heading) for name, text in kept.taf().items()}
    with pytest.raises(InputError, match="stands among ages"):
        read(write(tmp_path, files))


def test_a_tsa_row_with_effort_is_refused(tmp_path):
    survey = "Trawl\n2001 2002\n1 3\n0.5 0.75\n10 1 2 3\n10 4 5 6\n"
    with pytest.raises(InputError, match="4 values for 3 ages"):
        read(write(tmp_path, kept.tsa() | {"ple.6a.IBTS.Q3.DAT": survey}))


@pytest.mark.parametrize("units", [(1, 1), (1, 2), (2, 1)])
def test_asap_indices_in_any_unit_become_numbers(tmp_path, units):
    data = one_file(tmp_path, "a.dat", kept.asap(shares=(0.25, 0.75), units=units))[0].data
    check_sample(data)
    assert [(x.name, x.timing) for x in data.surveys] == [("Île fall", (0.75, 0.75))]
    assert data.ages.fbar == (2, 3) and (data.biology.m_spawn == 0.25).all()


def test_asap_discards_and_an_index_without_ages(tmp_path):
    data = one_file(tmp_path, "a.dat", kept.asap(discards=0.5, units=(1, 1), by_age=0))[0].data
    assert_allclose([data.landings[0], data.catch[0]], [CATCH, 1.5 * CATCH])
    assert_allclose(data.surveys[0].index[0, :, 0], (SURVEY * TABLES["stock_wt"][:, :4]).sum(1))
    assert data.surveys[0].kind == "biomass"


@pytest.mark.parametrize(
    "text, message",
    [
        (kept.asap().replace("3.0", "2.0", 1), "is for ASAP 2"),
        (kept.asap().replace("Years\n12", "Years\n11"), "should have"),
        (kept.asap().replace("Ages\n5", "Ages\n500000"), "500,000 ages is beyond the limit"),
        (kept.asap(fecundity=1), "holds fecundity, not maturity"),
    ],
    ids=["version", "years", "ages", "fecundity"],
)
def test_a_faulty_asap_file(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        one_file(tmp_path, "a.dat", text)


def test_a_real_asap_file_gives_the_tables_that_its_owners_made_from_it():
    folder = shared("reference/sam-stocks/yellowtail-new-england/data")
    ours, theirs = (
        read(path, sam_config="none")[0].data for path in (folder / "SNEMAYT_ASAP.dat", folder)
    )
    assert_allclose(ours.catch_n, theirs.catch_n, rtol=5e-7, atol=5e-4)  # As theirs are rounded.
    for name in ("catch_wt", "stock_wt", "m", "maturity", "f_spawn"):
        assert_allclose(getattr(ours.biology, name), getattr(theirs.biology, name))
    for mine, other in zip(ours.surveys, theirs.surveys, strict=True):
        assert_allclose(mine.index, other.index, rtol=1e-5, atol=1e-9)


def test_jabba_has_a_column_for_each_fleet_and_each_index(tmp_path):
    write(tmp_path, kept.jabba())
    alone = {"surveys": tmp_path / "cpuePLE.csv", "columns": {"catch": ["Trawl", "Nets"]}}
    for data in (read(tmp_path)[0].data, read(tmp_path / "CatchPLE.csv", **alone)[0].data):
        assert_allclose(data.catch[0], YIELD)
        assert [x.name for x in data.surveys] == ["FRA_LL", "Age-5+", "UK", "ES"]
        assert_array_equal(data.surveys[1].index.ravel(), 2 * CPUE[4:])
        assert_array_equal(data.surveys[1].cv.ravel(), 2 * ERRORS[4:])
    with pytest.raises(InputError, match="one of the columns trawl and nets, or their sum"):
        read(tmp_path / "CatchPLE.csv")


def test_a_total_is_not_added_to_its_parts(tmp_path):
    text = table("Year,A,B,All", YEARS, YIELD, 2 * YIELD, 3 * YIELD)
    assert_allclose(one_file(tmp_path, "catch.csv", text)[0].data.catch[0], 3 * YIELD)


def test_spict_keeps_its_times_and_factors(tmp_path):
    data = read(write(tmp_path, kept.spict()))[0].data
    assert [x.timing for x in data.surveys] == [(0.25, 0.25), (0.75, 0.75)]
    assert_allclose(data.surveys[1].index.ravel(), 2 * CPUE)
    assert_allclose(data.surveys[1].since(2003).sd_factors, 10 * ERRORS[2:])
    assert_allclose(data.series["catch_sd_factor"][0], 20 * ERRORS)


@pytest.mark.parametrize("name", ["albacore", "cod-faroe", "plaice-7fg", "sole-20-24", "sole-7a"])
def test_the_inputs_of_real_spict_fits(name):
    folder = shared(f"reference/spict/{name}")
    data, index = read(folder)[0].data, pd.read_csv(folder / "index.csv").query("value > 0")
    assert_allclose(data.catch[0], pd.read_csv(folder / "catch.csv").catch)
    for survey, (_, rows) in zip(data.surveys, index.groupby("index"), strict=True):
        at = survey.held - survey.first_year
        times = survey.held + (0 if survey.times is None else survey.times[at])
        found = [times, survey.index[0, at, 0], survey.sd_factors[at]]
        assert_allclose(found, rows[["time", "value", "stdevfac"]].T, rtol=1e-12)


def test_each_series_may_have_its_own_times_and_catches_their_quarters(tmp_path):
    text = "timeC,obsC,timeI,obsI\n" + "".join(
        f"{2001 + k / 4},{k + 1},{'NA,NA' if k > 1 else f'{2001.5 + k},{k + 7}'}\n"
        for k in range(8)
    )
    data = one_file(tmp_path, "a.csv", text)[0].data
    assert (data.catch.tolist(), data.surveys[0].index.ravel().tolist()) == ([[10, 26]], [7, 8])
    with pytest.raises(InputError, match="do not divide every year alike"):
        one_file(tmp_path, "a.csv", text.rsplit("2002.75", 1)[0])


def test_cmsy_has_many_stocks_and_stray_cells(tmp_path):
    with pytest.raises(InputError, match="ple-7d, sol-7d"):
        one_file(tmp_path, "a.csv", kept.cmsy())
    stock, notes = one_file(tmp_path, "a.csv", kept.cmsy(), name="sol-7d")
    assert_allclose([stock.data.catch[0], stock.data.surveys[0].index.ravel()], [3 * YIELD, CPUE])
    assert "from row 5, have figures beside the table" in notes


def test_a_split_number_is_no_stray_cell(tmp_path):
    with pytest.raises(InputError, match="no decimal comma splits a number"):
        one_file(tmp_path, "a.csv", "year,catch,\n2001,5,5\n2002,6,\n")


def test_an_index_may_be_longer_than_the_catch(tmp_path):
    text = table("Year,Catch,Index", YEARS, np.where(np.arange(12) < 9, np.nan, YIELD), CPUE)
    for years, first in ((None, 2001), ((2003, 2012), 2003)):
        data = one_file(tmp_path, "a.csv", text, years=years)[0].data
        assert (data.first_year, data.surveys[0].first_year) == (2010, first)


def test_flbeia_gives_the_f_that_takes_its_catches(tmp_path):
    stock = one_file(tmp_path, "a.xlsx", kept.flbeia(f=0.3))[0]
    assert_allclose(stock.assessed.f, 0.3, rtol=1e-12)
    assert (stock.data.biology.m_spawn == 0.125).all()


def test_lbspr_has_a_column_for_each_year(tmp_path):
    lengths = one_file(tmp_path, "a.csv", kept.LBSPR)[0].data.lengths
    assert (lengths.first_year, lengths.classes.tolist()) == (2010, [12.5, 17.5, 22.5])
    assert lengths.numbers[0].tolist() == [[0, 14, 8], [6, 30, 3], [2, 21, 11]]


def test_lengths_of_single_fish_are_counted_but_a_short_table_may_be_by_age(tmp_path):
    text = "2010,2011\n" + "41.5,30\n" * 40
    lengths = one_file(tmp_path, "a.csv", text + "41,\n" * 20)[0].data.lengths
    assert (lengths.classes.tolist(), lengths.numbers[0].tolist()) == ([30, 41], [[0, 60], [40, 0]])
    with pytest.raises(InputError, match="no table with a 'year' column"):
        one_file(tmp_path, "a.csv", text)


def test_a_data_frame_in_an_r_file(tmp_path):
    frame = kept.data_frame(year=YEARS, catch=YIELD, cpue=CPUE)
    assert_array_equal(one_file(tmp_path, "a.rds", r.rds(frame))[0].data.catch[0], YIELD)


def test_a_workspace_with_the_lists_of_jabba_and_spict(tmp_path):
    with pytest.raises(InputError, match=r"several stocks.*bet, inp"):
        one_file(tmp_path, "a.RData", kept.r_workspace())
    bet, inp = (read(tmp_path / "a.RData", name=name)[0].data for name in ("bet", "inp"))
    assert_array_equal([bet.catch[0], bet.surveys[0].cv.ravel()], [YIELD, ERRORS])
    assert_array_equal(inp.catch[0], 3 * YIELD)
    assert inp.surveys[0].timing == (0.5, 0.5)
