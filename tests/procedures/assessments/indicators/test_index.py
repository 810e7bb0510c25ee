"""The index assessment and its smoothers."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.interpolate import make_smoothing_spline
from scipy.optimize import brentq

from mse.errors import InputError
from mse.numerics.spline import smoothing_spline
from procedures.assessments.indicators.index import Index
from support.loops import loop
from support.stocks import fit
from support.yearly_data import biomass_index, yearly_data


def test_moving_mean_leaves_gaps_out():
    belief = fit(Index(smoother="moving_mean"), yearly_data([3, 6, np.nan, 0, 9]))
    assert belief.series["index"].tolist() == [[3, 4.5, 4.5, 3, 4.5]]


def test_weighted_spline_agrees_with_scipy():
    random = np.random.default_rng(1)
    values, cv = random.lognormal(2, 0.3, 20), random.uniform(0.1, 0.5, 20)
    values[[0, 7, 8]] = np.nan
    x = np.flatnonzero(np.isfinite(values))
    weights = (cv * values)[x] ** -2

    def excess_df(log_penalty):
        fits = (
            make_smoothing_spline(x, y, weights, np.exp(log_penalty))(x) for y in np.eye(x.size)
        )
        return np.trace(list(fits)) - x.size / 3

    spline = make_smoothing_spline(x, values[x], weights, np.exp(brentq(excess_df, -5, 8)))
    data = replace(yearly_data(values), surveys=(biomass_index(values, cv=cv[None, :, None]),))
    index = fit(Index(smoother="spline"), data).series["index"][0]
    assert np.isnan(index[0])
    assert index[1:] == pytest.approx(spline(np.arange(1, 20)), rel=1e-8)


def test_a_spline_does_not_depend_on_its_block():
    random = np.random.default_rng(2)
    values = np.where(random.random((40, 7)) < 0.2, np.nan, random.random((40, 7)))
    together = smoothing_spline(values, np.ones(7), 2)
    alone = [smoothing_spline(row[None], np.ones(7), 2)[0] for row in values]
    assert np.array_equal(together, alone, equal_nan=True)


@pytest.mark.parametrize("lag", [0, 1, 2])
def test_a_survey_by_age_is_weighed_year_by_year_as_it_would_be_at_once(lag):
    seen = []
    model = {"name": "life_history", "species": "cod", "scenarios": "growth_change"}
    observation = {"survey": {"lag": lag, "ages": (2, 5)}}
    loop(3, 6, watch=seen.append, operating_model=model, rule="hcr1", observation=observation)
    data, belief = seen[-1].data, seen[-1].belief
    (survey,) = data.surveys
    years = np.minimum(np.arange(survey.first_year, survey.last_year + 1), data.last_year)
    expected = (survey.index * data.biology.stock_wt[:, years - data.first_year, 1:5]).sum(axis=2)
    assert belief.data_year == data.last_year + 1 - lag
    assert belief.series["index"] == pytest.approx(expected, rel=1e-14)


def test_choosing_a_survey():
    surveys = (biomass_index([1, 2], "old"), biomass_index([5, 6, 7], "spring"))
    data = replace(yearly_data([0, 0, 0]), surveys=surveys)
    assert fit(Index(), data).latest("index") == [7]
    assert fit(Index(survey="old"), data).latest("index") == [2]
    with pytest.raises(InputError, match="Did you mean 'spring'"):
        Index(survey="sprng").prepare(data)
