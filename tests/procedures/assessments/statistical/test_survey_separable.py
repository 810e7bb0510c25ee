from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import least_squares, minimize

from mse.data.observations import Observations
from mse.data.survey import Survey
from mse.errors import InputError
from mse.status import Status
from procedures.assessments.statistical.survey_separable import SurveySeparable
from support.stocks import fit
from support.unaged import haddock_fit, published

YEARS, M = 9, 0.2
F = np.outer(1 + 0.4 * np.sin(np.arange(YEARS)), [0.1, 0.3, 0.6, 0.5, 0.5])
ENTERING = 6 + np.cos(np.arange(YEARS + 4) * 2.3) - np.r_[np.zeros(YEARS), 1:5]
RISING = np.array([0.3, 0.7, 1, 1, 1])


def numbers(entering=ENTERING, f=F):
    logs = np.zeros((YEARS, 5))
    logs[:, 0], logs[0, 1:] = entering[:YEARS], entering[YEARS:]
    for y in range(1, YEARS):
        logs[y, 1:] = logs[y - 1, :-1] - f[y - 1, :-1] - M
    return np.exp(logs)


def survey(name, q, time, error=0.0):
    index = q * numbers() * np.exp(error - time * (F + M))
    return Survey(name, 2000, index[None], (1, 5), (time, time))


def surveyed(*surveys):
    return Observations(2000, np.full((1, YEARS), np.nan), surveys=surveys)


def test_one_survey_gives_the_truth():
    one = survey("one", RISING, 0.0)
    one.index[0, 4, 2] = np.nan
    method = SurveySeparable(m=M, smoothing=0, relative_catchability={"one": RISING.tolist()})
    belief = fit(method, surveyed(one))
    assert belief.memory.numbers[0] == pytest.approx(numbers(), rel=1e-6)
    assert belief.series["fbar"][0, :-1] == pytest.approx(F[:-1, 1:4].mean(axis=1), rel=1e-6)


def test_two_surveys_give_the_truth_and_their_catchabilities():
    data = surveyed(survey("spring", RISING, 0.2), survey("autumn", 30 * RISING**2, 0.8))
    belief = fit(SurveySeparable(m=M, smoothing=0, q_smoothing=0), data)
    assert belief.ok[0]
    assert belief.memory.f[0] == pytest.approx(F, rel=1e-5)
    assert belief.memory.numbers[0] == pytest.approx(numbers(), rel=1e-5)
    assert np.exp(belief.memory.work.log_q[1]) == pytest.approx(30 * RISING**2, rel=1e-5)


def test_the_single_form_minimises_the_published_objective():
    one = survey("one", 1.0, 0.0, 0.3 * np.random.default_rng(4).normal(size=(YEARS, 5)))

    def rates(x):
        return np.outer(np.r_[1, x[13:21]], x[[21, 22, 23, 24, 24]])

    def residuals(x):
        return np.r_[np.log(one.index[0] / numbers(x[:13], rates(x))).ravel(), x[13:21] - 1]

    start = np.r_[ENTERING, np.ones(8), np.full(4, 0.4)]
    x = least_squares(residuals, start, "3-point", xtol=1e-14, ftol=1e-14).x
    ours = fit(SurveySeparable(m=M), surveyed(one)).memory
    # The search ends within 1e-13 of the least sum of squares, or about 1e-6 in each value.
    assert ours.f[0] == pytest.approx(rates(x), abs=1e-5)
    assert ours.numbers[0] == pytest.approx(numbers(x[:13], rates(x)), rel=1e-5)


def test_the_multiple_form_minimises_the_published_objective():
    noise = np.random.default_rng(3).normal(size=(2, YEARS, 5))
    data = surveyed(survey("a", RISING, 0.2, 0.3 * noise[0]), survey("b", 2.0, 0.8, 0.5 * noise[1]))

    def objective(x):
        f, s, q = x[13:22], x[[22, 23, 24, 25, 25]], np.r_[x[26:28], 0, x[28:31]].reshape(2, 3)
        rates, value = np.outer(f, s), 10 * np.sum(np.diff(f) ** 2) + np.sum(np.diff(q) ** 2)
        for each, own in zip(data.surveys, q, strict=True):
            logs = np.log(each.index[0] / numbers(x[:13], rates)) - own[[0, 1, 2, 2, 2]]
            value += 45 * np.log(np.mean((logs + each.timing[0] * (rates + M)) ** 2))
        return value

    def rising(x):
        return np.r_[x[23:26] - x[22], x[22], np.diff([*x[26:28], 0]), np.diff(x[28:31])]

    limits = [{"type": "ineq", "fun": rising}, {"type": "eq", "fun": lambda x: x[13:22].mean() - 1}]
    start = np.r_[ENTERING, np.ones(9), np.full(4, 0.4), np.zeros(5)]
    options = {"maxiter": 500, "ftol": 1e-13}
    x = minimize(lambda x: objective(x) / 100, start, constraints=limits, options=options).x
    ours = fit(SurveySeparable(m=M, min_se=0.01), data).memory.f[0, :, :4]
    assert ours == pytest.approx(np.outer(x[13:22], x[22:26]), abs=1e-4)


def test_icelandic_haddock_is_near_the_published_fit():
    recruits = haddock_fit((4, 7)).series["relative_recruits"][0]
    assert recruits == pytest.approx(published("IHAD", "RCCP", "recruitment").to_numpy(), rel=0.135)


def test_unseen_recruits_are_average_and_a_survey_that_has_ended_is_a_status():
    one = survey("one", 1.0, 0.0)
    one.index[0, -1] = np.nan
    recruits = fit(SurveySeparable(m=M), surveyed(one)).series["relative_recruits"][0]
    assert np.log(recruits[-1]) == pytest.approx(np.log(recruits[:-1]).mean())
    ended = replace(one, index=one.index[:, :-2])
    assert fit(SurveySeparable(m=M), surveyed(ended)).status[0] == Status.TOO_FEW_DATA


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"m": None}, "assessment.m"),
        ({"m": [0.2, 0.2]}, "each age from 1 to 5"),
        ({"ages": (1, 2)}, "three ages"),
        ({"fbar_ages": (3, 9)}, "fbar_ages"),
        ({"q_smoothing": 5}, "form=multiple"),
        ({"form": "multiple", "q_plateau_age": 5}, "from 1 to 4"),
        ({"relative_catchability": {"one": [1, 2]}}, "5 ages"),
    ],
)
def test_refusals(settings, message):
    with pytest.raises(InputError, match=message):
        SurveySeparable(**{"m": M} | settings).prepare(surveyed(survey("one", 1.0, 0.0)))
