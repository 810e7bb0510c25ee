"""Indices with their own selection, lengths from keys, and data that start late."""

import numpy as np
import pandas as pd
import pytest

from experiments.evaluation.contracts import check_contract
from mse.errors import InputError
from mse.notes import collect_notes
from procedures.assessments.indicators.length_indicators import mean_length
from support.biology_tables import at_age, write_biology_tables
from support.loops import loop
from support.made_up import POINTS, made_up_stock

COD = {"name": "life_history", "species": "cod", "plus_group_age": 8, "landing_l50": 45}
BY_LENGTH = {"assessment": "length", "rule": {"name": "slope", "indicator": "length"}}
AGES = np.arange(1, 9)


def watched(replicates=3, years=3, **settings):
    """The true paths, and the data of the last meeting."""
    meetings = []
    paths = loop(replicates, years, at_age=True, watch=meetings.append, **settings)
    return paths, meetings[-1].data


def keys_file(tmp_path, rows):
    pd.DataFrame(rows).to_csv(tmp_path / "keys.csv", index=False)
    return tmp_path / "keys.csv"


@pytest.mark.parametrize(
    ("design", "selectivity", "column", "time"),
    [
        ({"timing": "spawning"}, 1, "stock_wt", 0.25),
        ({"timing": [0, 0], "weight_at_age": "catch"}, 1, "catch_wt", 0),
        ({"selectivity": list(range(10))}, np.arange(10), "stock_wt", 0.5),
        (
            {"selectivity": {"a50": 3, "slope": 2}},
            1 / (1 + np.exp(4 - 2 * np.arange(10))),
            "stock_wt",
            0.5,
        ),
        ({"selectivity": {"a50_share": 0.2}}, 1 / (1 + np.exp(1 - np.arange(10))), "stock_wt", 0.5),
    ],
)
def test_an_index_has_its_own_selection_weights_and_timing(
    tmp_path, design, selectivity, column, time
):
    survey = {"kind": "biomass", "sd": 0, "first_year": 1986} | design
    model = write_biology_tables(tmp_path)
    paths, data = watched(operating_model=model, rule="rb", observation={"survey": survey})
    rows, tables = at_age("slow"), paths.at_age
    alive = tables["stock_n"] * np.exp(-time * (tables["f"] + rows.m.to_numpy()))
    expected = alive @ (selectivity * rows[column].to_numpy())
    np.testing.assert_allclose(data.surveys[0].index[:, :, 0], expected[:, :-1])


@pytest.mark.parametrize(
    "model",
    [
        COD,
        COD | {"name": "length_and_age"},
        {"name": "seasonal", "model": COD, "effort": [1, 3]},
        {"name": "mixed", "stocks": {"a": {"model": COD}, "b": {"model": COD | {"k": 0.25}}}},
        {"future": "resampled"},
    ],
    ids=lambda model: model.get("name", "age_structured"),
)
def test_they_keep_the_contract_on_every_model_by_age(tmp_path, model):
    rows = [(y, a, 10 * a + x, 1 + x) for y in (1, 2) for a in AGES for x in (0, 5 * y)]
    keys = keys_file(tmp_path, pd.DataFrame(rows, columns=["year", "age", "length", "share"]))
    own = {"kind": "biomass", "selectivity": {"a50": 2}, "weight_at_age": "catch"}
    check_contract(
        None if "name" in model else made_up_stock(),
        operating_model=model,
        observation={
            "first_year": 2012,
            "surveys": {"own": own | {"timing": [0.2, 0.7]}},
            "lengths": {"length_at_age": keys, "mean_sd": 0.1, "min_length": 20},
        },
        assessment={"name": "index", "survey": "own"},
        rule={"name": "rfb", "lc": 20, "lref": 45, "multiplier": 1},
        reference_points=POINTS,
    )


@pytest.mark.parametrize(
    ("observation", "message"),
    [
        ({"survey": {"selectivity": [1, 2]}}, "2 values for 8 ages"),
        ({"survey": {"selectivity": {"slope": 2}}}, "survey.selectivity: give one of a50"),
        ({"survey": {"selectivity": {"a5": 2}}}, "survey.selectivity.a5: no such setting"),
        ({"survey": {"kind": "ssb", "selectivity": {"a50": 2}}}, "Choose kind=biomass"),
        ({"survey": {"weight_at_age": "catch"}}, "a survey of numbers has no weights"),
        ({"survey": {"timing": "spring"}}, r"write \[start, end\] or spawning"),
        ({"lengths": {"min_length": 500}}, "the longest class is"),
        ({"first_year": 1900}, "give a year from 1986 to 2024"),
    ],
)
def test_data_that_cannot_be_had_are_refused(observation, message):
    with pytest.raises(InputError, match=message):
        loop(operating_model=COD, rule="rfb", observation=observation)


