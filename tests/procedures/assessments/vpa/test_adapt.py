from dataclasses import replace
from itertools import repeat

import numpy as np
import pytest
from scipy.optimize import least_squares

from mse.data.survey import Survey
from mse.data.yearly import on_years_and_ages
from mse.errors import InputError
from mse.histories.bootstrap import Bootstrap
from mse.notes import collect_notes
from mse.numerics.arrays import log_positive
from mse.population.catch_equation import survival_to
from mse.randomness import Draws
from mse.status import Status
from procedures.assessments.vpa.adapt import Adapt
from support.known_stock import LEVELS, known_stock, observations
from support.loops import loop
from support.made_up import POINTS, made_up_stock
from support.stocks import FBAR_AGES, ONE, fit, real_stock, worst


def with_index(data, change):
    surveys = tuple(replace(each, index=change(each.index.copy())) for each in data.surveys)
    return replace(data, surveys=surveys)


def tables(assessment, data):
    findings = assessment.diagnose(data, fit(assessment, data))
    return {each.name: each.frame for each in findings if hasattr(each, "frame")}


def test_case_worked_by_hand():
    # With M = 0, catches of 400, 300 and 150 hold a stock at 1000, 600 and 300. In the last year
    # one survey reads four times its usual and the other as usual, so recruits double.
    surveys = [
        Survey(name, 2001, np.reshape(index, (1, 5, 1)), (1, 1))
        for name, index in (("a", [10.0, 10, 10, 10, 40]), ("b", [1.0, 1, 1, 1, 1]))
    ]
    data = observations([[400, 300, 150]] * 5, 0.0, surveys)
    stock = fit(Adapt(oldest_f_ages=1), data).at_age
    assert worst(stock.stock_n[0], np.array([[1000, 600, 300]] * 4 + [[2000, 600, 300]])) < 1e-5
    assert stock.f[0, -1] == pytest.approx(-np.log([0.8, 0.5, 0.5]), rel=1e-5)
    found = tables(Adapt(oldest_f_ages=1), data)
    assert np.exp(found["catchability"].log_q).tolist() == pytest.approx(
        [0.01 * 4**0.1, 0.001 / 4**0.1], rel=1e-5
    )
    residuals = np.log(4) * np.array([-0.1, -0.1, -0.1, -0.1, 0.4])
    assert found["residuals"].residual.tolist() == pytest.approx(
        [*residuals, *-residuals], abs=1e-5
    )


@pytest.mark.parametrize("fitted_to_age", [None, 4])
def test_truth_from_exact_data(fitted_to_age):
    data, truth = known_stock()
    belief = fit(Adapt(exact_catch_equation=True, fitted_to_age=fitted_to_age), data)
    assert belief.ok[0]
    assert worst(belief.at_age.stock_n, truth.stock_n) < 1e-7
    assert worst(belief.at_age.f, truth.f) < 1e-7


def test_powers_and_a_year_class_effect_are_recovered():
    def distort(index):
        index[:, :, :2] **= [1.5, 0.8]
        index[0, np.arange(12, 19), np.arange(7)] *= 2
        return index

    data, truth = known_stock()
    data = with_index(data, distort)
    method = Adapt(exact_catch_equation=True, power_model_to_age=2, year_class_effects=[2012])
    assert worst(fit(method, data).at_age.stock_n, truth.stock_n) < 1e-7
    found = tables(method, data)
    assert found["catchability"].power[:3].tolist() == pytest.approx([1.5, 0.8, 1])
    assert found["parameters"].estimate.iloc[-1] == pytest.approx(2)


def test_survey_after_the_last_catch_gives_survivors_and_recruits():
    data, truth = known_stock()
    index = 0.01 * truth.stock_n[:, :, :7].copy()
    index[:, -2, 0] = np.nan  # So the youngest cohort is seen only after the catches end.
    survey = Survey("winter", data.first_year, index, (1, 7))
    data = replace(data.until(data.last_year - 1), surveys=(survey,))
    belief = fit(Adapt(exact_catch_equation=True), data)
    assert worst(belief.at_age.stock_n, truth.stock_n[:, :-1]) < 1e-7
    assert belief.values["next_recruits"] == pytest.approx(truth.recruits[:, -1])


def test_closed_years_are_bridged():
    data, truth = known_stock(np.where(np.isin(np.arange(25), [15, 16]), 0, LEVELS))
    belief = fit(Adapt(exact_catch_equation=True), data)
    assert belief.ok[0]
    assert worst(belief.at_age.stock_n, truth.stock_n) < 1e-6


