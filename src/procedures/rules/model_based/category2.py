"""The ICES rule for category 2 stocks, whose catch data lack discards (ICES 2013)."""

from typing import ClassVar, Literal

import numpy as np

from mse import needs
from mse.data.advice import Advice, AdviceKind
from mse.numerics.arrays import Array
from mse.parts.registry import register
from mse.parts.settings import NonNegative, Positive, Prepared, Relative, Share
from mse.population.schedule import recent_schedule
from mse.reference_points.equilibrium import f01
from mse.reference_points.own_points import current_points
from mse.roles.rule import Background, Situation, UnpreparedRule
from procedures.rules.capped_change import cap_change
from procedures.rules.estimated_once import given_or_estimated
from procedures.rules.model_based.trigger import Shape, ssb_under_rule
from procedures.rules.recent_catch import recent_catch


@register("category2")
class Category2(UnpreparedRule):
    """Aim at F0.1, cut in proportion below a trigger, and stay close to the recent catch.

    `observation.catch.discards=false` hides the discards from the assessment.
    """

    safeguards: ClassVar = frozenset({"max_up", "max_down"})

    aliases: ClassVar = {"cap": "max_up max_down"}

    ftarget: Positive | None = None
    """The Fbar above the trigger. Left out, the F0.1 of the first assessment's last three years."""
    btrigger: NonNegative | Literal["own"] | None = None
    """The SSB below which F falls (t); `own` for the first assessment's Bpa. Left out, it is the
    stock's MSY Btrigger."""
    max_up: Relative | None = 0.2
    """The largest rise from the mean of the last three years' data, as a share of it; null for
    none. It does not apply after three years without catch."""
    max_down: Share | None = 0.2
    """The largest fall from that mean, as a share of it; null for none."""
    advise: Literal["catch", "landings"] = "landings"
    """Whether the advice covers the whole catch, or the landings alone."""

    @property
    def needs(self) -> frozenset[str]:
        return frozenset({needs.NUMBERS_AT_AGE, needs.FORECAST})

    @property
    def kind(self) -> AdviceKind:
        return self.advise

    def prepare(self, background: Background) -> "PreparedCategory2":
        trigger = background.reference_point("btrigger") if self.btrigger is None else self.btrigger
        return self._filled(PreparedCategory2, btrigger=trigger)


class PreparedCategory2(Category2, Prepared):
    """The rule with its trigger."""

    btrigger: NonNegative | Literal["own"]

    def decide(self, situation: Situation) -> Advice:
        landings = self.advise == "landings"
        target = given_or_estimated(
            situation, "ftarget", self.ftarget, lambda: _first_f01(situation)
        )
        if self.btrigger == "own":
            trigger = current_points(situation.memory, situation.belief, np.inf, None)[1]
        else:
            trigger = np.full(target.shape, self.btrigger)
        shape = Shape.proportional(trigger)
        ssb = ssb_under_rule(situation.outlook, shape, lambda share: target * share)
        fbar = target * shape.share(ssb)
        value = situation.outlook.catch(fbar, landings)
        factors = {"ftarget": target, "btrigger": trigger, "ssb": ssb, "fbar": fbar}
        if self.max_up is not None or self.max_down is not None:
            base = recent_catch(situation.data, landings_only=landings)
            factors |= {"uncapped": value, "base": base}
            capped = cap_change(value, base, self.max_up, self.max_down)
            value = np.where(base == 0, value, capped)
        return Advice(value, self.kind, factors)


def _first_f01(situation: Situation) -> Array:
    stock = situation.belief.history()
    return f01(recent_schedule(stock, 3, 3), stock.ages.plus_group)
