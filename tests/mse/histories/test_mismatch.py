"""The true past is the one that was assessed and reported, or a warning says why not."""

from dataclasses import replace

import numpy as np
import pytest

from mse.errors import InputError
from mse.formats.stock_csv import stock_csv_files
from mse.histories.mismatch import check_reported_catch, median_ratio
from mse.notes import collect_notes, split_notes
from support.histories import departures
from support.loops import prepared
from support.made_up import COD_POINTS, made_up_stock
from support.saved_forms import read, write
from support.stocks import FBAR_AGES, real_stock


@pytest.mark.parametrize(
    ("name", "basis"), [*((name, "xsa") for name in FBAR_AGES), ("hadnea", "laurec_shepherd")]
)
def test_a_vpa_s_histories_take_the_real_catch_and_follow_its_ssb(name, basis):
    found = departures(real_stock(name), basis, 100)
    assert found.catch < 1e-10 and found.ssb < 0.1 and not found.warnings


def test_a_statistical_fit_s_draws_centre_on_it():
    found = departures(real_stock("ple4"), "sca", 400)
    assert found.catch < 0.02 and found.ssb < 0.1 and not found.warnings


def test_a_fit_that_misses_the_reported_catch_is_named():
    assert departures(real_stock("her4"), "sca", 2).warns_of("reported catch .* in 1972")


def test_an_assessed_file_whose_f_does_not_take_its_catch_is_named():
    stock = made_up_stock()
    assert not departures(stock, None, 1).warnings
    catch = stock.data.catch.copy()
    catch[0, 4] /= 2
    (warning,) = departures(replace(stock, data=replace(stock.data, catch=catch)), None, 1).warnings
    assert "in 1 of" in warning and "2004, 2.00 times" in warning and "stock_n, f and m" in warning


def test_a_reported_total_far_from_the_catch_at_age_is_named():
    stock = made_up_stock()
    data = replace(stock.data, series={"reported_catch": stock.data.catch / 3})
    assert departures(replace(stock, data=data), None, 1).warns_of("reported total")


def test_a_history_rebuilt_from_one_year_s_table_is_named():
    model = {"sen_biology": "constant"}
    cell = prepared(operating_model=model, rule="constant_catch", reference_points=COD_POINTS)
    warnings = split_notes(cell.notes)[1]
    found = [each for each in warnings if each.check == "past_mismatch"]
    assert found and all("one year's weights" in each for each in found)


def test_missing_and_closed_years_agree_but_a_catch_in_a_closed_year_does_not():
    ratios = median_ratio(np.array([[2.0, 0, 1, 3]]), np.array([[np.nan, 0, 0, 2]]))
    assert ratios.tolist() == [1, 1, np.inf, 1.5]


def test_a_total_that_is_the_landings_gets_only_a_note():
    stock = made_up_stock()
    landings = stock.data.catch / 3
    data = replace(stock.data, landings=landings, series={"reported_catch": 1.05 * landings})
    with collect_notes() as notes:
        check_reported_catch(data.catch, data, data.first_year, "")
    (said,), warnings = split_notes(notes)
    assert "leave the discards out" in said and not warnings


def filed_with(folder, total, **selection):
    stock = made_up_stock()
    data = replace(stock.data, series={"reported_catch": total(stock.data.catch)})
    return read(write(folder, stock_csv_files(replace(stock, data=data))), **selection)


@pytest.mark.parametrize("blank", [10, 25])
def test_a_total_of_zero_beside_a_catch_at_age_was_never_filled_in(blank, tmp_path):
    stock, notes = filed_with(tmp_path, lambda catch: catch * (np.arange(25) >= blank))
    assert "taken as not given" in notes and not departures(stock, None, 1).warnings
    assert ("reported_catch" in stock.data.series) == (blank < 25)


def test_a_total_that_disagrees_can_be_set_aside_and_the_catch_stays(tmp_path):
    stock = filed_with(tmp_path, lambda catch: catch / 3)[0]
    (warning,) = departures(stock, None, 1).warnings
    assert "left out discards" in warning and "stock.ignore_total=true" in warning
    other = read(tmp_path, ignore_total=True)[0]
    assert not departures(other, None, 1).warnings
    np.testing.assert_array_equal(other.data.catch, stock.data.catch)


def test_there_must_be_a_total_to_set_aside(tmp_path):
    with pytest.raises(InputError, match=r"stock\.ignore_total"):
        read(write(tmp_path, stock_csv_files(made_up_stock())), ignore_total=True)
