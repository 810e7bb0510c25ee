from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import least_squares

from mse.data.ages import Ages
from mse.data.observations import Observations
from mse.data.survey import Survey
from mse.errors import InputError
from mse.status import Status
from procedures.assessments.biomass.delury import DeLury
from procedures.assessments.reduction.constant_biology import ConstantBiology
from support.stocks import fit
from support.unaged import delury_run, delury_series, published, stage_data

M, Q = 0.25, 0.004
RECRUITS = 100 * np.exp(np.sin(np.arange(16) * 1.7) / 2)
F = np.linspace(0.2, 0.8, 15)


def truth(delay):
    full, catch = [250.0], []
    for recruits, f in zip(RECRUITS, F, strict=False):
        catch.append((full[-1] + recruits) * np.exp(-M * delay) * -np.expm1(-f))
        full.append((full[-1] + recruits) * np.exp(-M - f))
    return np.array(full), np.array(catch)


def clean(delay=0.5, selectivity=1.0):
    full, catch = truth(delay)
    weights = {"recruit_wt": np.full(16, 1.0), "full_wt": np.full(16, 3.0)}
    return stage_data(2000, Q * selectivity * RECRUITS, Q * full, catch, **weights)


@pytest.mark.parametrize("run", ["GCOD_spring", "GCOD_fall", "ICOD", "IHAD", "IMAR", "CRED"])
def test_published_catchability(run):
    ours, theirs, _ = delury_run(run)
    assert ours == pytest.approx(theirs, rel=1e-3)


@pytest.mark.parametrize("stock", ["GCOD", "ICOD", "IHAD", "IMAR", "CRED"])
def test_published_series(stock):
    ours = delury_series(stock)
    misprints = {("ICOD", "recruitment"): [1990], ("IMAR", "F"): [1988]}
    near = {"rel": 3e-3 if stock == "GCOD" else 1.5e-3}
    for quantity in ours:
        theirs = published(stock, "MDLU", quantity).drop(misprints.get((stock, quantity), []))
        wanted = pytest.approx(theirs.to_numpy(), **({"abs": 0.005} if quantity == "F" else near))
        assert ours[quantity][theirs.index].to_numpy() == wanted


def test_it_recovers_the_truth():
    method = DeLury(m=M, survey_time=0.2, recruit_selectivity=0.6, partial_recruitment=0.4)
    belief, full = fit(method, clean(0.3, 0.6)), truth(0.3)[0][:-1]
    recruits = RECRUITS[:-1]
    assert belief.values["catchability"][0] == pytest.approx(Q, rel=1e-7)
    assert belief.series["recruits"][0] == pytest.approx(recruits, rel=1e-7)
    assert belief.series["fully_recruited"][0] == pytest.approx(full, rel=1e-7)
    assert belief.series["exploitable_biomass"][0] == pytest.approx(3 * full + 0.4 * recruits)
    assert belief.series["fbar"][0] == pytest.approx(
        F * (full + recruits) / (full + 0.4 * recruits)
    )


def test_a_survey_after_the_catch_counts_for_the_next_year():
    data = clean(0.7)
    autumn = tuple(replace(each, first_year=1999) for each in data.surveys)
    belief = fit(DeLury(m=M, survey_time=0.8), replace(data, surveys=autumn))
    assert belief.series["fully_recruited"][0] == pytest.approx(truth(0.7)[0][:-1], rel=1e-7)


def test_the_last_catch_is_carried_forward_and_early_years_are_left_out():
    data = clean().until(2014)
    data.surveys[1].index[0, 0] = np.nan
    belief = fit(DeLury(m=M, partial_recruitment=1), data)
    assert np.isnan(belief.series["fully_recruited"][0, 0])
    assert belief.series["fully_recruited"][0, 1:] == pytest.approx(truth(0.5)[0][1:-1], rel=1e-7)
    assert belief.series["fbar"][0, 1:] == pytest.approx(F[1:], rel=1e-6)