@pytest.mark.parametrize(
    ("weighting", "exponent"), [("equal", 0), ("inverse_sd", 1), ("inverse_variance", 2)]
)
def test_agrees_with_a_plain_search_over_every_parameter(weighting, exponent):
    data = known_stock(LEVELS[:12], sd=0.3, m=0.2)[0]
    data = replace(data, surveys=data.surveys[:1])
    catch, logs = data.catch_n[0, :, :7], np.log(data.surveys[0].index[0])
    marked = np.subtract.outer(np.arange(12), np.arange(7)) == 3

    def model(x):
        n, f = np.zeros((13, 8)), np.zeros((12, 7))
        n[12, 1:7] = np.exp(x[:6])
        for y in range(11, -1, -1):
            n[y, :6] = (n[y + 1, 1:7] * np.exp(0.1) + catch[y, :6]) * np.exp(0.1)
            f[y, :6] = np.log(n[y, :6] / n[y + 1, 1:7]) - 0.2
            f[y, 6] = 0.9 * f[y, 3:6].mean()
            n[y, 6] = catch[y, 6] * (f[y, 6] + 0.2) / (f[y, 6] * -np.expm1(-f[y, 6] - 0.2))
        centred = np.log(n[:12, :7] * -np.expm1(-f - 0.2) / (f + 0.2)) - 8
        return n[:12, :7], logs - x[6:13] - np.r_[x[13], np.ones(6)] * centred - x[14] * marked

    x, weights = np.r_[np.log(catch[-1, :6]), np.zeros(7), 1, 0], np.ones(7)
    for _ in range(2):
        found = least_squares(
            lambda x, w=weights: (model(x)[1] * np.sqrt(w)).ravel(),
            x,
            "3-point",
            xtol=1e-12,
            ftol=1e-15,
        )
        x = found.x
        sd = np.sqrt((model(x)[1] ** 2).sum(axis=0) / (12 - np.r_[2, np.ones(6)]))
        weights = np.maximum(sd, 0.2) ** -exponent
    method = Adapt(
        power_model_to_age=1, year_class_effects=[2003], oldest_f_ratio=0.9, weighting=weighting
    )
    assert worst(fit(method, data).at_age.stock_n[0, :, :7], model(x)[0]) < 1e-5
    variance = np.diag(np.linalg.inv(found.jac.T @ found.jac)) * 2 * found.cost / (84 - 15)
    assert tables(method, data)["parameters"].se[::-1][1:].tolist() == pytest.approx(
        np.sqrt(variance[:6]), rel=1e-3
    )


def test_a_replicate_does_not_depend_on_its_block():
    data = known_stock(sd=0.4, size=4)[0]
    catch_n = data.catch_n.copy()
    catch_n[0, 10, 6] = 0  # One more parameter in this replicate alone.
    data = replace(data, catch_n=catch_n)
    alone = with_index(replace(data, catch=data.catch[2:3], catch_n=catch_n[2:3]), lambda x: x[2:3])
    assert np.array_equal(
        fit(Adapt(), data).at_age.stock_n[2], fit(Adapt(), alone).at_age.stock_n[0]
    )


def test_a_warm_start_is_quicker_and_ends_in_the_same_place():
    data = known_stock(sd=0.3, size=10)[0]
    method, draws = Adapt().prepare(data), Draws(1, range(10))
    cold = method.assess(data, None, draws)
    warm = method.assess(data, method.assess(data.until(data.last_year - 1), None, draws), draws)
    assert worst(warm.at_age.stock_n, cold.at_age.stock_n) < 1e-4
    assert warm.values["iterations"].sum() < cold.values["iterations"].sum()


def test_failures_are_statuses():
    data = known_stock(sd=0.3)[0]
    assert fit(Adapt(max_iterations=2), data).status[0] == Status.NOT_CONVERGED
    method = Adapt().prepare(data)
    assert (
        method.assess(with_index(data, lambda x: x * np.nan), None, ONE).status[0]
        == Status.TOO_FEW_DATA
    )
    assert not fit(Adapt(), known_stock(creep=1.5)[0]).ok[0]


def test_an_unseen_cohort_gets_the_recent_f():
    data = known_stock()[0]
    data = replace(
        data, surveys=tuple(replace(s, index=s.index[:, :, 1:], ages=(2, 7)) for s in data.surveys)
    )
    with collect_notes() as notes:
        f = fit(Adapt(exact_catch_equation=True), data).at_age.f[0, :, 0]
    assert f[-1] == pytest.approx(f[-4:-1].mean())
    assert "aged 1 in 2025" in notes[0]


