import numpy as np
import pytest
from scipy.special import ndtr

from mse.data.ages import Ages
from mse.errors import InputError
from operating_models.observation.sampling.ageing import AgeingError
from support.loops import loop

MODEL = {
    "name": "life_history",
    "species": "herring",
    "plus_group_age": 6,
    "history": {"years": 10, "pattern": "constant"},
}
TABLE = (
    0.7 * np.eye(6) + 0.1 * np.eye(6, k=1) + 0.2 * np.eye(6, k=-1) + np.diag([0.2, 0, 0, 0, 0, 0.1])
)


def first_data(assessment="xsa", **observation):
    seen = []
    rule = {"name": "constant_f", "f": 0.2}
    loop(
        2,
        1,
        operating_model=MODEL,
        assessment=assessment,
        rule=rule,
        observation=observation,
        watch=seen.append,
    )
    return seen[0].data


def test_readings_are_a_rounded_normal():
    matrix = AgeingError(sd=0.2, cv=0.1, bias=-0.1).matrix(Ages(1, 9, True, (2, 4)), False)[0]
    assert matrix.sum(axis=1) == pytest.approx(1)
    assert matrix[4, 3] == pytest.approx(0.5 - ndtr(-1 / 0.7))
    assert matrix[8, 8] == pytest.approx(ndtr(-0.4 / 1.1))


def test_catch_and_survey_are_misread_after_they_are_caught():
    exact = {"catch": {"sd": 0}}
    true = first_data(survey={"sd": 0, "ages": [1, 6]}, **exact)
    survey = {"sd": 0, "ages": [2, 4], "catchability": [1, 2, 3]}
    read = first_data(ageing={"table": TABLE.tolist()}, survey=survey, **exact)
    assert read.catch_n == pytest.approx(true.catch_n @ TABLE)
    caught = true.surveys[0].index * [0, 1, 2, 3, 3, 3]
    assert read.surveys[0].index == pytest.approx((caught @ TABLE)[:, :, 1:4])
    np.testing.assert_array_equal(read.catch, true.catch)


def test_flawless_reading_leaves_every_bit():
    plain, read = first_data(), first_data(ageing={"table": np.eye(6).tolist()})
    np.testing.assert_array_equal(read.catch_n, plain.catch_n)
    np.testing.assert_array_equal(read.surveys[0].index, plain.surveys[0].index)


def test_lengths_have_a_median_unbiased_error_and_the_survey_measures_its_fish():
    true, noisy = (
        first_data("aged_lengths", lengths={"sample_size": None, "sd": sd}) for sd in (0, 0.6)
    )
    fish = true.lengths.numbers > 0
    errors = np.log(noisy.lengths.numbers[fish] / true.lengths.numbers[fish])
    assert [errors.mean(), errors.std()] == pytest.approx([0, 0.6], abs=0.05)
    assert true.catch_n is None and not true.surveys
    assert true.length_surveys[0].index.shape[2] == true.lengths.classes.size


@pytest.mark.parametrize(
    ("ageing", "words"),
    [
        ({"table": [[1.0]]}, "6 rows of 6"),
        ({"table": [[0.5]]}, "adds up to 0.5"),
        ({"table": [[1.0]], "sd": 1}, "not both"),
    ],
)
def test_refusals(ageing, words):
    with pytest.raises(InputError, match=words):
        first_data(ageing=ageing)
