"""The options of the state-space model, on made-up data."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from mse.data.survey import Survey
from mse.errors import InputError
from mse.histories.peels import peel
from mse.notes import collect_notes, split_notes
from mse.population.catch_equation import baranov
from mse.population.indexed import indexed
from mse.randomness import Draws
from procedures.assessments.statistical.state_space import StateSpace
from procedures.assessments.statistical.state_space.fields import with_fields
from procedures.assessments.statistical.state_space.residuals import (
    one_step_residuals,
    process_residuals,
)
from procedures.diagnostics.retrospective import Retrospective
from support.pseudo import a_year_earlier, made_up, observed, pick, population
from support.pseudo_options import (
    FLEETS,
    gradient_and_differences,
    lognormal,
    with_components,
    with_errors,
    with_fleets,
    with_tags,
)
from support.stocks import ONE, fit, worst

KINDS = ("exploitable", "catch", "abundance", "fbar")
OFF = ((-1,) * 3, (-1,), (-1,))


def rich():
    """Data with gaps, a closed year, weights, tags, components and every kind of index."""
    data, truth = with_errors(survey_rho=0.6, weighted=True)
    rng, catch_n = np.random.default_rng(0), data.catch_n.copy()
    catch_n[0, [3, 9, 9, 20], [0, 2, 3, 5]], catch_n[0, 12] = np.nan, 0.0
    data.surveys[0].weights[0, ::4], data.surveys[0].index[0, [2, 4], 1] = np.nan, np.nan
    indices = [
        Survey(kind, 1991, np.ones((1, 30, 1)), timing=(0.3, 0.3), kind=kind) for kind in KINDS
    ]
    indices = [replace(x, index=lognormal(rng, indexed(x, truth)[:, :30], 0.2)) for x in indices]
    noisy = {
        k: lognormal(rng, getattr(data.biology, k), 0.05) for k in ("m", "stock_wt", "landings_wt")
    }
    data = replace(data, catch_n=catch_n, biology=replace(data.biology, **noisy))
    return data, with_components(
        with_tags(replace(data, surveys=(*data.surveys, *indices)), truth), truth
    )


PLAIN, RICH = rich()
SPLIT = with_fleets()[0]
MODELS = {
    "correlations": (
        PLAIN,
        {"catch_correlation": "ar1", "survey_correlations": ("unstructured", "ar1", "ar1", "ar1")},
    ),
    "variances": (
        PLAIN,
        {
            "survey_weightings": "variance",
            "extra_sd_keys": (("catch", 2001, 2, 0), ("spring", 2000, 1, 1)),
        },
    ),
    "links": (
        PLAIN,
        {
            "catch_link_keys": (0, 0, 0, -1, -1, -1),
            "catch_correlation": "ar1",
            "survey_link_keys": ((1,) * 5, *OFF),
        },
    ),
    "powers": (
        PLAIN,
        {
            "catchability_power_keys": ((0, -1, -1, -1, 1), (2,) * 3, (3,), (3,)),
            "survey_plus_groups": ("spring",),
        },
    ),
    "tails": (
        PLAIN,
        {
            "catch_heavy_tails": 0.1,
            "f_heavy_tails": 0.05,
            "n_heavy_tails": 0.05,
            "survey_heavy_tails": 0.2,
            "survey_correlations": "ar1",
        },
    ),
    "scaling": (
        PLAIN,
        {
            "catch_scale_keys": {2005: (0, 0, 1, 1, -1, -1)},
            "recruitment": "constant",
            "recruitment_breaks": (2004,),
        },
    ),
    "separable": (PLAIN, {"f_correlation": "separable", "recruitment": "beverton_holt"}),
    "hockey stick": (PLAIN, {"recruitment": "hockey_stick", "maturity_model": {}}),
    "fields": (
        PLAIN,
        {"recruitment": "ricker", "m_model": {}, "stock_wt_model": {"plus_group_steps": True}},
    ),
    "further data": (RICH, {"exploitable_indices": ("exploitable",), "catch_wt_model": {}}),
    "fleets": (SPLIT, {"catch_fleets": (FLEETS[0] | {"catch_correlation": "ar1"}, FLEETS[1])}),
}


def at_a_start(data, **settings):
    """A model at the mode under its first parameters, and those parameters."""
    model = StateSpace(**settings).prepare(data).model(data)
    model.load(0)
    theta = model.start()
    assert np.isfinite(model.nll(theta, theta.copy(), 1e-18))
    return model, theta


def estimates(method, block):
    """By name, each replicate's estimate of a parameter."""
    method = method.prepare(block)
    belief, parameters = method.assess(block, None, ONE), method.model(block).parameters
    assert belief.ok.all()
    found = np.array([parameters.natural(each.x)[0] for each in belief.memory])
    return dict(zip(parameters.names, found.T, strict=True)), belief


