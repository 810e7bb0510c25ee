"""The leapfrog status quo TAC (Pope 1983)."""

from mse.numerics.arrays import Array
from mse.parts.registry import register
from procedures.rules.status_quo.base import StatusQuoRule


@register("leapfrog")
class Leapfrog(StatusQuoRule):
    """Status quo catch from the last two years' catch at age and effort, with no assessment."""

    def log_ratios(self, ratios: Array, effort_term: Array) -> Array:
        return ratios[:, -1] - effort_term[:, -1:]
