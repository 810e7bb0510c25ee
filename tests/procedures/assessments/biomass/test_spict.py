"""SPiCT on simulated data: its mathematics, its refusals, and its part in a procedure."""

from dataclasses import replace

import numpy as np
import pytest

from mse.data.stock import Stock
from mse.errors import InputError
from mse.notes import collect_notes
from mse.numerics.likelihood import Curvature, Optimum
from mse.status import Cause, Status
from procedures.assessments.biomass.spict import Spict
from procedures.assessments.biomass.spict.checklist import Review
from procedures.assessments.biomass.spict.fitting import Fitter, _confirmed
from support.loops import loop
from support.spict import TRUE, simulated
from support.stocks import ONE

QUICK = {"steps_per_year": 4, "fixed": {"logn": np.log(2)}, "priors": {"logr": [-0.9, 0.5]}}
DATA = simulated(1, steps=4)[0]
(CPUE,) = DATA.surveys


def fit(data=DATA, previous=None, **settings):
    with collect_notes():
        return Spict(**QUICK | settings).prepare(data).assess(data, previous, ONE)


def test_it_finds_the_stock_that_was_simulated():
    fits = fit(simulated(16, steps=4)[0]).memory.fits
    for name, true in {"logm": TRUE["m"], "logK": TRUE["K"], "logsdi1": TRUE["sdi"]}.items():
        errors = np.array([each[name] for each in fits]) - np.log(true)
        assert abs(errors.mean()) < min(3 * errors.std(ddof=1) / 4, 0.2), name


def test_forward_differences_give_the_covariance_of_central_ones():
    estimates = fit().memory
    central = Curvature(Fitter(estimates.form).at_mode(estimates.first), estimates.first.theta)
    own = estimates.first.covariance[np.ix_(central.free, central.free)]
    np.testing.assert_allclose(own, central.covariance, rtol=1e-3, atol=1e-5)


def test_a_warm_start_reaches_the_optimum_of_a_cold_one():
    warm, cold = fit(previous=fit(DATA.until(DATA.last_year - 1))), fit()
    assert warm.values["nll"] == pytest.approx(cold.values["nll"], abs=1e-5)


def test_foxs_curve_is_the_limit_of_the_others():
    fox, near = (fit(fixed={"logn": value}).values for value in (0, 1e-3))
    assert fox["bmsy"] == pytest.approx(near["bmsy"], 2e-3)


def test_the_unit_of_the_catch_scales_the_stock_and_nothing_else():
    usual, scaled = fit().values, fit(replace(DATA, catch=1000 * DATA.catch)).values
    assert scaled["msy"] == pytest.approx(1000 * usual["msy"], 1e-4)
    assert scaled["nll"] == pytest.approx(usual["nll"], abs=1e-6)


def test_a_missing_catch_is_unobserved_and_so_is_a_zero():
    gap, zero = (
        fit(replace(DATA, catch=np.where(DATA.years == 2004, x, DATA.catch))) for x in (np.nan, 0)
    )
    assert gap.values["nll"] == zero.values["nll"]
    assert gap.series["fbar"][0, 14] == pytest.approx(fit().series["fbar"][0, 14], 0.2)


def test_the_grid_starts_at_an_index_that_comes_before_the_catch():
    early = replace(CPUE, timing=(0.6, 0.6))
    data = replace(DATA, first_year=1992, catch=DATA.catch[:, 2:], surveys=(early,))
    times = fit(data, spinup_steps=2).memory.first.path.grid.times
    np.testing.assert_allclose(times[:3], [1990.1, 1990.35, 1990.6])


def test_a_point_with_a_gradient_is_no_fit(monkeypatch):
    estimates = fit().memory
    model, theta = Fitter(estimates.form).at_mode(estimates.first), estimates.first.theta + 0.01
    stuck = Optimum(Status.OK, theta, np.eye(theta.size), 0.0)
    monkeypatch.setattr(model, "minimise", lambda *_: stuck)
    assert _confirmed(model, estimates.first.record, stuck) == Status.NOT_CONVERGED


def test_one_step_ahead_residuals_are_standard_normal():
    residuals = Review(fit(simulated(1, 80, sdf=0.1, steps=4)[0]).memory).residuals.residual
    assert len(residuals) == 158 and abs(residuals.mean()) < 0.25 and 0.85 < residuals.std() < 1.15


