from dataclasses import replace

import numpy as np
import pytest

from mse import needs
from mse.data.survey import Survey
from mse.errors import InputError
from mse.randomness import Draws
from mse.roles.operating_model import Population
from operating_models.observation.sampled import Sampled
from procedures.assessments.known.none import NoAssessment
from support.loops import loop
from support.made_up import POINTS, SELECTIVITY, WEIGHT, M, made_up_stock


class Watcher(NoAssessment):
    @property
    def needs(self):
        return frozenset({needs.CATCH_AT_AGE, needs.INDEX})


def observed(replicates=4, years=10, scenarios=(), **observation):
    """The last data shown, the true tables at age up to then, and the true series."""
    meetings = []
    paths = loop(
        replicates,
        years,
        stock=made_up_stock(),
        operating_model={"scenarios": scenarios},
        observation=observation,
        assessment=Watcher(),
        rule={"name": "constant_f", "f": 0.3, "advise": "f"},
        reference_points=POINTS,
        watch=meetings.append,
        at_age=True,
    )
    data = meetings[-1].data
    return data, {name: table[:, : data.n_years] for name, table in paths.at_age.items()}, paths


def catchability(data, truth):
    alive = truth["stock_n"] * np.exp(-(truth["f"] + M) / 2)
    return data.surveys[0].index / alive[:, :, :-1]


def test_the_past_is_the_real_data_and_an_ended_survey_stays_ended():
    data, real = observed()[0], made_up_stock().data
    assert (data.catch_n[:, :25] == real.catch_n).all()
    assert (data.surveys[0].index[:, :25] == real.surveys[0].index).all()
    assert [survey.last_year for survey in data.surveys] == [2033, 2011]


def test_catchability_and_error_come_from_the_residuals():
    logs = np.log(catchability(*observed(200)[:2])[:, 25:])
    assert np.exp(logs.mean()) == pytest.approx(0.01, rel=0.05)
    assert logs.std() == pytest.approx(0.2, rel=0.15)


def test_errors_have_their_spread_and_correlations():
    errors = {"sd": 0.4, "autocorrelation": 0.5, "age_correlation": 0.7}
    data, truth, _ = observed(
        2000, catch=errors | {"multiplier": 0.8}, survey=errors | {"catchability": 0.8}
    )
    for ratios in (data.catch_n / truth["catch_n"], catchability(data, truth)):
        logs = np.log(ratios[:, 25:] / 0.8)
        assert (logs.mean(), logs.std()) == pytest.approx((0, 0.4), abs=0.015)
        assert np.mean(logs[:, 1:] * logs[:, :-1]) / 0.16 == pytest.approx(0.5, abs=0.04)
        assert np.mean(logs[..., 1:] * logs[..., :-1]) / 0.16 == pytest.approx(0.7, abs=0.04)


@pytest.mark.parametrize("how", ["setting", "scenario"])
def test_drift_and_hyperstability_start_without_a_jump(how):
    survey, scenarios = {"sd": 0, "catchability": 1}, ()
    if how == "setting":
        survey |= {"drift": 0.03, "power": 0.5}
    else:
        scenarios = ("catchability_creep", "hyperstability")
    data, truth, _ = observed(survey=survey, scenarios=scenarios)
    alive = (truth["stock_n"] * np.exp(-(truth["f"] + M) / 2))[:, 24:, :-1]
    expected = np.sqrt(alive[:, 1:] * alive[:, :1]) * 1.03 ** np.arange(1, 10)[:, None]
    np.testing.assert_allclose(data.surveys[0].index[:, 25:], expected, rtol=1e-12)


def test_an_added_biomass_survey_with_missing_years():
    design = {
        "kind": "biomass",
        "timing": (0, 0),
        "sd": 0,
        "every": 2,
        "missing_years": [2028],
        "first_year": 2020,
    }
    data, truth, _ = observed(surveys={"acoustic": design})
    index = data.surveys[2].index[:, :, 0]
    there = np.isfinite(index[0])
    assert (2020 + np.flatnonzero(~there)).tolist() == [2025, 2027, 2028, 2029, 2031, 2033]
    np.testing.assert_allclose(index[:, there], (truth["stock_n"] @ WEIGHT)[:, 20:][:, there])


@pytest.mark.parametrize("f", [0.0, 0.3])
@pytest.mark.parametrize("model", ["age_structured", "seasonal"])
def test_an_exploitable_index_goes_on_from_its_real_past_even_in_a_closure(model, f):
    stock = made_up_stock()
    history, weight = stock.assessed, stock.data.biology.catch_wt[0, 0] * SELECTIVITY
    # Before the last three years the fishery took the oldest fish harder, and once it was closed.
    past_f = history.f.copy()
    past_f[:, :-3, -1] *= 2
    past_f[:, 15] = 0
    rates = Survey("rates", 2000, 0.02 * (history.stock_n @ weight)[..., None], kind="exploitable")
    meetings = []
    paths = loop(
        stock=replace(
            stock, data=replace(stock.data, surveys=(rates,)), assessed=replace(history, f=past_f)
        ),
        operating_model=model,
        assessment=Watcher(),
        rule={"name": "constant_f", "f": f, "advise": "f"},
        reference_points=POINTS,
        watch=meetings.append,
        at_age=True,
    )
    index = meetings[-1].data.surveys[0].index[..., 0]
    assert index.shape == (8, 34)
    np.testing.assert_allclose(index, 0.02 * paths.at_age["stock_n"][:, :34] @ weight, rtol=1e-12)


def test_data_without_discards_are_the_landings():
    data, _, paths = observed(catch={"sd": 0, "discards": False})
    np.testing.assert_allclose(
        (data.catch_n * data.biology.catch_wt).sum(axis=2)[:, 25:], paths.series["landings"][:, :-1]
    )
    np.testing.assert_array_equal(data.catch[:, 25:], paths.series["landings"][:, :-1])


@pytest.mark.parametrize(
    ("name", "design", "words"),
    [
        ("extra", {"ages": [0, 3]}, "extra.ages: keep them within 1 to 8"),
        ("extra", {"kind": "ssb", "ages": [1, 3]}, "extra.ages: an index of ssb has none"),
        ("extra", {"kind": "lengths"}, "extra.kind: this operating model has no lengths"),
        ("extra", {"timing": [0.5, 1.5]}, "extra.timing: give fractions"),
        ("extra", {"first_year": 1990}, "extra.first_year: the history only starts in 2000"),
        ("extra", {"sd": [0.1, 0.2]}, "extra.sd: it has 2 values for 7 ages"),
        ("summer", {"ages": [1, 3]}, "summer.ages: a real survey keeps its kind and ages"),
    ],
)
def test_a_survey_that_does_not_fit_the_stock_is_refused(name, design, words):
    with pytest.raises(InputError, match=words):
        observed(surveys={name: design})


def test_a_population_that_is_no_truth_is_refused():
    with pytest.raises(InputError, match=r"Derive its population from operating_models\.Truth"):
        Sampled().start(Population(), frozenset(), Draws(1, range(1)))


def test_a_slip_in_a_surveys_name_does_not_add_a_survey():
    with pytest.raises(InputError, match="did you mean 'summer'"):
        observed(surveys={"sumer": {"sd": 0.1}})
