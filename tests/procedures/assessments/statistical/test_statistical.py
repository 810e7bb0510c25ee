"""What holds for both statistical assessments."""

from dataclasses import replace

import numpy as np
import pytest

from mse.data.stock import Stock
from mse.errors import InputError
from mse.notes import collect_notes
from mse.population.catch_equation import baranov
from mse.population.indexed import indexed
from mse.population.next_year import grow_older
from mse.randomness import Draws
from mse.roles.assessment import Assessment
from mse.status import Status
from procedures.assessments.statistical.sca import SCA
from procedures.assessments.statistical.state_space import StateSpace
from support.loops import loop
from support.pseudo import a_year_earlier, made_up, pick
from support.pseudo_options import gradient_and_differences
from support.stocks import FBAR_AGES, ONE, fit, real_stock, worst

both = pytest.mark.parametrize("method", [StateSpace(), SCA()], ids=["state_space", "sca"])
SERIES = ("ssb", "fbar", "recruits")
SEPARABLE = {"survival_sd": 0.0, "rho": 1.0}


def own_data(method, size=1, **options):
    return made_up(size, **(SEPARABLE if isinstance(method, SCA) else {}) | options)


def with_catches(data, where, value):
    catch_n = data.catch_n.copy()
    catch_n[where] = value
    return replace(data, catch_n=catch_n)


@pytest.mark.parametrize("plus_group", [True, False])
@pytest.mark.parametrize(
    "method",
    [
        StateSpace(f_sd_keys=(0, 1, 1, 2, 2, 2), survey_plus_groups=("autumn",)),
        StateSpace(f_correlation="equal", f_state_keys=(0, 1, 2, 1, 0, 0)),
        StateSpace(f_correlation="independent", n_sd_keys=(0, 1, 1, 2, 2, 1)),
        StateSpace(f_state_keys=(0,) * 6),
        SCA(selectivity_breaks=(2000, 2010), survey_plus_groups=("autumn",)),
    ],
)
def test_the_gradient_agrees_with_finite_differences(method, plus_group):
    data = with_catches(made_up(plus_group=plus_group)[0], np.s_[:, 7], np.nan)
    data = with_catches(data, np.s_[:, 0, -2:], 0.0)
    model = method.prepare(data).model(data)
    model.load(0)
    theta = model.start()
    theta += np.random.default_rng(0).normal(0, 0.1, theta.size)
    gradient, differences = gradient_and_differences(model, theta)
    assert gradient == pytest.approx(differences, abs=2e-6, rel=1e-7)


@both
def test_self_test_has_no_bias_and_its_intervals_cover(method):
    block, truth = own_data(method, 40)
    method, errors, scores = method.prepare(block), [], []
    for r in range(block.size):
        data = pick(block, [r])
        belief = method.assess(data, None, ONE)
        se = method.uncertainty(data, belief).log_errors()
        errors.append([np.log(getattr(belief.at_age, k)[0] / getattr(truth, k)[r]) for k in SERIES])
        scores.append(np.array(errors[-1]) / [se[key] for key in SERIES])
    assert np.abs(np.mean(errors, axis=(0, 2))).max() < 0.015
    assert np.mean(np.abs(scores) < 2, axis=(0, 2)) == pytest.approx([0.94] * 3, abs=0.035)


def test_sca_recovers_a_separable_stock_from_exact_data():
    data, truth = made_up(error=0.0, **SEPARABLE)
    data = data.until(data.last_year)
    belief, truth = fit(SCA(), data), truth.between(data.first_year, data.last_year)
    assert worst(belief.at_age.stock_n, truth.stock_n) < 1e-5
    assert worst(belief.at_age.f, truth.f) < 1e-5
    count = data.catch_n.size + sum(survey.index.size for survey in data.surveys)
    spent = 8 + 2 * 4 + 5 + 2 * 30  # Catchability, selection, first numbers, recruits and F.
    on_the_floor = count * np.log(2 * np.pi) / 2 + (count - spent) * np.log(0.05)
    assert belief.values["nll"][0] == pytest.approx(on_the_floor)


def test_sca_has_no_fishing_in_a_closed_year_and_carries_f_into_a_missing_one():
    data = with_catches(made_up(**SEPARABLE)[0], np.s_[:, 20], 0.0)
    data = replace(data.until(2020), surveys=tuple(each.until(2019) for each in data.surveys))
    f = fit(SCA(), with_catches(data, np.s_[:, -1], np.nan)).at_age.f[0]
    assert not f[20].any()
    assert f[-1] == pytest.approx(f[-2], rel=1e-5)