def test_a_year_between_may_be_closed_or_have_a_tac_that_cannot_be_taken():
    belief = fit()
    closed, level, emptied = (belief.forecast(np.array([[x]])).biomass for x in (0, np.nan, 1e5))
    now = belief.forecast(np.empty((1, 0)))
    assert closed == now.ssb_after(np.zeros(1)) > level > 10 * emptied > 0


@pytest.mark.parametrize(
    ("data", "settings", "fault"),
    [
        (DATA.until(1995), {}, "at least 8 years, and these data have 6"),
        (replace(DATA, surveys=(CPUE.since(2016),)), {}, "the longest has 4"),
        (replace(DATA, surveys=(replace(CPUE, first_year=1940),)), {}, "does not overlap"),
        (replace(DATA, surveys=(replace(CPUE, sd_factors=np.zeros(30)),)), {}, "stdevfac"),
        (DATA, {"priors": {"logr": [0, 0.1], "logm": [1, 0.1], "logK": [9, 0.1]}}, "contradict"),
        (
            DATA,
            {"priors": {"logsdb": [-4, 0.1], "logsdi": [0, 0.1], "logalpha": [0, 0.1]}},
            "contr",
        ),
        (DATA, {"priors": {"logn": [-1, 0.1]}}, "fixed.logn and assessment.priors.logn contradict"),
        (DATA, {"fixed": {}, "priors": {"logn": [-1, 0.1], "logngamma": [3, 6]}}, "contradict"),
        (DATA, {"fixed": {"logn": -0.1}, "priors": {"logngamma": [3, 6]}}, "keeps n above 1"),
        (DATA, {"priors": {"logsdi2": [0, 1]}}, "set for index 2"),
        (DATA, {"priors": {"logr": [0, 0]}}, "priors.logr: the sd must be above zero"),
        (DATA, {"priors": {"logr": [0, 1, 1]}}, r"write \[mean, sd\]"),
        (DATA, {"fixed": {"logK": 1000}}, "Give ln of the value"),
        (DATA, {"priors": {"logbk": [0, 1]}}, "no such setting"),
    ],
)
def test_refusals(data, settings, fault):
    with pytest.raises(InputError, match=fault):
        fit(data, **settings)


def test_an_index_keeps_its_number_when_another_is_left_out():
    data = replace(DATA, filed=("gone", CPUE.name))
    own = fit(data, fixed={"logsdi2": -1.5}).memory.first
    assert own["logsdi2"] == -1.5
    assert own.nll == pytest.approx(fit(fixed={"logsdi": -1.5}).values["nll"][0], abs=1e-6)


def test_the_checklist_is_the_status_only_where_it_is_asked_for():
    lopsided = QUICK | {"fixed": {"logn": np.log(0.1)}, "priors": {}}
    belief = fit(**lopsided)
    assert belief.ok[0] and Spict(**lopsided, checklist=False).accepted(belief).ok[0]
    judged = Spict(**lopsided).accepted(belief)
    assert (judged.status[0], judged.causes[0]) == (Status.IMPLAUSIBLE, Cause.LOPSIDED_CURVE)


def conditioned(replicates, years, **settings):
    model = {"name": "spict", "basis": QUICK}
    with collect_notes():
        return loop(
            replicates, years, stock=Stock("made up", DATA), operating_model=model, **settings
        )


def test_the_operating_model_has_the_fits_spread_and_its_errors():
    review, seen = Review(fit().memory), []
    rule = {"name": "constant_catch", "catch": 40}
    paths = conditioned(600, 3, rule=rule, assessment="index", watch=seen.append)
    last, wanted = np.log(paths.series["ssb"][:, 0]), review.states.iloc[-1]
    assert last.mean() == pytest.approx(wanted.logB, abs=0.03)
    assert last.std() == pytest.approx(wanted.logB_se, rel=0.12)
    np.testing.assert_allclose(paths.series["catch"], 40, rtol=1e-9)
    sdc = review.parameters.set_index("name").loc["logsdc"]
    errors = np.log(np.abs(np.log(seen[-1].data.catch[:, -1] / 40)))
    assert errors.mean() == pytest.approx(sdc.estimate - 0.635, abs=0.2)  # The mean of ln |z|.


def test_fishing_the_operating_model_at_fmsy_gives_about_msy():
    fmsy = float(fit().values["fmsy"][0])
    rule = {"name": "constant_f", "f": fmsy, "advise": "f"}
    paths = conditioned(200, 40, rule=rule, assessment="perfect")
    share = paths.series["catch"][:, 20:].mean(axis=1) / paths.reference_points["msy"]
    assert np.median(share) == pytest.approx(0.97, abs=0.05)
