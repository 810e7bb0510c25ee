"""Perfect knowledge of the past."""

from mse import needs
from mse.data.belief import Belief
from mse.data.observations import Observations
from mse.parts.registry import register
from mse.randomness import Draws
from mse.roles.assessment import Assessment


def revealed(data: Observations) -> Belief[object]:
    """The true stock, for an assessment that lists it in its needs."""
    if data.truth is None:
        raise TypeError("The observation model was not asked to reveal the true stock.")
    return data.truth


@register("perfect")
class Perfect(Assessment[object]):
    """The true numbers and F up to the last data year. The forecast from there is still a forecast.

    It takes M and the share landed to be the usual ones, whatever a scenario does to them.
    """

    @property
    def needs(self) -> frozenset[str]:
        return frozenset({needs.TRUTH})

    @property
    def gives(self) -> frozenset[str]:
        return needs.BY_AGE | {needs.CERTAINTY}

    def assess(
        self, data: Observations, previous: Belief[object] | None, draws: Draws
    ) -> Belief[object]:
        return revealed(data)
