"""The Fcube forecast of a mixed fishery (ICES 2013): what fleets will take, given every TAC."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from mse.data.advice import Advice
from mse.data.ages import Ages
from mse.numerics.arrays import Array, ratio, total
from mse.population.catch_equation import yield_weights
from mse.population.fleets import Behaviour, Fleets, Ground, Outcome
from procedures.forecasting.short_term import AgeOutlook


@dataclass(frozen=True)
class StockAdvice:
    """One stock in the advice year. `last_fbar` (replicate,) is what an effort of 1 causes."""

    ages: Ages
    outlook: AgeOutlook
    last_fbar: Array
    advice: Advice
    max_fbar: float

    def ground(self) -> Ground:
        """The stock as fleets meet it."""
        outlook, advice = self.outlook, self.advice
        tac = advice.value
        if advice.kind in ("f", "effort"):
            tac = outlook.catch(tac * self.last_fbar if advice.kind == "effort" else tac)
        counted = outlook.stock_n * yield_weights(outlook.schedule, advice.kind == "landings")
        m, selectivity = outlook.schedule.m, outlook.schedule.selectivity
        return Ground(self.ages, counted, m, selectivity, self.last_fbar, tac, self.max_fbar)


def fcube(
    fleets: Fleets, stocks: Mapping[str, StockAdvice], behaviour: Behaviour | None = None
) -> tuple[Outcome, dict[str, dict[str, Array]]]:
    """The outcome, and by stock the `tac`, `catch`, `over_quota`, `fbar` and `ssb_after`."""
    outcome = fleets.fish({name: each.ground() for name, each in stocks.items()}, behaviour)
    found = {}
    for at, (name, stock) in enumerate(stocks.items()):
        fbar, outlook = stock.ages.mean_f(outcome.f[at]), stock.outlook
        pattern = np.where(
            fbar[:, None] > 0, ratio(outcome.f[at], fbar[:, None]), outlook.schedule.selectivity
        )
        fished = replace(
            outlook,
            schedules=tuple(each._replace(selectivity=pattern) for each in outlook.schedules),
        )
        found[name] = {
            "tac": total(outcome.quota[:, :, at]),
            "catch": total(outcome.catch[:, :, at]),
            "over_quota": outcome.over_quota[:, at],
            "fbar": fbar,
            "ssb_after": fished.ssb_after(fbar),
        }
    return outcome, found