def assert_recovered(found, truth, allowed=0.0):
    """Within three standard errors of the mean, and any bias that maximum likelihood has."""
    for name, value in truth.items():
        error = found[name].std(ddof=1) / np.sqrt(found[name].size)
        assert error < 0.1, name
        assert abs(found[name].mean() - value) < 3 * error + allowed, name


@pytest.mark.parametrize("name", MODELS)
def test_the_gradient_of_every_term_agrees_with_finite_differences(name):
    data, settings = MODELS[name]
    model, theta = at_a_start(data, **settings)
    theta += np.random.default_rng(0).normal(0, 0.01, theta.size)
    gradient, differences = gradient_and_differences(model, theta)
    assert gradient == pytest.approx(differences, abs=5e-6, rel=1e-6)
    assert np.count_nonzero(gradient) == theta.size


def test_each_kind_of_index_is_what_the_operating_model_simulates():
    model, theta = at_a_start(RICH, **MODELS["further data"][1])
    stock_n, f = model.estimates()
    biology = with_fields(RICH.biology, {"catch_wt": model.states()["catch_wt"][None]})
    stock = replace(made_up()[1], stock_n=stock_n[None], f=f[None], biology=biology)
    predicted, fished = model.fitted(theta)[0], np.arange(30) != 12
    for index, survey in zip(model.design.indices[4:], RICH.surveys[4:], strict=True):
        wanted = indexed(survey, stock)[0, :30, 0]
        if survey.kind == "exploitable":
            weight = f * stock_n * np.exp(-(f + biology.m[0]) / 2) * biology.catch_wt[0]
            wanted = weight.sum(axis=1)[:30] / np.maximum(f.sum(axis=1)[:30], 1e-9)
        found = np.exp(predicted[:30, index.errors.columns[0]] - theta[index.q_keys[0]])
        assert found[fished] == pytest.approx(wanted[fished])


@pytest.mark.parametrize("first_age", [0, 1, 3])
def test_beverton_holt_and_heavy_tailed_steps_have_the_densities_of_their_equations(first_age):
    data = made_up()[0]
    ages = replace(data.ages, first=first_age, last=first_age + 5, fbar=(first_age + 1,) * 2)
    data = replace(data, ages=ages, surveys=data.surveys[2:])
    model, theta = at_a_start(data, recruitment="beverton_holt", n_heavy_tails=0.2)
    (n, f), value = model.estimates(), dict(zip(model.parameters.names, theta, strict=True))
    spawned = np.maximum(np.arange(1, len(n)) - first_age, 0)
    ssb = data.biology.years(0, len(n)).ssb(n, f)[0, spawned]
    mean = np.exp(value["recruitment_0"]) * ssb / (1 + np.exp(value["recruitment_1"]) * ssb)
    errors, sd = np.log(n[1:, 0] / mean), np.exp(value["log_sd_n_0"])
    wanted = 0.8 * stats.norm.pdf(errors, scale=sd) + 0.2 * stats.t.pdf(errors, 3, scale=sd)

    def density(row):
        model.design.recruits.add_to(row)
        return [row.density]

    assert model.evaluate(density, theta).sum() == pytest.approx(-np.log(wanted).sum())


