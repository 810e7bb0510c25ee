"""The ANOVA status quo TAC (Pope 1983)."""

from typing import Annotated

import numpy as np
from pydantic import Field

from mse.numerics.arrays import Array, finite_mean, ratio, total
from mse.parts.registry import register
from procedures.rules.status_quo.base import StatusQuoRule

_SWEEPS = 10  # One is exact for a full table; the rest allow for zero catches.


@register("anova_tac")
class AnovaTac(StatusQuoRule):
    """Status quo catch from year and age effects in the log catch ratios, with no assessment."""

    years: Annotated[int, Field(ge=3)] = 10
    """The last years whose catch ratios are analysed."""

    def log_ratios(self, ratios: Array, effort_term: Array) -> Array:
        term = effort_term[:, -self.years :]
        ratios = np.where(np.isfinite(term)[:, :, None], ratios[:, -self.years :], np.nan)
        by_age = finite_mean(ratios, axis=1)
        for _ in range(_SWEEPS):
            by_year = finite_mean(ratios - by_age[:, None])
            by_age = finite_mean(ratios - by_year[:, :, None], axis=1)
        residuals = (ratios - by_age[:, None] - by_year[:, :, None]).reshape(len(ratios), -1)
        effects = total(np.isfinite(by_age)) + total(np.isfinite(by_year)) - 1
        freedom = np.maximum(total(np.isfinite(residuals)) - effects, 0)
        variance = ratio(total(np.nan_to_num(residuals) ** 2), freedom, 0.0)

        term = np.where(np.isfinite(by_year), term, np.nan)
        spread = term - finite_mean(term)[:, None]
        sxx = finite_mean(spread**2)
        # With steady effort there is no slope to estimate, and theory gives 1.
        slope = ratio(finite_mean(spread * by_year), np.where(sxx > 1e-12, sxx, 0.0), 1.0)
        year_effect = finite_mean(by_year) - slope * finite_mean(term)
        return by_age + (year_effect + variance / 2)[:, None]
