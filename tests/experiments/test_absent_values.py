"""What is missing, padded, 0/0 or the weight of no fish enters no mean, in any command."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from experiments import RefptsSettings, forecast_stock, reference_points
from mse import InputError, read_stock
from mse.formats.stock_csv import stock_csv_files
from mse.notes import collect_notes
from mse.randomness import Draws
from support.loops import loop, prepared
from support.made_up import COD_POINTS, POINTS

INPUTS = Path(__file__).parents[1] / "inputs" / "absent"
YEARLY = {"reference_points": COD_POINTS, "rule": {"name": "constant_f", "f": 0.3}}


def given(name):
    return read_stock(INPUTS / name)


def forecast(stock, **settings):
    settings = {"reference_points": COD_POINTS, "uncertainty": {"methods": []}} | settings
    return forecast_stock(stock, **settings).projection


def at_fmsy(stock, **settings):
    outlook, f = forecast(stock, **settings).outlook, np.array([0.3])
    catch = outlook.catch(f)[0]
    return {"catch": catch, "discards": catch - outlook.catch(f, True)[0], "ssb": outlook.ssb(f)[0]}


def read(table, folder, **choice):
    table.to_csv(folder / "stock.csv", index=False)
    return read_stock(folder / "stock.csv", **choice)


def notes_on(table, folder):
    with collect_notes() as notes:
        read(table, folder)
    return "\n".join(notes)


def table_of(name):
    return pd.read_csv(INPUTS / name)


def test_closed_years_do_not_count_as_all_landed():
    stock = given("closed-years/closed.csv")
    assert at_fmsy(stock)["discards"] == pytest.approx(8305, abs=1)
    assert all(np.isfinite(table).all() for table in stock.data.biology.tables().values())
    msy = [
        prepared(given(f"closed-years/{name}.csv"), assessment="perfect", **YEARLY)
        .dynamics.condition(Draws(1, range(1)))
        .points["msy"]
        for name in ("closed", "nearly-closed")
    ]
    assert msy[0] == pytest.approx(msy[1], rel=1e-4)


@pytest.mark.parametrize("gap", ["no catch", "blank share"])
def test_one_absent_share_landed_enters_no_mean(gap, tmp_path):
    table = table_of("closed-years/nearly-closed.csv")
    cell = (table.year == 2020) & (table.age == 2)
    if gap == "no catch":
        table.loc[cell, ["catch_n", "landings_n", "discards_n"]] = 0
    else:
        table["landed_fraction"] = (table.pop("landings_n") / table.catch_n).mask(cell)
        del table["discards_n"]
    assert at_fmsy(read(table, tmp_path))["discards"] == pytest.approx(8305, abs=1)
    assert "gives no share landed (2020, age 2)" in notes_on(table, tmp_path)


def test_the_weight_of_no_fish_enters_no_mean():
    assert at_fmsy(given("zero-weights/zeros.csv"))["catch"] == pytest.approx(40803, abs=1)


@pytest.mark.parametrize("future", ["mean", "resampled"])
def test_the_weight_of_no_fish_is_not_the_future_of_the_truth(future):
    zeros, filled = (
        loop(stock=given(f"zero-weights/{name}.csv"), operating_model={"future": future}, **YEARLY)
        for name in ("zeros", "filled")
    )
    np.testing.assert_allclose(zeros.series["catch"], filled.series["catch"], rtol=1e-9)


def test_a_filled_weight_enters_no_mean(tmp_path):
    table = table_of("known-weights/stock.csv").query("year <= 2020")
    table["stock_wt"] *= 1 + 0.1 * (table.year - 2009)
    table.loc[(table.year == 2019) & (table.age == 4), "stock_wt"] = np.nan
    expected = table.query("year >= 2018").groupby("age").stock_wt.mean()
    np.testing.assert_allclose(
        forecast(read(table, tmp_path)).outlook.schedule.stock_wt[0], expected
    )


def test_an_age_that_never_has_a_weight_is_refused():
    with pytest.raises(InputError, match="no weight at age 3 in any year"):
        given("weightless-age/stock.csv")


def test_a_replaced_weight_is_reported_even_where_nothing_was_caught(tmp_path):
    table = table_of("closed-years/closed.csv")
    table.loc[(table.year == 2020) & (table.age == 4), "stock_wt"] = 0
    said = "stock_wt is zero or missing where there are fish (2020, age 4). The mean"
    assert said in notes_on(table, tmp_path)


@pytest.mark.parametrize(
    ("column", "said"),
    [
        ("catch_n", "catch_n is over 10% from landings_n plus discards_n"),
        ("landings_n", "landings_n is above catch_n"),
        ("catch_wt", "catch_wt is over 10% from the mean of landings_wt and discards_wt"),
        ("f", "the catch that stock_n and f give is over 20% from catch_n in 1 year(s)"),
        ("catch", "the reported catch is over 10% from the landings plus discards"),
        ("discards", "the reported discards is over 10% out"),
    ],
)
def test_figures_that_contradict_each_other_are_named(column, said, tmp_path):
    table = table_of("zero-weights/filled.csv")
    for part in ("catch", "landings", "discards"):
        table[part] = (
            (table[f"{part}_n"] * table[f"{part}_wt"]).groupby(table.year).transform("sum")
        )
    assert said not in notes_on(table, tmp_path)
    table.loc[table.year == 2012, column] *= 2
    assert said in notes_on(table, tmp_path)


@pytest.mark.parametrize("biology", ["mean", "cohort_ratio"])
@pytest.mark.parametrize("blank", [[], ["m", "maturity", "f_spawn"]])
def test_a_forecast_uses_the_weights_that_the_files_give_for_next_year(biology, blank, tmp_path):
    table = table_of("known-weights/stock.csv")
    table.loc[table.year == 2021, blank] = np.nan
    outlook, fbar = forecast(read(table, tmp_path), forecast={"biology": biology}).years[0]
    assert outlook.ssb(fbar)[0] == pytest.approx(160416, abs=1)


def test_the_loop_uses_those_weights_and_shows_them_to_managers():
    stock = given("known-weights/stock.csv")
    paths = loop(stock=stock, assessment="perfect", **YEARLY)
    np.testing.assert_allclose(paths.series["ssb"][:, 0], 160416, atol=1)
    shown = first_data(stock, assessment="perfect").biology
    np.testing.assert_array_equal(shown.stock_wt[0, 12], stock.data.biology.stock_wt[0, 12])


def first_data(stock, **settings):
    seen = []
    loop(stock=stock, years=2, watch=seen.append, **YEARLY | settings)
    return next(meeting.data for meeting in seen if meeting.data.last_year == 2020)


def test_effort_relative_to_a_year_with_no_fishing_is_refused():
    stock = given("effort-after-closure/stock.csv")
    with pytest.raises(InputError, match="2020, a year with no fishing"):
        forecast(stock, rule="constant_effort")
    with pytest.raises(InputError, match="2020, a year with no fishing"):
        prepared(stock, rule="constant_effort", reference_points=COD_POINTS)
    with pytest.raises(InputError, match="2020, a year with no fishing"):
        prepared(stock, rule="constant_effort", operating_model="seasonal")


def test_effort_data_are_not_all_zero_after_a_closed_year():
    effort = first_data(given("effort-after-closure/stock.csv"), assessment="perfect").effort
    np.testing.assert_allclose(effort[0, :12], [1] * 11 + [0])


@pytest.mark.parametrize(
    "name", ["closed-years/closed", "zero-weights/zeros", "known-weights/stock"]
)
def test_a_written_stock_keeps_what_is_absent(name, tmp_path):
    stock = given(f"{name}.csv")
    (tmp_path / "stock.csv").write_text(stock_csv_files(stock)["stock.csv"])
    assert at_fmsy(read_stock(tmp_path / "stock.csv")) == pytest.approx(at_fmsy(stock), rel=1e-12)


def random_table(seed, last_f=1.0):
    """A stock with discards, whose last two years have `last_f` times their usual F."""
    random, years, ages = np.random.default_rng(seed), 25, 7
    f = random.uniform(0.2, 0.5, (years, 1)) * np.minimum(np.arange(1, ages + 1) / 3, 1)
    f[-2:] *= last_f
    n = np.tile(1000 * np.exp(-0.5 * np.arange(ages)), (years, 1))
    n[:, 0] *= random.lognormal(0, 0.4, years)
    for year in range(1, years):
        left = n[year - 1] * np.exp(-f[year - 1] - 0.2)
        n[year, 1:] = left[:-1]
        n[year, -1] += left[-1]
    caught = n * f / (f + 0.2) * -np.expm1(-f - 0.2)
    landed = np.sort(random.uniform(0.2, 1, ages))
    weight = np.linspace(0.2, 3, ages) * random.lognormal(0, 0.1, (years, ages))
    columns = {
        "year": 2000 + np.arange(years)[:, None],
        "age": 1 + np.arange(ages),
        "stock_n": n,
        "f": f,
        "landings_n": caught * landed,
        "discards_n": caught * (1 - landed),
        "stock_wt": weight,
        "landings_wt": 1.1 * weight,
        "discards_wt": 0.6 * weight,
        "m": 0.2,
        "maturity": np.minimum(np.arange(ages) / 3, 1),
    }
    return pd.DataFrame({k: np.broadcast_to(x, n.shape).ravel() for k, x in columns.items()})


def answers(stock, tonne=1.0):
    """Weights and Fs from a forecast, from reference points and from the loop."""
    points = {name: x * (1 if name == "fmsy" else tonne) for name, x in POINTS.items()}
    weights = [*at_fmsy(stock, reference_points=points).values()]
    derived = reference_points(RefptsSettings(draws=20), stock).points
    weights += [derived[name].value for name in ("blim", "btrigger")]
    fs = [derived[name].value for name in ("fmsy", "f01")]
    for future in ("mean", "resampled"):
        series = loop(
            4,
            5,
            stock=stock,
            assessment="perfect",
            reference_points=points,
            operating_model={"future": future},
        ).series
        weights += [*series["ssb"][:, -1], *series["discards"][:, -1]]
        fs += [*series["fbar"][:, -1]]
    return np.array([*np.divide(weights, tonne), *fs])


@pytest.mark.parametrize(("seed", "filler"), [(1, np.nan), (2, np.nan), (1, 0.0)])
def test_padding_a_file_with_missing_years_changes_nothing(seed, filler, tmp_path):
    table = random_table(seed)
    blank = pd.DataFrame(
        [(year, age) for year in (1998, 1999, 2025, 2026) for age in range(1, 8)],
        columns=["year", "age"],
    )
    blank = blank.reindex(columns=table.columns, fill_value=filler)
    padded = read(pd.concat([table, blank]).sort_values(["year", "age"]), tmp_path)
    np.testing.assert_array_equal(answers(padded), answers(read(table, tmp_path)))


@pytest.mark.parametrize("seed", [1, 2])
def test_a_closed_year_gives_the_limit_of_a_nearly_closed_one(seed, tmp_path):
    closed, nearly = (read(random_table(seed, f), tmp_path) for f in (0, 1e-9))
    np.testing.assert_allclose(answers(closed), answers(nearly), rtol=1e-4)


def test_the_plus_group_of_a_closed_year_has_the_usual_mix_of_ages(tmp_path):
    table = random_table(1, 0).drop(columns=["stock_n", "f"])
    table["stock_wt"] = table.age.astype(float)
    weights = read(table, tmp_path, ages=(1, 5)).data.biology.stock_wt[0, :, -1]
    np.testing.assert_allclose(weights[-2:], weights[:-2].mean())


@pytest.mark.parametrize(("unit", "factor"), [("_n", 1000), ("_wt", 0.01)])
def test_a_change_of_units_scales_the_answer(unit, factor, tmp_path):
    table = random_table(3)
    expected = answers(read(table, tmp_path))
    table[[name for name in table if name.endswith(unit)]] *= factor
    np.testing.assert_allclose(answers(read(table, tmp_path), factor), expected, rtol=1e-5)