def test_self_test_of_correlated_errors_and_weights():
    block, _ = with_errors(20, catch_rho=0.5, survey_rho=0.7, weighted=True)
    correlated = {"catch_correlation": "ar1", "survey_correlations": ("ar1", *["independent"] * 3)}
    found, _ = estimates(StateSpace(catch_sd_keys=(0,) * 6, **correlated), block)
    found |= {f"rho_{key}": 0.5 ** np.exp(found[f"log_distance_{key}"]) for key in (0, 1)}
    assert_recovered(found, {"rho_1": 0.7, "log_sd_obs_1": np.log(0.3), "log_q_0": -3}, 0.02)
    assert_recovered(found, {"rho_0": 0.5, "log_sd_obs_0": np.log(0.15)}, 0.1)


def test_self_test_of_tags():
    found, _ = estimates(StateSpace(), with_tags(*made_up(12)))
    truth = {"survival_0": 0.4, "survival_1": 0.15, "p_0": 0.5, "p_1": 0.3}
    assert_recovered(found, {f"logit_tag_{k}": np.log(x / (1 - x)) for k, x in truth.items()})


def test_self_test_of_two_fleets_and_their_sum():
    block, f = with_fleets(12)
    found, belief = estimates(StateSpace(catch_fleets=FLEETS), block)
    truth = {"log_sd_f_0": 0.1, "log_sd_f_1": 0.2, "log_sd_obs_0": 0.15, "log_sd_obs_1": 0.3}
    assert_recovered(found, {name: np.log(sd) for name, sd in truth.items()}, 0.03)
    assert abs(np.log(belief.at_age.f / f.sum(axis=0)).mean()) < 0.03


def test_weights_that_are_variances_equal_an_sd_that_is_held():
    data = made_up()[0]
    weighted = replace(data, catch_n_weights=np.full(data.catch_n.shape, 1e-6))
    held = fit(
        StateSpace(fixed=dict.fromkeys(("log_sd_obs_0", "log_sd_obs_1"), np.log(1e-3))), data
    )
    found = fit(StateSpace(catch_weighting="variance"), weighted)
    assert found.values["nll"] == pytest.approx(held.values["nll"], abs=1e-7)
    assert worst(baranov(held.at_age.stock_n, held.at_age.f, 0.2)[:, :30], data.catch_n) < 1e-3


def closed_in_2011(f):
    """Data from a stock whose F in that year is multiplied by `f`."""
    rng, (data, truth) = np.random.default_rng(2), made_up()
    fishing = truth.f * np.where(truth.years == 2011, f, 1.0)[:, None]
    stock_n = population(
        rng, truth.stock_n[0, 0], fishing, truth.biology.m[0], np.array([0.4, *[0.03] * 5])
    )
    truth = replace(truth, stock_n=stock_n, f=fishing)
    return observed(rng, data, truth, 0.1, (-3, -5, 0, -1), (0.15,) * 4), truth


def test_a_closed_year_has_no_f_and_is_the_limit_of_a_nearly_closed_one():
    data, truth = closed_in_2011(0.0)
    with collect_notes() as notes:
        closed = fit(StateSpace(), data).at_age
    assert any("zero at every age in 2011, so F is zero" in each for each in notes)
    assert not split_notes(notes)[1]
    assert not closed.f[0, 20].any()
    nearly = fit(StateSpace(), closed_in_2011(1e-3)[0]).at_age
    with collect_notes() as notes:
        missing = fit(StateSpace(closed_years="missing"), data).at_age
    assert [each.check for each in split_notes(notes)[1]] == ["closed_year"]
    assert missing.fbar[0, 20] > 0.2

    def apart(stock, other):
        return np.abs(np.log(stock.ssb / other.ssb))[0, 18:24].max()

    assert max(apart(closed, truth), apart(closed, nearly)) < 0.1 < apart(missing, truth)


