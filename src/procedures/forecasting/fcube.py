"""The Fcube forecast of a mixed fishery (ICES 2013): what fleets will take, given every TAC."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from mse.data.advice import Advice
from mse.data.ages import Ages
from mse.numerics.arrays import Array, ratio, total
from mse.population.fleets import Behaviour, FleetCatches, Fleets, QuotaStock
from procedures.forecasting.outlook import AgeOutlook


@dataclass(frozen=True)
class StockAdvice:
    """One stock in the advice year. `last_fbar` (replicate,) is what an effort of 1 causes."""

    ages: Ages
    outlook: AgeOutlook
    last_fbar: Array
    advice: Advice
    max_fbar: float

    def quota_stock(self) -> QuotaStock:
        """The stock as the fleets meet it."""
        stock_n, schedule = self.outlook.stock_n, self.outlook.schedule
        return QuotaStock(self.ages, stock_n, schedule, self.last_fbar, self.advice, self.max_fbar)


def fcube(
    fleets: Fleets, stocks: Mapping[str, StockAdvice], behaviour: Behaviour | None = None
) -> tuple[FleetCatches, dict[str, dict[str, Array]]]:
    """The catches, and by stock the `tac`, `catch`, `over_quota`, `fbar` and `ssb_after`."""
    catches = fleets.fish({name: each.quota_stock() for name, each in stocks.items()}, behaviour)
    found = {}
    for at, (name, stock) in enumerate(stocks.items()):
        fbar, outlook = stock.ages.mean_f(catches.f[at]), stock.outlook
        pattern = np.where(
            fbar[:, None] > 0, ratio(catches.f[at], fbar[:, None]), outlook.schedule.selectivity
        )
        fished = replace(
            outlook,
            schedules=tuple(each._replace(selectivity=pattern) for each in outlook.schedules),
        )
        found[name] = {
            "tac": total(catches.quota[:, :, at]),
            "catch": total(catches.catch[:, :, at]),
            "over_quota": catches.over_quota[:, at],
            "fbar": fbar,
            "ssb_after": fished.ssb_after(fbar),
        }
    return catches, found
