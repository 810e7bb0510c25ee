"""What a real survey's past says of its future: when it is held, and what it finds."""

from dataclasses import dataclass

import numpy as np

from mse.data.survey import STOPPED_AFTER, Survey
from mse.histories.residuals import RECENT_YEARS
from mse.numerics.arrays import Array, finite_mean, log_positive, ratio, total
from operating_models.truth import Truth

_GAPS = 4
"""The last gaps between surveys that show their rhythm."""
_SURVEYS = 10
"""The last values of an age that show how often it is seen."""
_FEWEST_PAIRS = 10
_HIGHEST_CORRELATION = 0.95


@dataclass(frozen=True)
class SurveyPattern:
    """The pattern of one real survey."""

    last_held: int
    """The last year with any value."""
    every: int
    """The years between its last surveys, if they keep a rhythm; else 1."""
    stopped: Array
    """For each age that is counted no more, the last year it was; else infinity: (width,)."""
    seen: Array
    """The chance of finding an age that is zero more often than not; else 1: (width,)."""

    @classmethod
    def of(cls, survey: Survey) -> "SurveyPattern":
        """From a survey of one replicate."""
        held = survey.held
        values, width = survey.index[0, held - survey.first_year], survey.index.shape[2]
        gaps = np.diff(held)[-_GAPS:]
        stopped, seen = np.full(width, np.inf), np.ones(width)
        for at in range(width if survey.ages else 0):
            counted = ~np.isnan(values[:, at])
            if not counted[-STOPPED_AFTER:].any():
                stopped[at] = held[counted].max(initial=survey.first_year - 1)
            elif (share := np.mean(values[counted, at][-_SURVEYS:] > 0)) < 0.5:
                seen[at] = share
        every = int(np.gcd.reduce(gaps)) if gaps.size > 1 else 1
        return cls(int(held.max(initial=survey.first_year - 1)), every, stopped, seen)


def residual_correlations(
    survey: Survey, truth: Truth, power: Array | float
) -> tuple[Array, Array]:
    """The correlations of a survey's log residuals about each history, over its last 20 years:
    between neighbouring years, and between neighbouring ages.

    Each is (replicate,), pooled over ages, and NaN if there are fewer than ten pairs.
    """
    last = min(survey.trimmed().last_year, truth.projection_year - 1)
    years = range(max(survey.first_year, truth.first_year, last - RECENT_YEARS + 1), last + 1)
    span = truth.ages.span(*survey.ages) if truth.ages and survey.ages else slice(None)
    logs = np.empty((truth.size, len(years), survey.index.shape[2]))
    for at, year in enumerate(years):
        true = log_positive(truth.abundance(year, survey.kind, survey.timing)[:, span])
        logs[:, at] = log_positive(survey.index[:, year - survey.first_year]) - power * true
    residuals = logs - finite_mean(logs, axis=1)[:, None]
    scaled = ratio(residuals, np.sqrt(finite_mean(residuals**2, axis=1))[:, None])
    return (
        _correlation(scaled[:, 1:], scaled[:, :-1]),
        _correlation(scaled[:, :, 1:], scaled[:, :, :-1]),
    )


def _correlation(first: Array, second: Array) -> Array:
    paired = np.isfinite(first * second)
    x, y = (np.where(paired, each, 0.0) for each in (first, second))
    xy, xx, yy, count = (total(total(each)) for each in (x * y, x * x, y * y, paired))
    found = np.clip(ratio(xy, np.sqrt(xx * yy)), -_HIGHEST_CORRELATION, _HIGHEST_CORRELATION)
    return np.where(count >= _FEWEST_PAIRS, found, np.nan)
