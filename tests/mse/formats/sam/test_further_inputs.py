"""Weights, tags, components, fleets and held parameters beside a stock's tables."""

import random

import numpy as np
import pytest

from mse.errors import InputError
from mse.formats.sam.held import read_held
from mse.formats.stock_files import read_stock
from mse.histories.bootstrap import repeated
from mse.histories.peels import peel
from mse.notes import collect_notes
from support import damage, shared
from support import sam_folder as sam
from support.saved_forms import table_text, write

FURTHER = {"weights.csv": sam.WEIGHTS, "tags.csv": sam.TAGS, "components.csv": sam.COMPONENTS}


@pytest.fixture
def read(tmp_path):
    def reading(files=FURTHER, config=False, **selection):
        own = {k: x for k, x in sam.folder().items() if config or k != "model.cfg"}
        write(tmp_path, own | files)
        with collect_notes() as reading.notes:
            return read_stock(tmp_path, **selection).data

    return reading


def test_each_file_beside_the_data_is_read_and_named(read):
    data = read()
    spring, echo = data.surveys
    assert data.catch_n_weights[0, 0, 1] == 4 and np.isfinite(data.catch_n_weights).sum() == 1
    assert (spring.weights[0, 0, 0], spring.weights[0, -1, -1], echo.weights[0, 4, 0]) == (
        0.5,
        2,
        3,
    )
    assert data.tags.recapture_year.tolist() == [1997, 2019, 2020]
    assert data.tags.recaptured.tolist() == [[0, 3, 7]]
    assert data.tags.type_keys.tolist() == [0, 1, 1]
    assert [each.index.shape for each in data.components] == [(1, 11, 2), (1, 11, 3)]
    assert data.components[1].index[0, 0].tolist() == [20, 21, 22]
    assert all(any(f"{name}. Set" in text for text in read.notes) for name in FURTHER)


def test_none_turns_each_off(read):
    data = read(observation_weights="none", tags="none", components="none")
    assert data.catch_n_weights is data.tags is data.surveys[0].weights is None
    assert not data.components


def test_a_table_of_fish_weights_is_not_taken_for_the_weights_of_observations(read):
    assert read({"weights.csv": "year,age,weight\n1991,1,0.1\n"}).catch_n_weights is None


def test_weights_follow_the_chosen_years_ages_and_surveys(read):
    data = read(years=(1995, 2019), ages=(2, 6), fleets=("echo", "component 1", "component 2"))
    assert data.catch_n_weights is None and data.surveys[0].weights[0, 4, 0] == 3
    assert data.tags.recapture_year.tolist() == [1997, 2019]
    spring = read(ages=(2, 6)).surveys[0]
    assert spring.weights.shape == spring.index.shape and spring.weights[0, -1, -1] == 2


def test_tags_of_ages_that_are_joined_are_left_out(read):
    assert read(ages=(1, 4), fbar_ages=(2, 3)).tags.age.tolist() == [2, 3]
    assert any("1 rows of tags" in text for text in read.notes)


def test_cutting_and_repeating_the_data_keeps_them_in_step(read):
    data = read(FURTHER | sam.fleets() | {"weights.csv": "fleet,year,age,weight\nB,2005,1,2\n"})
    for cut in (data.until(2018), peel(data, 2)):
        assert cut.tags.recapture_year.tolist() == [1997]
        assert cut.components[0].last_year == cut.surveys[0].last_year == 2018
        assert cut.catch_fleets[0].catch_n.shape == cut.catch_sums[0].catch_wt.shape == (1, 28, 6)
        assert cut.catch_fleets[1].weights.shape == (1, 28, 6)
    block = repeated(data, 3)
    assert len(block.tags.recaptured) == len(block.components[0].index) == 3
    assert len(block.catch_fleets[1].catch_n) == len(block.catch_sums[0].catch_n) == 3