def test_an_sd_that_goes_to_zero_ends_on_its_floor():
    block, _ = made_up(20, **SEPARABLE)
    method = StateSpace().prepare(block)
    assert method.assess(block, None, ONE).ok.all()
    floored = []
    for data in (pick(block, [r]) for r in range(block.size)):
        with collect_notes() as notes:
            histories = method.draw_histories(data, method.assess(data, None, ONE), ONE)
        if any("At a limit" in text and "log_sd_n_1" in text for text in notes):
            floored.append(histories.survival_sd[0])
    # The estimate of a variance that is truly zero is zero in half of all samples, or more.
    assert len(floored) >= block.size / 2
    assert floored == pytest.approx([0.01] * len(floored), rel=1e-4)


@both
def test_a_refit_agrees_with_a_fresh_fit_whatever_the_block(method):
    def refit(data):
        return method.assess(data, method.assess(a_year_earlier(data), None, ONE), ONE)

    block, _ = own_data(method, 3)
    method = method.prepare(block)
    together, alone = refit(block), refit(pick(block, [2]))
    assert worst(together.at_age.stock_n, method.assess(block, None, ONE).at_age.stock_n) < 1e-3
    assert np.array_equal(together.at_age.stock_n[2], alone.at_age.stock_n[0])
    assert (together.data_year, together.at_age.last_year) == (2020, 2021)


@both
def test_a_failed_replicate_harms_no_other_and_starts_afresh(method):
    block, _ = own_data(method, 3)
    method = method.prepare(block)
    before = method.assess(with_catches(a_year_earlier(block), 1, np.nan), None, ONE)
    assert before.status.tolist() == [Status.OK, Status.TOO_FEW_DATA, Status.OK]
    after, fresh = method.assess(block, before, ONE), method.assess(pick(block, [1]), None, ONE)
    assert after.ok.all()
    assert np.array_equal(after.at_age.f[1], fresh.at_age.f[0])
    assert set(fit(method.replace(max_iterations=2), block).status) == {Status.NOT_CONVERGED}


@both
def test_units_and_short_biology_change_nothing(method):
    data, _ = own_data(method)
    other = replace(
        data,
        catch_n=data.catch_n * 1e6,
        surveys=tuple(replace(each, index=each.index * 1e-9) for each in data.surveys),
        biology=data.biology.years(0, data.n_years),
    )
    assert worst(fit(method, other).at_age.ssb, 1e6 * fit(method, data).at_age.ssb) < 1e-5


@both
def test_an_age_that_is_never_caught_has_no_f(method):
    data = with_catches(own_data(method)[0], np.s_[:, :, 0], 0.0)
    belief = fit(method, data)
    assert belief.ok.all()
    assert (belief.at_age.f[0].min(axis=0) > 0).tolist() == [False, *[True] * 5]


def test_parameters_can_be_held_between_estimates():
    data, _ = made_up()
    method, belief, estimates = StateSpace(parameter_interval=3).prepare(data), None, []
    for year in range(2016, 2021):
        belief = method.assess(data.until(year), belief, ONE)
        estimates.append(belief.memory[0].x.tobytes())
        assert belief.at_age.last_year == year
    assert [estimates.index(each) for each in estimates] == [0, 0, 0, 3, 3]
    assert worst(belief.at_age.ssb, fit(StateSpace(), data.until(2020)).at_age.ssb) < 0.03


@both
def test_histories_have_the_spread_of_the_intervals(method):
    data, _ = own_data(method)
    method = method.prepare(data)
    belief = method.assess(data, None, ONE)
    drawn = method.draw_histories(data, belief, Draws(1, range(1500)))
    for name, se in method.uncertainty(data, belief).log_errors().items():
        logs = np.log(getattr(drawn.stock, name) / getattr(belief.at_age, name))
        assert logs.std(axis=0) == pytest.approx(se, rel=0.08)
        assert np.abs(logs.mean(axis=0) / se).max() < 0.3
    part = method.draw_histories(data, belief, Draws(1, range(7, 9)))
    assert np.array_equal(part.stock.stock_n, drawn.stock.stock_n[7:9])
    assert np.array_equal(part.surveys["autumn"].log_q, drawn.surveys["autumn"].log_q[7:9])

    # Simulated over its period, a survey has the level that it was fitted with at its midpoint.
    survey, stock = data.surveys[1], drawn.stock.between(1996, 2020)
    gaps = np.log(survey.index / indexed(survey, stock)) - drawn.surveys["autumn"].log_q[:, None]
    assert abs(gaps.mean()) < 0.003
    assert gaps.std() == pytest.approx(drawn.surveys["autumn"].sd.mean(), rel=0.05)
    caught = np.log(data.catch_n[:, 5:] / baranov(stock.stock_n, stock.f, 0.2))
    assert caught[..., 1:].std() == pytest.approx(drawn.catch_sd[:, 1].mean(), rel=0.1)
    carried = grow_older(stock.stock_n * np.exp(-stock.f - 0.2), True)[:, :-1, 1:]
    noise = np.log(stock.stock_n[:, 1:, 1:] / carried).std()
    expected = 0.0 if drawn.survival_sd is None else np.median(drawn.survival_sd)
    assert noise == pytest.approx(expected, rel=0.15, abs=1e-12)


