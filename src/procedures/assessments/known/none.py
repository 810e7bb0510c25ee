"""No assessment, for rules that need none."""

import numpy as np

from mse.data.belief import Belief
from mse.data.observations import Observations
from mse.parts.registry import register
from mse.randomness import Draws
from mse.roles.assessment import Assessment


@register("none")
class NoAssessment(Assessment[None]):
    """Estimate nothing."""

    @property
    def needs(self) -> frozenset[str]:
        return frozenset()

    @property
    def gives(self) -> frozenset[str]:
        return frozenset()

    def assess(
        self, data: Observations, previous: Belief[None] | None, draws: Draws
    ) -> Belief[None]:
        return Belief(np.zeros(data.size, np.int8), data.last_year)