def test_a_real_survey_keeps_the_selection_that_it_was_fitted_under():
    observation = {"survey": {"selectivity": {"a50": 2}}}
    with pytest.raises(InputError, match="Add one with a new name"):
        loop(stock=made_up_stock(), rule="rb", observation=observation, reference_points=POINTS)


def test_mean_length_is_by_catch_numbers_with_its_own_lognormal_error(tmp_path):
    model = write_biology_tables(tmp_path) | {"length_cv": 0}
    lengths = {"sample_size": None, "mean_sd": 0.2}
    paths, data = watched(300, operating_model=model, observation={"lengths": lengths}, **BY_LENGTH)
    length = (at_age("slow").catch_wt.to_numpy() / 1e-5) ** (1 / 3)
    caught = paths.at_age["catch_n"][:, 30:-1, 2:]
    true = caught @ length[2:] / caught.sum(axis=2)
    errors = np.log(mean_length(data.lengths, np.array([length[2] - 0.01])) / true)
    assert (errors.mean(), errors.std()) == pytest.approx((0, 0.2), abs=0.01)
    assert abs(np.corrcoef(errors[:, 1:].ravel(), errors[:, :-1].ravel())[0, 1]) < 0.06


def test_a_year_has_its_own_key_or_else_draws_one(tmp_path):
    rows = [
        {"year": y, "age": a, "length": a + 10 * (y - 2019)} for y in (2020, 2021) for a in AGES
    ]
    lengths = {"length_at_age": keys_file(tmp_path, rows), "sample_size": None}
    _, data = watched(200, operating_model=COD, observation={"lengths": lengths}, **BY_LENGTH)
    numbers = data.lengths.since(2020).numbers
    np.testing.assert_allclose(numbers[:, :, :8] + numbers[:, :, 8:], data.catch_n[:, 34:])
    second = numbers[:, :, 8:].any(axis=2)
    assert second[:, :2].mean(axis=0).tolist() == [0, 1]
    assert second[:, 2:].mean() == pytest.approx(0.5, abs=0.05)
    assert (second[:, 2] == second[:, 3]).mean() == pytest.approx(0.5, abs=0.12)


def test_keys_are_scaled_pooled_and_filled_in(tmp_path):
    rows = [{"year": 2023, "age": a, "length": 10 * a, "numbers": 3} for a in range(1, 10)]
    rows += [{"year": 2024, "age": 1, "length": 20, "numbers": 7}]
    lengths = {"length_at_age": keys_file(tmp_path, rows), "sample_size": None}
    with collect_notes() as notes:
        _, data = watched(operating_model=COD, observation={"lengths": lengths}, **BY_LENGTH)
    caught = data.catch_n[0, 2024 - 1986]
    expected = [0, caught[:2].sum(), *caught[2:7], caught[7] / 2, caught[7] / 2]
    np.testing.assert_allclose(data.lengths.since(2024).numbers[0, 0], expected)
    assert any("such as 2 in 2024" in text for text in notes)
    lengths["length_at_age"] = keys_file(tmp_path, rows[1:-1])
    with pytest.raises(InputError, match="no lengths at age 1"):
        watched(operating_model=COD, observation={"lengths": lengths}, **BY_LENGTH)


def test_the_whole_sample_is_of_fish_from_the_least_length():
    lengths = {"sample_size": 50, "min_length": 70}
    samples = watched(operating_model=COD, observation={"lengths": lengths}, **BY_LENGTH)[1].lengths
    assert (samples.numbers[:, :, samples.classes >= 70].sum(axis=2) == 50).all()
    assert (samples.numbers.sum(axis=2) == 50).all()


@pytest.mark.parametrize("assessment", ["perfect", "shortcut"])
def test_a_late_start_changes_no_advice_that_rests_on_the_last_years(assessment):
    whole, late = (
        loop(
            3,
            4,
            operating_model=COD,
            assessment=assessment,
            observation=each,
        )
        for each in ({}, {"first_year": 2010})
    )
    np.testing.assert_allclose(late.series["advice"], whole.series["advice"])


def test_every_source_starts_in_the_first_year_of_data():
    observation = {"first_year": 1995, "lengths": {"past_years": 40}}
    shadows = {"lengths": {"rule": "rfb"}}
    paths, data = watched(operating_model=COD, observation=observation, shadows=shadows)
    assert {data.first_year, data.surveys[0].first_year, data.lengths.first_year} == {1995}
    np.testing.assert_allclose(data.catch[:, :31], paths.history["catch"][:, 9:])
    assert data.biology.n_years == data.catch_n.shape[1] == data.n_years
    assert not paths.series["fallback"].any()