@pytest.mark.parametrize(
    ("basis", "method"), [("state_space",) * 2, ("sca",) * 2, ("sca", "state_space")]
)
def test_the_loop_refits_every_year(basis, method):
    seen = []
    paths = loop(
        watch=seen.append,
        stock=Stock("made up", made_up()[0]),
        operating_model={"basis": basis},
        assessment=method,
        rule={"name": "constant_f", "f": 0.3},
        reference_points={"blim": 100},
        replicates=12,
        years=10,
    )
    error = np.log(paths.series["ssb_estimate"][:, 1:] / paths.series["ssb"][:, :-1])
    assert not paths.series["status"].any()

    # The errors are of the size that the last fit itself reports for its last year.
    data = pick(seen[-1].data, [0])
    method = Assessment.parse(method).prepare(data)
    reported = method.uncertainty(data, method.assess(data, None, ONE)).log_errors()["ssb"]
    se = reported[data.n_years - 1]
    assert error.std() == pytest.approx(se, rel=0.3)
    assert abs(error.mean()) < 3 * error.mean(axis=1).std(ddof=1) / np.sqrt(12)


@both
@pytest.mark.parametrize("name", FBAR_AGES)
def test_every_real_stock_fits_with_the_defaults(method, name):
    data = real_stock(name).data
    method = method.prepare(data)
    belief = method.assess(data, None, ONE)
    assert belief.ok.all()
    assert method.prepare(data) == method
    fitted = method.uncertainty(data, belief)
    assert fitted.log_errors()["ssb"].max() < 0.5

    # It is a minimum: Newton's step from there is a vanishing share of each standard error.
    gradient = np.zeros(fitted.theta.size)
    fitted.model.nll(fitted.theta, gradient, 1e-16)
    step = fitted.covariance @ gradient[fitted.free]
    assert np.abs(step / fitted.standard_errors[fitted.free]).max() < 1e-4


@pytest.mark.parametrize(
    ("method", "words"),
    [
        (StateSpace(f_state_keys=(0, 1)), "f_state_keys.*needs 6"),
        (StateSpace(n_sd_keys=(0, 2, 2, 2, 2, 2)), "n_sd_keys: no age has the key 1"),
        (StateSpace(f_state_keys=(-1, 0, 0, 0, 0, 0)), "never caught"),
        (StateSpace(f_sd_keys=(0, 0, 0, 0, 0, 1)), "youngest age"),
        (StateSpace(f_state_keys=(0,) * 6, f_correlation="ar1"), "one F state"),
        (StateSpace(catchability_keys=((0, 1, 2, 3, 4),)), "spring, autumn, eggs, echo"),
        (StateSpace(survey_sd_keys=((2,), (2,), (2,), (2,))), "spring needs 5"),
        (SCA(survey_sd_keys=((3,) * 5, (3,) * 3, (3,), (3,))), "no age has the key 2"),
        (SCA(survey_plus_groups=("autum",)), "Did you mean 'autumn'"),
        (SCA(selectivity_breaks=(2010, 2000)), "must rise"),
        (SCA(selectivity_breaks=(2020,)), "at least two years"),
    ],
)
def test_bad_settings_are_refused(method, words):
    with pytest.raises(InputError, match=words):
        method.prepare(made_up()[0])


def test_a_failed_fit_has_no_histories():
    data, _ = made_up()
    method = SCA(max_iterations=2).prepare(data)
    with pytest.raises(InputError, match="sca fit failed"):
        method.draw_histories(data, method.assess(data, None, ONE), ONE)


def test_data_that_cannot_be_fitted_are_refused():
    data, _ = made_up()
    with pytest.raises(InputError, match="8 years with catches"):
        SCA().prepare(data.until(1996))
    with pytest.raises(InputError, match="needs a survey"):
        SCA().prepare(replace(data, surveys=(replace(data.surveys[3], kind="exploitable"),)))
    with pytest.raises(InputError, match="key 0 have no positive values"):
        SCA(catch_sd_keys=(0, 1, 1, 1, 1, 1)).prepare(with_catches(data, np.s_[:, :, 0], 0.0))
    with pytest.raises(InputError, match="block from 2011 has no catch"):
        SCA(selectivity_breaks=(2011,)).prepare(with_catches(data, np.s_[:, 20:, 0], 0.0))