@pytest.mark.parametrize("name", ["correlations", "hockey stick", "further data", "fleets"])
def test_a_refit_and_a_peel_agree_with_fresh_fits(name):
    data, settings = MODELS[name]
    # A free break has an optimum between each pair of neighbouring SSBs.
    held = {"recruitment_1": np.log(3000)} if name == "hockey stick" else None
    method = StateSpace(**settings, fixed=held)
    prepared, earlier = method.prepare(data), peel(data, 1)
    fresh, before = prepared.assess(data, None, ONE), prepared.assess(earlier, None, ONE)
    assert worst(prepared.assess(data, before, ONE).at_age.ssb, fresh.at_age.ssb) < 2e-3
    (peeled,) = Retrospective.of(method, data, 1, fresh).peels
    assert worst(peeled.at_age.ssb, before.at_age.ssb) < 1e-4


def test_a_replicate_does_not_depend_on_the_gaps_of_its_block():
    block, _ = with_errors(2, catch_rho=0.5)
    block.catch_n[0, 5, 2] = np.nan
    method = StateSpace(catch_correlation="ar1").prepare(block)

    def refit(data):
        return method.assess(data, method.assess(a_year_earlier(data), None, ONE), ONE).at_age

    assert np.array_equal(refit(block).stock_n[1], refit(pick(block, [1])).stock_n[0])


def test_one_step_and_process_residuals_are_standard_normal_and_show_a_wrong_model():
    data, _ = with_errors(survey_rho=0.8, years=60)

    def residuals(**settings):
        method = StateSpace(**settings).prepare(data)
        found = method.uncertainty(data, method.assess(data, None, ONE))
        ahead = one_step_residuals(found)
        spring = ahead[ahead.fleet == "spring"].pivot(
            index="year", columns="age", values="residual"
        )
        between_ages = np.mean(np.diag(spring.corr(), 1))
        return ahead.residual, process_residuals(found).residual, between_ages

    ahead, process, between_ages = residuals(survey_correlations="ar1")
    assert 0 < ahead.isna().sum() <= 11
    for values in (ahead.dropna(), process):
        assert stats.kstest(values, "norm").pvalue > 0.05
    assert abs(between_ages) < 0.15 < 0.4 < residuals()[2]


def test_histories_carry_what_the_fit_says_of_each_kind_of_data():
    settings = {"survey_correlations": "ar1", "stock_wt_model": {}, "recruitment": "constant"}
    settings["catch_scale_keys"] = {2005: (0,) * 6}
    data = replace(RICH, surveys=RICH.surveys[:2])
    method = StateSpace(**settings).prepare(data)
    belief = method.assess(data, None, ONE)
    found = method.uncertainty(data, belief)
    value = dict(zip(found.model.parameters.names, found.theta, strict=True))
    drawn = method.draw_histories(data, belief, Draws(1, range(400)))
    spring = drawn.surveys["spring"]
    weights = spring.errors.weights
    pairs = [
        (spring.errors.correlation[:, 0, 2], 0.25 ** np.exp(value["log_distance_0"])),
        (spring.sd[:, 3], np.exp(value["log_sd_obs_2"]) / np.sqrt(weights[3])),
        (drawn.tags.survival[:, 1], 1 / (1 + np.exp(-value["logit_tag_survival_1"]))),
        (drawn.catch_scale[:, 14, 0], np.exp(value["log_catch_scale_0"])),
        (drawn.process.recruitment.parameters[:, 0], value["recruitment_0"]),
        (drawn.process.f_covariance[:, 0, 4, 5], np.exp(2 * value["log_sd_f_0"])),
        (np.exp(drawn.components.log_q[1]).sum(axis=1), np.exp(value["log_q_6"])),
        (drawn.stock.biology.stock_wt[:, 7, 2], belief.at_age.biology.stock_wt[0, 7, 2]),
    ]
    for values, estimate in pairs:
        assert 0.35 < np.mean(values < estimate) < 0.65
    assert (drawn.catch_scale[:, 13] == 1).all()
    assert not drawn.stock.f[:, 12].any()
    part = method.draw_histories(data, belief, Draws(1, range(7, 9)))
    assert np.array_equal(part.stock.ssb, drawn.stock.ssb[7:9])
    assert np.array_equal(part.components.log_shares, drawn.components.log_shares[7:9])