@pytest.mark.parametrize("last_age", [6, 5])
def test_fleets_and_their_sum_make_up_the_catch(read, last_age):
    data = read(sam.fleets(), ages=(1, last_age), fbar_ages=(2, 4))
    (first, second), (rest,) = data.catch_fleets, data.catch_sums
    assert (first.name, second.name, rest.sums) == ("A", "B", ("A", "B"))
    assert np.isnan(first.catch_n[0, :10]).all() and np.isnan(rest.catch_n[0, 10:]).all()
    parts = np.nansum([each.catch_n for each in (first, second, rest)], axis=0)
    np.testing.assert_allclose(parts, data.catch_n)
    np.testing.assert_allclose(second.catch_wt[0, -1, :4], first.catch_wt[0, -1, :4] / 2)


def test_fleets_alone_give_the_whole_catch(tmp_path):
    write(tmp_path, {k: x for k, x in sam.folder().items() if k not in ("cn.dat", "model.cfg")})
    write(tmp_path, sam.fleets(1991))
    with pytest.raises(InputError, match=r"or else versions .*catch_fleets=.*tables\.catch_n="):
        read_stock(tmp_path)
    one = read_stock(tmp_path, tables={"catch_n": tmp_path / "cn_A.dat"}).data
    data = read_stock(tmp_path, catch_fleets=sorted(tmp_path.glob("cn_*"))).data
    np.testing.assert_allclose(one.catch_n, data.catch_fleets[0].catch_n)
    assert not one.catch_fleets
    np.testing.assert_allclose(data.catch_n, sam.data().catch_n)
    assert len(data.catch_fleets) == 2 and not data.catch_sums


def test_a_configuration_with_one_fleet_leaves_the_fleets_unused(read):
    assert not read(sam.fleets(), config=True).catch_fleets
    assert any("has one catch fleet" in text for text in read.notes)


@pytest.mark.parametrize("place", ["data", ".", "conf", "run"])
def test_a_configuration_gives_fbar_and_the_kind_of_index(tmp_path, place):
    files = sam.folder()
    write(tmp_path / place, {"model.cfg": files.pop("model.cfg")})
    write(tmp_path / "data", files)
    data = read_stock(tmp_path / "data").data
    assert (data.ages.fbar, data.surveys[1].kind) == ((3, 5), "biomass")
    assert read_stock(tmp_path, fbar_ages=(2, 4)).data.ages.fbar == (2, 4)
    assert read_stock(tmp_path, sam_config="none").data.surveys[1].kind == "ssb"


def table(values):
    return table_text(4, values, years=sam.YEARS, ages=sam.AGES)


def test_with_a_configuration_weights_are_taken_as_sam_takes_them(read):
    weight = sam.data().biology.stock_wt[0].copy()
    weight[-1, 2] = 0
    files = {"sw.dat": table(weight), "lf.dat": table(weight * 0 + 0.5)}
    files |= {
        "cw.dat": table(weight + 1),
        "lw.dat": table(weight + 1.1),
        "dw.dat": table(weight + 1),
    }
    assert read(files).biology.stock_wt[0, -1, 2] > 0
    biology = read(files, config=True).biology
    assert biology.stock_wt[0, -1, 2] == 0 and biology.recent_means(1)["stock_wt"][0, 2] > 0
    np.testing.assert_allclose(biology.catch_wt[0], weight + 1, rtol=1e-14)


