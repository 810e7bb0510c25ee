"""True catches and a true M that are not those of the files."""

from dataclasses import replace

import numpy as np
import pytest

from experiments.evaluation.contracts import check_contract
from mse.errors import InputError
from support.loops import loop, prepared
from support.made_up import COD_POINTS, POINTS, M, made_up_stock

STOCK = made_up_stock(assessed=False)
MULTIPLIERS = {2010: 1.5, 2024: 1.2, 2026: 2.0}
FACTORS = np.array([MULTIPLIERS.get(year, 1.0) for year in range(2000, 2028)])
EXACT = {"catch": {"sd": 0}}


def run(stock=STOCK, observation=EXACT, assessment="xsa", **model):
    """The truth, and the data of the last meeting."""
    seen = []
    settings = {"observation": observation, "assessment": assessment, "reference_points": POINTS}
    rule = {"name": "constant_catch", "catch": 300}
    paths = loop(
        3, 4, 1, True, seen.append, stock=stock, operating_model=model, rule=rule, **settings
    )
    return paths, seen[-1].data


def test_the_truth_is_that_of_files_with_the_true_catches():
    data, factors = STOCK.data, FACTORS[:25]
    true = replace(data, catch=data.catch * factors, catch_n=data.catch_n * factors[:, None])
    paths, expected = run(catch_multipliers=MULTIPLIERS)[0], run(replace(STOCK, data=true))[0]
    np.testing.assert_array_equal(paths.history["ssb"], expected.history["ssb"])
    np.testing.assert_allclose(paths.history["catch"], true.catch.repeat(3, axis=0))
    np.testing.assert_allclose(paths.series["catch"], [[300, 600, 300, 300]] * 3)


@pytest.mark.parametrize("past", ["real", "simulated"])
@pytest.mark.parametrize("corrected", [False, True])
def test_managers_see_the_reported_or_the_corrected_catches(past, corrected):
    observation = {"past": past, "catch": {"sd": 0, "corrected": corrected}}
    paths, data = run(observation=observation, catch_multipliers=MULTIPLIERS)
    hidden = np.ones(28) if corrected else FACTORS
    catch = np.hstack([paths.history["catch"], paths.series["catch"]])[:, :28]
    np.testing.assert_allclose(data.catch * hidden, catch)
    np.testing.assert_allclose(data.catch_n * hidden[:, None], paths.at_age["catch_n"][:, :28])


def test_multipliers_add_to_misreporting_and_act_in_seasons():
    model = {
        "catch_multipliers": MULTIPLIERS,
        "scenarios": {"name": "misreporting", "declared": 0.8},
    }
    paths, data = run(name="seasonal", model=model)
    np.testing.assert_allclose(paths.series["catch"], [[375, 750, 375, 375]] * 3)
    np.testing.assert_allclose(data.catch[:, -3:], 300)


def test_a_table_gives_what_a_mapping_does(tmp_path):
    table = tmp_path / "multipliers.csv"
    table.write_text("year,multiplier\n" + "".join(f"{k},{x}\n" for k, x in MULTIPLIERS.items()))
    runs = [run(catch_multipliers=each)[0].series["ssb"] for each in (table, MULTIPLIERS)]
    np.testing.assert_array_equal(*runs)
    for text, fault in [
        ("year,multiplier\n2010,1.5\n2010,2\n", "row 3: year '2010' is not a new year"),
        ("year,multiplier\n2010,0\n", "row 2: multiplier '0' is not a number above zero"),
        ("year,factor\n2010,2\n", "no column 'multiplier'"),
    ]:
        table.write_text(text)
        with pytest.raises(InputError, match=fault):
            run(catch_multipliers=table)


@pytest.mark.parametrize("others", [{}, {"future": "resampled"}, {"scenarios": "m_change"}])
def test_another_m_makes_the_history_and_is_hidden_from_managers(others):
    biology = replace(STOCK.data.biology, m=STOCK.data.biology.m * 2)
    expected = run(replace(STOCK, data=replace(STOCK.data, biology=biology)), **others)[0]
    paths, data = run(assessment="perfect", m_multiplier=2, **others)
    np.testing.assert_array_equal(paths.series["ssb"], expected.series["ssb"])
    assert (data.biology.m == M).all()
    assert (data.truth.at_age.biology.m == M).all()


def test_the_promises_hold():
    model = {"catch_multipliers": MULTIPLIERS, "m_multiplier": 1.2}
    check_contract(STOCK, operating_model=model, reference_points=POINTS)


@pytest.mark.parametrize(
    ("stock", "model", "fault"),
    [
        (STOCK, {"catch_multipliers": {1990: 2}}, "1990 is before the first catch, in 2000"),
        (STOCK, {"catch_multipliers": {2010: 0}}, "a multiplier above zero, not 2010 and 0"),
        (STOCK, {"catch_multipliers": 1.2}, "write them by year"),
        (None, {"catch_multipliers": {2000: 2}}, "is not fitted to catches"),
        (made_up_stock(), {"m_multiplier": 2}, "made with the files' M"),
    ],
)
def test_what_cannot_be_followed_is_refused(stock, model, fault):
    with pytest.raises(InputError, match=fault):
        prepared(stock, operating_model=model, reference_points=COD_POINTS)


def test_the_advice_in_force_is_the_last_catch_as_managers_have_it():
    def first_tac(corrected):
        rule = {"name": "ices_msy", "ftarget": 0.3}
        observation = {"catch": {"sd": 0, "corrected": corrected}}
        model = {"catch_multipliers": {2024: 1.2}}
        settings = {"assessment": "perfect", "reference_points": POINTS, "rule": rule}
        settings |= {"stock": STOCK, "operating_model": model, "observation": observation}
        told = STOCK.data.catch[0, -1] * (1.2 if corrected else 1)
        return [loop(2, 1, **settings, initial_advice=x).series["advice"] for x in (None, told)]

    for corrected in (False, True):
        np.testing.assert_allclose(*first_tac(corrected))
