"""Deaths that appear in no data (ICES 1999)."""

import numpy as np

from mse.parts.registry import register
from mse.parts.settings import Count, Whole
from operating_models.scenarios.base import Effects, Moment, Scenario


@register("hidden_mortality")
class HiddenMortality(Scenario):
    """A mortality H that grows year by year, and may be heavier on the young.

    In year y of the scenario, H = (y - 1)(k1 + k2 x) + max(y - turning_year, 0)(k3 + k4 x), where
    x is the number of years below `full_age`. H is never negative.
    """

    k: tuple[float, float, float, float] = (0.02, 0.0, 0.0, 0.0)
    """k1 to k4 (per year, each year)."""
    turning_year: Count = 5
    """The year of the scenario after which k3 and k4 apply."""
    full_age: Whole = 0
    """The age from which H no longer depends on age."""
    years: Count = 11
    """The year of the scenario after which H stays as it is."""

    def effects(self, now: Moment) -> Effects:
        year = min(now.elapsed, self.years)
        young = np.maximum(self.full_age - now.ages.values, 0) if now.ages else 0
        k1, k2, k3, k4 = self.k
        later = max(year - self.turning_year, 0)
        return Effects(
            added_m=np.maximum((year - 1) * (k1 + k2 * young) + later * (k3 + k4 * young), 0)
        )