def test_the_report_says_which_further_inputs_were_used():
    def tables(data, **settings):
        method = StateSpace(**settings).prepare(data)
        findings = method.diagnose(data, method.assess(data, None, ONE))
        assert all(
            each.draw.chart().panels
            for each in findings
            if each.name == "correlations" and each.title
        )
        return {each.name: each.frame for each in findings if hasattr(each, "frame")}

    assert set(tables(made_up()[0])["inputs_used"].used) == {"None"}
    found = tables(RICH, fixed={"log_sd_n_1": -5}, catch_correlation="ar1")
    weights, tags, held = found["inputs_used"].used
    assert (weights, held) == ("spring: 94 of 128 values, as relative weights", "log_sd_n_1 = -5")
    assert tags.startswith("532 rows of 2 type(s), released in 2000 to 2018")
    parameters = found["parameters"].set_index("name")
    assert np.isnan(parameters.se["log_sd_n_1"])
    neighbours = found["correlations"].query("source == 'Catch' and other_age == age + 1")
    assert neighbours.correlation.tolist() == pytest.approx(
        [0.5 ** parameters.value["log_distance_0"]] * 5
    )
    assert found["tag_residuals"].residual.std() == pytest.approx(1, abs=0.2)
    assert found["component_shares"].groupby("year").share.sum().tolist() == pytest.approx([1] * 21)


@pytest.mark.parametrize(
    ("data", "settings", "words"),
    [
        (PLAIN, {"catch_correlation_keys": (0,) * 5}, "catch_correlation_keys are for ar1"),
        (PLAIN, {"catch_correlation": "ar1", "catch_correlation_keys": (0, -1, 0, 0, 0)}, "5 gaps"),
        (PLAIN, {"survey_correlations": ("ar1",)}, "spring, autumn, eggs, echo"),
        (PLAIN, {"survey_link_keys": ((1,) * 5, *OFF)}, "no age has the key 0"),
        (PLAIN, {"fixed": {"log_sd_n1": 0}}, "Did you mean 'log_sd_n_1'"),
        (PLAIN, {"initial": {"recruitment_0": 0}}, "initial: the model has no parameter"),
        (PLAIN, {"exploitable_indices": ("echo",)}, "no index of exploitable biomass is 'echo'"),
        (PLAIN, {"recruitment_breaks": (2000,)}, "need assessment.recruitment=constant"),
        (PLAIN, {"extra_sd_keys": (("sprig", 2000, 1, 0),)}, "Did you mean 'spring'"),
        (PLAIN, {"extra_sd_keys": (("autumn", 2000, 1, 0),)}, "autumn has no age 1"),
        (PLAIN, {"catch_scale_keys": {1900: (0,) * 6}}, "the data start in 1991"),
        (PLAIN, {"f_correlation": "separable", "f_heavy_tails": 0.1}, "for a random walk"),
        (PLAIN, {"maturity_model": {"sd_keys": (0,) * 6}}, "maturity has no sd"),
        (PLAIN, {"component_sd_keys": (6,)}, "0 spawning components"),
        (PLAIN, {"catch_fleets": FLEETS}, "catches of these: none"),
        (SPLIT, {"catch_fleets": FLEETS, "f_correlation": "ar1"}, "for the total catch"),
        (SPLIT, {"catch_fleets": (FLEETS[0], {"f_state_keys": (2,) * 6})}, "the same F state"),
        (SPLIT, {"catch_fleets": (FLEETS[0], {"f_correlation": "separable"})}, "one fleet only"),
        (SPLIT, {"catch_fleets": (FLEETS[0], {"catch_link_keys": (0,) * 6})}, "the sum A and B"),
    ],
)
def test_options_that_do_not_suit_the_data_or_each_other_are_refused(data, settings, words):
    with pytest.raises(InputError, match=words):
        StateSpace(**settings).prepare(data)
