"""Fournier and Archibald's likelihood and selection curve."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from mse.errors import InputError
from mse.notes import collect_notes
from mse.numerics import likelihood
from mse.numerics.quasi_newton import hessian
from mse.population.catch_equation import baranov
from procedures.assessments.statistical.sca import SCA
from support.faulty import faulty
from support.pseudo import made_up, pick, sampled
from support.stocks import ONE, fit, tables, worst

MULTINOMIAL = {"catch_likelihood": "multinomial", "selectivity_breaks": ()}


def separable(size=1, error=1.0):
    return made_up(size, survival_sd=0, rho=1, error=error)


def test_the_catch_terms_are_a_multinomial_and_a_normal_density():
    data, stock = separable()
    data = sampled(data, stock, 30, 0.1)
    assert (data.catch_n == 0).any()
    method = SCA(**MULTINOMIAL, sample_size=30, total_catch_sd=0.1).prepare(data)
    counts = np.rint(30 * data.catch_n[0] / data.catch_n[0].sum(axis=1, keepdims=True))
    model, value = method.model(data), []
    model.load(0)
    theta = model.parameters.natural(model.parameters.searched(model.start()))[0]
    for catch_terms in (1, 0):
        model.design.log_total[:] += 0 if catch_terms else np.nan
        value.append(model.nll(theta, np.zeros(theta.size), 0))
    fitted = baranov(*model.estimates(), 0.2)[:-1]
    ages = stats.multinomial.logpmf(counts, 30, fitted / fitted.sum(axis=1, keepdims=True))
    ages -= stats.multinomial.logpmf(counts, 30, counts / 30)
    totals = stats.norm.logpdf(*np.log([data.catch_n[0].sum(axis=1), fitted.sum(axis=1)]), 0.1)
    assert value[0] - value[1] == pytest.approx(-ages.sum() - totals.sum())


@pytest.mark.parametrize("form", ["free", "quadratic"])
def test_the_gradient_is_exact_with_zeros_gaps_and_a_closed_year(form):
    data = sampled(*separable(), 30, 0.1)
    data.catch_n[0, 4], data.catch_n[0, 9], data.catch_n[0, 12, 2] = 0, np.nan, np.nan
    settings = MULTINOMIAL | {
        "sample_size": {1995: 20, 2005: 0, 2007: 60},
        "selectivity_form": form,
    }
    model = SCA(**settings).prepare(data).model(data)
    model.load(0)
    np.testing.assert_allclose(model.design.aged.sum(axis=1)[[0, 13, 14, 29]], [20, 20, 0, 60])
    x = model.parameters.searched(model.start())
    x += np.random.default_rng(0).normal(0, 0.1, x.size)
    objective, gradient, spare = model.objective(0), *np.zeros((2, x.size))
    objective(x, gradient)
    steps = 1e-6 * np.eye(x.size)
    slopes = [(objective(x + step, spare) - objective(x - step, spare)) / 2e-6 for step in steps]
    np.testing.assert_allclose(gradient, slopes, atol=1e-4, rtol=1e-6)


def test_exact_data_give_the_truth():
    data, stock = separable(error=0)
    found = fit(SCA(**MULTINOMIAL), data.until(data.last_year)).at_age
    assert worst(found.stock_n, stock.stock_n[:, :-1]) < 1e-5
    assert worst(found.f, stock.f[:, :-1]) < 1e-5


@pytest.mark.parametrize("catch_likelihood", ["lognormal", "multinomial"])
def test_a_quadratic_selection_is_recovered_with_two_parameters(catch_likelihood):
    dome = np.exp(-0.08 * (np.arange(8) - 4.3) ** 2)
    data, stock = faulty(0, sd=0, catch_sd=0, selection=dome)
    surveys = [replace(x, timing=(0, 0), index=stock.stock_n[:, :, :7]) for x in data.surveys[:1]]
    data = replace(data, surveys=tuple(surveys))
    method = SCA(
        catch_likelihood=catch_likelihood,
        selectivity_form="quadratic",
        selectivity_keys=tuple(range(8)),
        selectivity_breaks=(),
    )
    assert worst(fit(method, data).at_age.f, stock.f) < 1e-5
    assert tables(method, data)["parameters"].name.str.contains("selection").sum() == 2


def test_standard_errors_match_the_spread_and_an_overstated_sample_is_warned_of():
    data, stock = separable(12)
    data = sampled(data, stock, 100, 0.05)
    method, scores = SCA(**MULTINOMIAL, sample_size=100).prepare(data), []
    for r in range(data.size):
        belief = method.assess(one := pick(data, [r]), None, ONE)
        se = method.uncertainty(one, belief).log_errors()["recruits"]
        scores.append(np.log(belief.at_age.recruits[0] / stock.recruits[r]) / se)
    assert np.sqrt(np.mean(np.square(scores))) == pytest.approx(1, abs=0.15)
    for size, warned in ((100, []), (1000, ["sample_size"])):
        method = SCA(**MULTINOMIAL, sample_size=size).prepare(one)
        with collect_notes() as notes:
            method.review(one, method.assess(one, None, ONE))
        assert [each.check for each in notes] == warned


@pytest.mark.parametrize(
    ("settings", "fault"),
    [
        (MULTINOMIAL | {"catch_sd_keys": (0, 1, 1, 1, 1, 1)}, "only the sd of its total"),
        ({"selectivity_form": "quadratic", "selectivity_keys": (0, 1, 1, 1, 1, 1)}, "three"),
    ],
)
def test_settings_that_contradict_each_other_are_refused(settings, fault):
    with pytest.raises(InputError, match=fault):
        SCA(**settings).prepare(separable()[0])


def test_the_hessian_of_a_fit_is_worked_out_once_for_its_own_data(monkeypatch):
    data, calls = separable()[0], []
    method = SCA().prepare(data)
    belief = method.assess(data, None, ONE)
    monkeypatch.setattr(likelihood, "hessian", lambda *x: calls.append(1) or hessian(*x))
    first = method.last_ssb_sd(data, belief)
    for use in (method.doubts, method.diagnose):
        use(data, belief)
    method.draw_histories(data, belief, ONE)
    assert (method.last_ssb_sd(data, belief), len(calls)) == (first, 1)
    method.last_ssb_sd(replace(data, catch_n=1.1 * data.catch_n), belief)
    assert len(calls) == 2


def test_weights_on_observations_are_said_to_be_unused():
    data = separable()[0]
    with collect_notes() as notes:
        SCA().prepare(replace(data, catch_n_weights=np.ones_like(data.catch_n)))
    assert "sca does not use the weights on the observations of catch; state_space does." in notes
