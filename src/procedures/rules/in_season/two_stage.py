"""The two-stage TAC for South African anchovy (ICES 1999)."""

import numpy as np

from mse import needs
from mse.data.advice import Advice
from mse.numerics.arrays import finite_mean, total
from mse.parts.registry import register
from mse.parts.settings import Prepared, Share
from mse.roles.rule import Background, Situation
from procedures.rules.in_season.base import (
    InSeasonRule,
    is_current,
    latest_survey,
    surveyed_numbers,
)


@register("two_stage")
class TwoStage(InSeasonRule):
    """A share of the surveyed biomass: first with mean recruitment, then with this year's.

    The source gives the constants but not the formula. Here the TAC is `harvest_rate` times the
    biomass of the older ages in the latest survey plus that of the recruits. A revision never
    takes back what has been caught.
    """

    harvest_rate: Share = 0.25
    """The TAC over the surveyed biomass."""
    floor: Share = 0.75
    """The least TAC, as a share of last year's."""

    def prepare(self, background: Background) -> "PreparedTwoStage":
        self.check_revisions(background)
        return self._filled(PreparedTwoStage, opening_share=self.chosen_opening_share())


class PreparedTwoStage(TwoStage, Prepared):
    """The rule with its opening share."""

    opening_share: Share

    def decide(self, situation: Situation) -> Advice:
        data, step = situation.data, situation.step
        weights = needs.met(data.biology, needs.BIOLOGY).stock_wt[:, -1:]
        survey = latest_survey(data)
        if step.season and not is_current(survey, step):
            return Advice(np.full(data.size, np.nan))
        biomass = surveyed_numbers(survey, data) * weights
        adults = total(biomass[:, -1, 1:])
        recruits = biomass[:, -1, 0] if is_current(survey, step) else finite_mean(biomass[:, :, 0])
        least = self.floor * situation.past_advice[step.year - 1]
        tac = np.maximum(self.harvest_rate * (adults + recruits), least)
        tac = tac * self.opening_share if data.taken is None else np.maximum(tac, data.taken)
        return Advice(tac, factors={"adult_biomass": adults, "recruit_biomass": recruits})
