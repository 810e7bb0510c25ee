"""The harvest-rate rule of StochSim (ICES 2013, Annex 9)."""

from typing import Self, cast

import numpy as np

from mse import needs
from mse.data.advice import Advice
from mse.errors import InputError
from mse.numerics.arrays import Array, ratio, total
from mse.parts.registry import register
from mse.parts.settings import NonNegative, Share, Whole
from mse.population.catch_equation import fbar_for
from mse.roles.rule import Background, Rule, Situation
from procedures.forecasting.short_term import AgeOutlook, Forecast


@register("harvest_rate")
class HarvestRate(Rule):
    """The TAC is a share of a reference biomass, cut in proportion to SSB below `btrigger`.

    Both biomasses are forecast for the advice year: the first on 1 January, SSB at spawning time.
    """

    rate: Share = 0.2
    """The share of the reference biomass that is taken above the trigger (per year)."""
    reference_age: Whole | None = None
    """The youngest age in the reference biomass. Left out, the first of the Fbar ages."""
    btrigger: NonNegative | None = None
    """The SSB below which the rate falls (t); 0 for none. Left out, it is MSY Btrigger."""

    @property
    def needs(self) -> frozenset[str]:
        return frozenset({needs.NUMBERS_AT_AGE, needs.FORECAST})

    def prepare(self, background: Background) -> Self:
        ages = background.data.ages
        assert ages is not None
        age = ages.fbar[0] if self.reference_age is None else self.reference_age
        if not ages.first <= age <= ages.last:
            raise InputError(
                f"reference_age: the stock has no age {age}. Choose one from {ages.first} to "
                f"{ages.last}."
            )
        trigger = background.reference_point("btrigger") if self.btrigger is None else self.btrigger
        return self.replace(reference_age=age, btrigger=trigger)

    def decide(self, situation: Situation) -> Advice:
        outlook, stock = cast(AgeOutlook, situation.outlook), situation.belief.at_age
        assert stock is not None and self.reference_age is not None
        counted = stock.ages.span(self.reference_age, stock.ages.last)
        biomass = total((outlook.stock_n * outlook.schedule.stock_wt)[:, counted])
        factors = {"reference_biomass": biomass, "harvest_rate": np.full(biomass.shape, self.rate)}
        if self.btrigger:
            factors["ssb"] = _ssb_after_taking(self.rate * biomass, outlook)
            factors["harvest_rate"] *= np.minimum(ratio(factors["ssb"], self.btrigger), 1.0)
        return Advice(factors["harvest_rate"] * biomass, factors=factors)


def _ssb_after_taking(catch: Array, outlook: AgeOutlook) -> Array:
    """The full rate is assumed for whatever fishing comes before spawning."""
    return outlook.ssb(fbar_for(catch, outlook.stock_n, outlook.schedule, Forecast().max_fbar))