def test_a_missed_survey_before_a_fall_is_held_near_its_neighbours():
    data = clean()
    for survey in data.surveys:
        survey.index[0, 6] = np.nan
        survey.index[0, 7:] /= 8
    belief = fit(DeLury(m=M), data)
    recruits, full = (np.log(survey.index[0, :, 0]) for survey in data.surveys)
    recruits[6], full[6] = np.nanmean(recruits), (full[5] + full[7]) / 2
    weight, catch = np.where(np.arange(16) == 6, 0.1**0.5, 1), truth(0.5)[1]

    def residuals(x):
        left = np.exp(x[:15]) + np.exp(x[16:31]) - np.exp(x[31] + M / 2) * catch
        survival = x[1:16] - np.log(np.maximum(left, 1e-300)) + M
        return np.r_[
            weight * (full - x[:16]), weight[:15] * (recruits[:15] - x[16:31]), 2 * survival
        ]

    start = np.r_[full, recruits[:15], np.log(Q / 20)]
    x = least_squares(residuals, start, "3-point", xtol=1e-14, ftol=1e-14).x
    assert belief.ok[0]
    assert belief.series["fully_recruited"][0] == pytest.approx(np.exp(x[:15] - x[31]), rel=1e-5)


def test_pooled_ages_give_the_truth_and_its_forecast():
    ages, (full, catch) = Ages(1, 4, True, (3, 4)), truth(0.5)
    biology = ConstantBiology(m=M, linf=50, k=0.3).biology(ages.values, np.array([0, 0, 1, 1]), 15)
    biology = replace(biology, stock_wt=np.ones((1, 15, 4)) * [0.1, 1, 2, 4])
    index = Q * np.stack([np.ones(16), RECRUITS, full / 4, full * 3 / 4], axis=-1)[None]
    catch_n = catch[None, :, None] * [5, 0.2, 0.3, 0.5]
    surveys = (Survey("trawl", 2000, index, (1, 4)),)
    data = Observations(2000, 2 * catch[None], None, None, ages, catch_n, biology, surveys)
    belief = fit(DeLury(), data)
    assert belief.series["ssb"][0] == pytest.approx(3.5 * full[:-1], rel=1e-7)

    outlook, f = belief.forecast(np.empty((1, 0))), np.array([0.3])
    alive = full[-1] + RECRUITS[-1]
    together = 0.3 * (full[-1] + RECRUITS[-1] / 2) / alive
    assert outlook.catch(f) == pytest.approx(2 * alive * np.exp(-M / 2) * -np.expm1(-together))
    later = 3.5 * alive * np.exp(-M - together)
    assert outlook.ssb_after(f) == pytest.approx(later)
    assert belief.forecast(outlook.catch(f)[:, None]).ssb(f) == pytest.approx(later)


def test_natural_mortality_is_that_of_the_fish_surveyed():
    ages = Ages(1, 2, True, (2, 2))
    biology = ConstantBiology(m=M, linf=50, k=0.3).biology(ages.values, np.ones(2), 5)
    biology = replace(biology, m=np.ones((1, 5, 2)) * [1.0, 0.2])
    surveys, catch_n = (Survey("trawl", 2000, np.ones((1, 5, 2)) * [3, 1], (1, 2)),), biology.m
    data = Observations(2000, np.ones((1, 5)), None, None, ages, catch_n, biology, surveys)
    assert DeLury().prepare(data).stages(data).m == pytest.approx(0.8)


def test_a_stock_that_fishing_does_not_deplete_has_no_solution():
    assert fit(DeLury(m=1.5), clean()).status[0] == Status.NO_SOLUTION


@pytest.mark.parametrize(
    ("settings", "change", "message"),
    [
        ({}, lambda data: data, "assessment.m"),
        ({"m": M, "recruit_age": 2}, lambda data: data, "no ages"),
        ({"m": M}, lambda data: data.until(2002), "4 years or more"),
        ({"m": M}, lambda data: replace(data, surveys=data.surveys[:1]), "index_full"),
        ({"m": M}, lambda data: replace(data, series={"catch_n": data.catch}), "2000 is missing"),
    ],
)
def test_refusals(settings, change, message):
    with pytest.raises(InputError, match=message):
        DeLury(**settings).prepare(change(clean()))
