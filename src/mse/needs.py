"""What parts declare that they need and give, worded to read well in a refusal."""

from collections.abc import Set
from typing import TypeVar

from mse.errors import InputError

_Data = TypeVar("_Data")

# Data, from a file or an observation model.
CATCH = "total catch"
CATCH_AT_AGE = "catch at age"
CATCH_NUMBERS = "catch in numbers (catch_n)"
BIOLOGY = "weights, maturity and natural mortality at age"
SURVEY_AT_AGE = "a survey by age"
TUNING = "a survey, by length or of any other kind"
INDEX = "an abundance index"
EFFORT = "fishing effort"
LENGTHS = "length frequencies"
TRUTH = "the true stock"
ANY_SURVEYS = "whatever surveys there are"
"""They are asked for to judge a fit by, so none is made up and none is required."""
OTHER_STOCKS = "whatever other stocks there are"
"""In a run they come as `Observations.all_stocks`. None is required."""
CATCH_GAPS = "the gaps in the real catch"
"""Asked for by an estimator that can take them, so that no true catch is shown in their place."""

# Estimates, from an assessment.
NUMBERS_AT_AGE = "estimates of numbers and F at age"
CERTAINTY = "estimates free of error"
FORECAST = "estimates that can be forecast"
SMOOTHED_INDEX = "a yearly index of stock size"
MEAN_LENGTH = "a yearly mean length"
"""It is given as `Belief.series["mean_length"]`."""
STOCK_SIZE = "an estimate of stock size"
OWN_FMSY = "a production model's Fmsy and forecast"
"""It is given as `Belief.values["fmsy"]`, in the unit of F that `Belief.forecast` takes."""
MSY_UNCERTAINTY = "the uncertainty of a production model"
"""It is given as `Belief.values["bmsy"]`, and an `OutlookWithErrors` from `Belief.forecast`."""
FORECASTS = frozenset({FORECAST, OWN_FMSY, MSY_UNCERTAINTY})
"""A rule that needs any of these reads the forecast."""
BY_AGE = frozenset({NUMBERS_AT_AGE, FORECAST, STOCK_SIZE})
"""What an assessment gives if it estimates numbers and F at age."""


def require(who: str, needs: Set[str], offered: Set[str], source: str, fix: str) -> None:
    """Refuse a part whose needs are not all met."""
    if missing := sorted(needs - offered - {OTHER_STOCKS}):
        raise InputError(f"{who} needs {' and '.join(missing)}, which {source} lacks. {fix}")


def met(data: _Data | None, need: str) -> _Data:
    """Data that may be absent in general, for a part that declared the need."""
    if data is None:
        raise TypeError(f"A part used {need}, but does not list that in its needs.")
    return data