@pytest.mark.parametrize(
    "settings",
    [
        {"year_class_effects": [1900]},
        {"oldest_f_ages": 7},
        {"power_model_to_age": 7},
        {"fitted_to_age": 7},
        {"taper_years": 2},
    ],
)
def test_settings_that_do_not_suit_the_data(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        Adapt(**settings).prepare(known_stock()[0])


def test_bootstrap_moves_whole_years_of_the_fits_own_residuals():
    data = known_stock(sd=0.3)[0]
    method = Adapt(power_model_to_age=2).prepare(data)
    belief = method.assess(data, None, ONE)
    residuals = belief.memory.tables.residual[:7, :-1].T
    resampled = Bootstrap(data, method, belief).resample(Draws(1, range(3))).surveys[0].index
    drawn = np.log(resampled / data.surveys[0].index) + residuals
    scaled = residuals * np.sqrt(350 / (350 - 18 - 6))
    assert np.abs(drawn[:, :, None] - scaled).max(axis=3).min(axis=2).max() < 1e-12
    assert not np.allclose(drawn[0], drawn[1])


def test_bootstrap_spread_matches_the_true_sampling_error():
    many = known_stock(sd=0.3, size=300)[0]
    true_sd = np.log(fit(Adapt(), many).at_age.ssb[:, -1]).std()
    data = known_stock(sd=0.3)[0]
    method, draws = Adapt().prepare(data), Draws(1, range(300))
    bootstrap = Bootstrap(data, method, method.assess(data, None, ONE))
    refits = bootstrap.refit(bootstrap.resample(draws), draws)
    assert refits.ok.all()
    assert np.log(refits.at_age.ssb[:, -1]).std() == pytest.approx(true_sd, rel=0.2)


def plain_vpa(data, survivors, fitted_to):
    """Pope's N and F from survivors by year class, with the oldest fish tied to younger ones' F."""
    ages, catch, m = data.ages, data.catch_n[0], data.biology.m[0]
    years, true_ages = data.n_years, len(ages) - ages.plus_group
    n, f = np.full((years + 1, true_ages + 1), np.nan), np.zeros((years, true_ages))
    for y in range(years - 1, -1, -1):
        for a in range(true_ages):
            if y == years - 1 or a == true_ages - 1:
                younger = slice(max(a - 3, min(ages.fbar[0] - ages.first, a - 1)), a)
                if a + ages.first > fitted_to and catch[y, a] > 0 and catch[y, younger].any():
                    f[y, a] = f[y, younger].mean()
                    z = f[y, a] + m[y, a]
                    n[y, a] = catch[y, a] * z / (f[y, a] * -np.expm1(-z))
                    n[y + 1, a + 1] = n[y, a] * np.exp(-z)
                    continue
                n[y + 1, a + 1] = survivors[data.first_year + y - a - ages.first]
            n[y, a] = n[y + 1, a + 1] * np.exp(m[y, a]) + catch[y, a] * np.exp(m[y, a] / 2)
            f[y, a] = np.log(n[y, a] / n[y + 1, a + 1]) - m[y, a]
    return n[:, :-1], f


def plain_residuals(data, n, f):
    """The log residuals of each survey age that has three values, about its mean catchability."""
    z = f + data.biology.m[0, : data.n_years, : f.shape[1]]
    z, found = np.vstack([z, z[-1]]), []
    for survey in data.surveys:
        years = np.arange(data.first_year, data.last_year + 2)
        index = on_years_and_ages(survey, years, data.ages.values[: f.shape[1]])[0]
        logs = log_positive(index / (n * survival_to(survey.timing, z)))
        for series in (each[np.isfinite(each)] for each in logs.T):
            found += [series - series.mean()] if series.size >= 3 else []
    return found


@pytest.mark.parametrize("name", FBAR_AGES)
def test_the_default_fit_of_a_real_stock_is_that_of_a_plain_search(name):
    data = real_stock(name).data
    method = Adapt().prepare(data)
    belief, ages = fit(method, data), data.ages
    assert belief.ok[0]
    born = range(data.first_year - ages.oldest_true, data.last_year - ages.first + 1)
    ours = dict(zip(born, np.exp(belief.memory.log_survivors[0]), strict=True))
    free = tables(method, data)["parameters"].year_class

    def model(x):
        """Year classes that no survey has seen keep our assumed survivors."""
        return plain_vpa(data, ours | dict(zip(free, np.exp(x), strict=True)), method.fitted_to_age)

    def weighted(x, sds):
        residuals = plain_residuals(data, *model(x))
        return np.concatenate([each / sd for each, sd in zip(residuals, sds, strict=False)])

    x, sds = np.log([1.5 * ours[each] for each in free]), repeat(1.0)
    for _ in range(2):
        x = least_squares(weighted, x, args=(sds,), xtol=1e-12, ftol=1e-14, gtol=None).x
        sds = [max(each.std(ddof=1), 0.2) for each in plain_residuals(data, *model(x))]
    n, f = model(x)
    assert worst(belief.at_age.stock_n[0, :, : f.shape[1]], n[:-1]) < 1e-5
    assert worst(belief.at_age.f[0, :, : f.shape[1]], f) < 1e-5


def test_in_the_loop_and_as_a_basis():
    paths = loop(
        stock=made_up_stock(assessed=False),
        operating_model={"basis": "adapt"},
        assessment="adapt",
        reference_points=POINTS,
    )
    assert np.all(paths.series["status"] == Status.OK)
    errors = np.log(paths.series["ssb_estimate"][:, 1:] / paths.series["ssb"][:, :-1])
    assert abs(errors.mean()) < 0.15
    assert 0.01 < errors.std() < 0.3
