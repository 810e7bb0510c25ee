"""Future recruitment has the mean and the spread that its settings claim."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import kstest, norm

from mse.loop.cell import fit_model
from mse.notes import collect_notes
from mse.randomness import Draws
from operating_models.age.age_structured import AgeStructured
from operating_models.age.recruitment import Recruitment
from support.histories import warned
from support.loops import loop, prepared
from support.made_up import COD_POINTS, POINTS, made_up_stock
from support.stocks import real_stock

DEVIATIONS = ["lognormal", "resampled"]
PAST = made_up_stock().assessed
LOGS = np.log(PAST.recruits[0, 1:])
SSB = np.full(4000, 2000.0)


def future(years=30, **settings):
    """Recruits at one SSB, (year, replicate), and the process."""
    draws = Draws(1, range(SSB.size))
    stock = replace(PAST, stock_n=PAST.stock_n.repeat(draws.size, axis=0))
    process = Recruitment(**{"curve": "constant"} | settings).fit(stock, draws)
    deviation, recruits = process.last, []
    for year in range(years):
        deviation = process.deviation(deviation, draws.normal("recruitment", year))
        recruits.append(process.curves.recruits(SSB) * process.multiplier(deviation))
    return np.array(recruits), process


@pytest.mark.parametrize("deviations", DEVIATIONS)
@pytest.mark.parametrize("autocorrelation", [None, 0.7])
def test_a_given_curve_is_the_centre_however_far_the_past_was(deviations, autocorrelation):
    settings = {"deviations": deviations, "autocorrelation": autocorrelation}
    recruits, process = future(parameters={"a": 300}, **settings)
    logs = np.log(recruits[10:] / 300)
    assert logs.mean() == pytest.approx(0, abs=0.012)
    assert logs.std() == pytest.approx(LOGS.std(), rel=0.02)
    np.testing.assert_allclose(process.last, LOGS[-1] - LOGS.mean())
    recruits = future(parameters={"a": 300}, mean_unbiased=True, **settings)[0]
    assert recruits[10:].mean() == pytest.approx(300, rel=0.012)


@pytest.mark.parametrize("deviations", [*DEVIATIONS, "smoothed"])
def test_a_fitted_curve_has_one_future_as_a_median_or_as_a_mean(deviations):
    median, mean = (future(deviations=deviations, mean_unbiased=each) for each in (False, True))
    np.testing.assert_allclose(mean[0], median[0], rtol=1e-12)
    assert np.log(median[0][10:]).mean() == pytest.approx(LOGS.mean(), abs=0.005)
    assert mean[0][10:].mean() == pytest.approx(mean[1].curves.recruits(SSB)[0], rel=0.005)
    assert mean[0][10:].mean() == pytest.approx(np.exp(LOGS).mean(), rel=0.02)


@pytest.mark.parametrize("curve", ["ricker", "hockey_stick", "nsr"])
def test_every_kind_of_curve_is_raised_to_its_mean(curve):
    median, mean = (
        Recruitment(curve=curve, mean_unbiased=each).fit(PAST, Draws(1, range(1)))
        for each in (False, True)
    )
    ssb = np.array([[100.0, 1500, 9000]])
    expected = median.curves.recruits(ssb)
    raised = expected * np.exp(median.curves.sigma**2 / 2)
    np.testing.assert_allclose(mean.curves.recruits(ssb), raised)
    np.testing.assert_allclose(mean.median_curves.recruits(ssb), expected)


@pytest.mark.parametrize("deviations", DEVIATIONS)
def test_a_bootstrap_gives_the_future_the_sampling_error_of_the_mean(deviations):
    logs = np.log(future(200, bootstrap=True, deviations=deviations, autocorrelation=0)[0])
    expected = LOGS.std() * np.sqrt(1 / LOGS.size + 1 / 200)
    assert logs.mean(axis=0).std() == pytest.approx(expected, rel=0.05)


def test_smoothed_deviations_follow_the_kernel_density_of_the_residuals():
    residuals = LOGS - LOGS.mean()
    spread = min(residuals.std(ddof=1), np.ptp(np.quantile(residuals, [0.25, 0.75])) / 1.34)
    bandwidth = 0.9 * spread * residuals.size**-0.2
    recruits, process = future(deviations="smoothed", autocorrelation=0.6)
    logs = np.vstack([process.last, np.log(recruits) - LOGS.mean()])
    shocks = (logs[1:] - 0.6 * logs[:-1]).ravel() / 0.8

    def share_below(x):
        return norm.cdf(x[:, None], residuals, bandwidth).mean(axis=1)

    assert kstest(shocks, share_below).statistic < 0.005
    assert abs(np.corrcoef(shocks, logs[:-1].ravel())[0, 1]) < 0.01


def test_a_common_autocorrelation_is_that_of_the_best_estimates():
    def fitted(autocorrelation):
        recruitment = {"curve": "constant", "autocorrelation": autocorrelation}
        model = fit_model(AgeStructured(recruitment=recruitment), made_up_stock(assessed=False))
        return model.dynamics, model.dynamics.condition(Draws(1, range(5))).recruitment.curves.rho

    dynamics, common = fitted("common")
    logs = np.log(dynamics.source.estimate.recruits[0, 1:])
    np.testing.assert_allclose(common, np.corrcoef(logs[1:], logs[:-1])[0, 1])
    assert np.unique(fitted(None)[1]).size == 5


def test_parents_from_before_the_history_are_said_to_be_stood_in_for():
    settings = Recruitment(curve="constant", parameters={"a": 1000}, sd=0.3)
    for last, said in ((2001, ["Recruits at age 3 in 2002 were"]), (2002, [])):
        with collect_notes() as notes:
            settings.check(made_up_stock(3).assessed.between(2000, last))
        assert [each[:30] for each in notes] == said


def test_depensation_begins_at_the_lowest_ssb_seen_and_says_where():
    settings = {"rule": "constant_catch", "reference_points": COD_POINTS}
    model = {"scenarios": "depensation"}
    plain, low = loop(4, 1, **settings), loop(4, 1, operating_model=model, **settings)
    ssb = plain.history["ssb"]
    np.testing.assert_allclose(
        low.series["recruits"][:, 0] / plain.series["recruits"][:, 0],
        1 / (1 + (ssb.min(axis=1) / ssb[:, -1]) ** 2),
    )
    later = {"scenarios": {"name": "depensation", "start": 5}}
    notes = prepared(operating_model=later, **settings).notes
    assert any("halves recruitment at an SSB of about" in each for each in notes)


@pytest.mark.parametrize("assessment", ["perfect", "shortcut"])
@pytest.mark.parametrize("scenario", ["m_change", "hidden_mortality", "unseen_discards"])
def test_an_assessment_without_a_fit_is_not_told_what_a_scenario_hides(assessment, scenario):
    def believed(scenarios):
        meetings = []
        loop(
            2,
            6,
            stock=made_up_stock(),
            operating_model={"scenarios": scenarios},
            assessment=assessment,
            reference_points=POINTS,
            watch=meetings.append,
        )
        return meetings[-1].belief.at_age

    usual, hidden = believed(()), believed(scenario)
    assert not np.allclose(usual.stock_n, hidden.stock_n)
    for name, table in usual.biology.tables().items():
        assert (getattr(hidden.biology, name) == table).all(), name


@pytest.mark.parametrize(("breakpoint", "flagged"), [(2500, True), (20, False)])
def test_an_fmsy_that_is_fcrash_is_flagged(breakpoint, flagged):
    recruitment = {"parameters": {"a": 1000 / breakpoint, "b": breakpoint}}
    model = fit_model(AgeStructured(recruitment=recruitment), made_up_stock())
    found = warned(model, "msy_at_breakpoint")
    assert ["about 2,500 t" in each for each in found] == [True] * flagged


@pytest.mark.parametrize("name", ["whb", "hadnea"])
def test_the_kobe_figures_of_real_stocks_at_a_breakpoint_are_flagged(name):
    assert warned(fit_model(AgeStructured(), real_stock(name)), "msy_at_breakpoint")
