"""Rules that read an index of stock size, and the factors that they take from it."""

import numpy as np

from mse import needs
from mse.data.observations import Observations
from mse.data.yearly import on_years
from mse.numerics.arrays import Array, finite_mean, ratio
from mse.roles.rule import Rule, Situation
from procedures.rules.estimated_once import given_or_estimated
from procedures.rules.windows import recent_level


class IndexRule(Rule):
    """Advises a catch from the yearly index that its assessment gives."""

    @property
    def needs(self) -> frozenset[str]:
        return frozenset({needs.SMOOTHED_INDEX})

    @property
    def usual_assessment(self) -> str:
        return "index"


def index_ratio(
    situation: Situation, recent: int = 2, earlier: int = 3, lag: int = 0
) -> dict[str, Array]:
    """The factor `r`: the mean of the last index values, but for `lag`, over those before."""
    index = situation.belief.series["index"]
    now, before = recent_level(index, recent, lag), recent_level(index, earlier, lag + recent)
    return {"index_recent": now, "index_earlier": before, "r": now / before}


def safeguard(
    situation: Situation,
    years: int,
    trigger: float | None,
    multiple: float,
    lag: int = 0,
    trigger_years: tuple[int, int] | None = None,
) -> dict[str, Array]:
    """The factor `b`: the last index, but for `lag`, over its trigger, and at most 1.

    With no trigger it is `multiple` times the lowest index above zero: in `trigger_years`, as far
    as they have come, or else in all at the first meeting.
    """
    index = situation.belief.series["index"]

    def from_lowest(values: Array = index) -> Array:
        return multiple * np.fmin.reduce(np.where(values > 0, values, np.nan), axis=1)

    if trigger_years is None:
        limit = given_or_estimated(situation, "trigger", trigger, from_lowest)
    else:
        first, last_year = trigger_years
        seen = situation.belief.data_year + np.arange(1 - index.shape[1], 1)
        limit = from_lowest(np.where((seen >= first) & (seen <= last_year), index, np.nan))
    last = recent_level(index, years, lag)
    return {"index": last, "trigger": limit, "b": np.minimum(last / limit, 1.0)}


def in_years(data: Observations, years: tuple[int, int]) -> Array:
    """Which catch years lie in a range: (year,)."""
    return (data.years >= years[0]) & (data.years <= years[1])


def mean_harvest_rate(situation: Situation, catch: Array, chosen: Array) -> Array:
    """The mean of `catch` over the index in the `chosen` catch years; NaN if it is zero."""
    series = situation.belief.series["index"]
    first_year = situation.belief.data_year - series.shape[1] + 1
    index = on_years(series, first_year, situation.data.years)
    rate = finite_mean(np.where(chosen, ratio(catch, index), np.nan))
    return np.where(rate > 0, rate, np.nan)
