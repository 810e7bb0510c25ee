"""A target rule on an index or on mean length (Geromont and Butterworth 2014)."""

from typing import ClassVar, Self

import numpy as np
from pydantic import model_validator

from mse.data.advice import Advice
from mse.numerics.arrays import Array
from mse.parts.registry import register
from mse.parts.settings import Count, Positive, Share
from mse.roles.rule import Situation
from procedures.rules.empirical.indicator_rule import IndicatorRule
from procedures.rules.estimated_once import given_or_estimated
from procedures.rules.recent_catch import recent_catch
from procedures.rules.windows import recent_level

_USUAL_MULTIPLES = {"index": (0.8, 1.5), "length": (0.9, 1.05)}


@register("target")
class Target(IndicatorRule):
    """The advice rises in a line from a limit of the indicator, and is `catch` at its target.

    Below the limit it falls with the square of the indicator. What is left out is set at the
    first meeting, from the mean indicator of the last 2 x `years` years.
    """

    safeguards: ClassVar = frozenset({"limit", "share_at_limit"})

    years: Count = 5
    """The last years whose mean indicator is compared with the target."""
    target: Positive | None = None
    """The indicator's target. Left out, 1.5 times its past mean, or 1.05 times for length."""
    limit: Positive | None = None
    """The indicator's limit. Left out, 0.8 times its past mean, or 0.9 times for length."""
    catch: Positive | None = None
    """The advice at the target (t). Left out, the mean catch of `years` years."""
    share_at_limit: Share = 0.5
    """The advice at the limit, over that at the target."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.target and self.limit and self.limit >= self.target:
            raise ValueError("the limit must be below the target")
        return self

    def decide(self, situation: Situation) -> Advice:
        series = self.series(situation)

        def past_mean() -> Array:
            return recent_level(series, min(2 * self.years, max(series.shape[1], self.years)))

        low, high = _USUAL_MULTIPLES[self.indicator]
        limit = given_or_estimated(situation, "limit", self.limit, lambda: low * past_mean())
        target = given_or_estimated(situation, "target", self.target, lambda: high * past_mean())
        catch = given_or_estimated(
            situation, "catch", self.catch, lambda: recent_catch(situation.data, self.years)
        )
        level, share = recent_level(series, self.years), self.share_at_limit
        progress = (level - limit) / np.where(target > limit, target - limit, np.nan)
        multiplier = np.where(
            progress < 0, share * (level / limit) ** 2, share + (1 - share) * progress
        )
        factors = {"level": level, "limit": limit, "target": target, "progress": progress}
        return Advice(
            catch * multiplier, "catch", {"base": catch, **factors, "multiplier": multiplier}
        )
