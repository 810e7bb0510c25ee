"""Stocks that are only a catch series, indices and perhaps lengths."""

import numpy as np

from experiments.assessment.settings import AssessSettings
from mse.data.lengths import Lengths
from mse.data.observations import Observations
from mse.data.stock import Stock
from mse.data.survey import Survey
from procedures.real_data.assess import assess_stock

FIRST_YEAR = 2001


def biomass_index(values, name="index", first_year=FIRST_YEAR, **more):
    """`values` is one series, or (replicate, year)."""
    index = np.atleast_2d(np.array(values, float))[:, :, None]
    return Survey(name, first_year, index, kind="biomass", **more)


def yearly_data(index, catch=100.0, first_year=FIRST_YEAR, lengths=None, **more):
    """`lengths` is the numbers at 10, 20, 30 and 40 cm in every year, or one row for each."""
    survey = biomass_index(index, first_year=first_year)
    size, years = survey.index.shape[:2]
    catch = np.array(
        np.broadcast_to(catch, (size, np.shape(catch)[-1] if np.ndim(catch) else years)), float
    )
    if lengths is not None:
        numbers = np.array(np.broadcast_to(lengths, (size, years, 4)), float)
        more["lengths"] = Lengths(first_year, np.array([10.0, 20.0, 30.0, 40.0]), numbers)
    return Observations(first_year, catch, **{"surveys": (survey,)} | more)


def advice_on(data, name, procedure=None, **settings):
    """The advice of a rule, with its usual assessment unless `procedure` says otherwise."""
    chosen = AssessSettings(rule={"name": name, **settings}, **procedure or {})
    return chosen.advice(assess_stock(Stock("stock", data), chosen.assessment))


def factors_of(advised):
    return dict(zip(advised.table.name, advised.table.value, strict=True))