def test_whole_years_of_maturity_may_be_missing_and_single_ages_only_under_a_model(read):
    maturity = sam.data().biology.maturity[0].copy()
    maturity[:3] = -1
    biology = read({"mo.dat": table(maturity)}).biology
    assert np.isnan(biology.given("maturity")[0, :3]).all()
    np.testing.assert_allclose(biology.maturity[0, 0], maturity[3])
    maturity[5, 1] = -1
    with pytest.raises(InputError, match=r"maturity is missing \(1996, age 2"):
        read({"mo.dat": table(maturity)})
    files = {"mo.dat": table(maturity), "model.cfg": sam.config(matureModel=1)}
    assert np.isnan(read(files).biology.given("maturity")[0, 5, 1])


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        (
            "weights.csv",
            sam.WEIGHTS + "7,2000,1,1\n",
            "no fleet '7'. The fleets are 1 catch, 2 spr",
        ),
        ("weights.csv", sam.WEIGHTS + "sprint,2000,1,1\n", "Did you mean 'spring'"),
        ("weights.csv", sam.WEIGHTS + "2,1991,1,1\n", r"row 6: year '1991' .*\(1996 to 2020\)"),
        ("weights.csv", sam.WEIGHTS + "2,2000,6,1\n", "row 6: age '6'"),
        ("weights.csv", sam.WEIGHTS + "spring,1996,1,1\n", "same observation"),
        ("weights.csv", sam.WEIGHTS + "2,2000,1,0\n", "weight '0' is not above zero"),
        ("tags.csv", sam.TAGS + "2018,2017,2010,4,5,3,2\n", "recapture_year '2017'"),
        ("tags.csv", sam.TAGS + "2018,2019,2010,4,0,3,2\n", "scanned '0'"),
        ("components.csv", "component,year,period,value\n1,2000,0,5\n", "one component"),
        ("cn.dat", sam.folder()["cn.dat"] + "#'@weight\n#' matrix(2, 30, 6)\n", "R code.*@weight"),
        ("model.cfg", sam.config(maxAge=9), "for ages 1 to 9"),
        ("model.cfg", "minAge: 1\n", "not a configuration"),
    ],
)
def test_a_fault_is_named_with_its_place(read, name, text, words):
    with pytest.raises(InputError, match=f"{name}.*{words}"):
        read({name: text})


def test_held_parameters_come_from_a_table_or_json(tmp_path):
    held = {"log_sd_n_1": -5.0, "atanh_rho": 0.25}
    files = {
        "held.csv": "name,value\nlog_sd_n_1,-5\natanh_rho,2.5e-1\n",
        "settings.json": '{"held_parameters": {"log_sd_n_1": -5, "atanh_rho": 0.25}}',
        "bad.json": '{"held_parameters": {"atanh_rho": NaN}}',
    }
    write(tmp_path, files)
    assert read_held(tmp_path / "held.csv") == read_held(tmp_path / "settings.json") == held
    with pytest.raises(InputError, match="should be JSON"):
        read_held(tmp_path / "bad.json")
    write(tmp_path, {"held.csv": files["held.csv"].replace("-5", "(5)")})
    with pytest.raises(InputError, match=r"row 2: value '\(5\)' is not a number"):
        read_held(tmp_path / "held.csv")


def test_damage_to_a_further_file_never_crashes(tmp_path):
    files = FURTHER | sam.fleets() | {"model.cfg": sam.config(corFlag=[2, 2])}
    write(tmp_path, sam.folder() | files)
    chance = random.Random(1)
    outcomes = [damage.trial(tmp_path, files, "", chance) for _ in range(40)]
    assert any(each and not each["problems"] for each in outcomes)
    assert any(not each or each["problems"] for each in outcomes)


def test_the_real_further_files_are_read_whole():
    def data(name):
        return read_stock(shared(f"reference/sam-stocks/{name}")).data

    mackerel, herring = data("mackerel-2016"), data("herring-north-sea-larvae")
    assert mackerel.tags.type.size == 1518 and np.isfinite(mackerel.catch_n_weights).sum() == 260
    assert sum(np.isfinite(each.index).sum() for each in herring.components) == 344
    assert [each.name for each in data("herring-baltic-fleets").catch_fleets] == list("ACDF")


def test_zero_catches_are_replaced_in_all_or_in_the_named_fleets():
    folder = shared("reference/sam-stocks/herring-baltic-fleets")

    def zeros(**settings):
        fleets = read_stock(folder, **settings).data.catch_fleets
        return [bool((each.catch_n == 0).any()) for each in fleets], fleets[0].catch_n

    filed, catch_n = zeros()
    assert zeros(zero_catch={"A": 2})[0] == [False, *filed[1:]] and filed[0] and any(filed[1:])
    found, replaced = zeros(zero_catch=2)
    assert not any(found)
    np.testing.assert_array_equal(replaced, np.where(catch_n == 0, 2, catch_n))
    with pytest.raises(InputError, match="no catch fleet 'B'"):
        zeros(zero_catch={"B": 1})
