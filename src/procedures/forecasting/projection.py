"""One block of estimates carried forward to the advice year."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mse.data.belief import Belief, Outlook, SteppedOutlook, capped
from mse.data.observations import Observations
from mse.numerics.arrays import Array, dense
from mse.randomness import Draws
from procedures.forecasting.options import Option, outcomes
from procedures.forecasting.outlook import AgeOutlook
from procedures.forecasting.short_term import Forecast, InForce


@dataclass(frozen=True)
class Projection:
    """Each year after the catches, with its outlook and Fbar. The last is the advice year, at
    status quo F."""

    belief: Belief
    years: Sequence[tuple[Outlook, Array]]
    max_fbar: float
    by_age: Sequence[AgeOutlook] = ()
    """The same outlooks, if they have ages."""

    @classmethod
    def of(
        cls,
        forecast: Forecast,
        data: Observations,
        belief: Belief,
        given: InForce,
        draws: Draws | None = None,
    ) -> "Projection":
        """`given` may be that of one replicate. `draws` make recruitment random."""
        size, status_quo = belief.status.size, forecast.status_quo(belief)
        given = [each and replace(each, value=dense(each.value, (size,))) for each in given]
        if belief.at_age is not None:
            deviates = draws.normal("recruitment", shape=len(given) + 2) if draws else None
            start = forecast.start(data, belief, len(given) + 2, deviates)
            aged = forecast.through(start, belief, given)
            return cls(belief, aged, forecast.max_fbar, [outlook for outlook, _ in aged])
        if isinstance(last := forecast.outlook(data, belief, given), SteppedOutlook):
            return cls(belief, [*last.between, (last, status_quo)], forecast.max_fbar)
        years, catches = [], forecast.catches(data, given)[0]
        for at, (catch, advice) in enumerate(zip(catches, forecast.binding(given), strict=True)):
            outlook = forecast.outlook(data, belief, given[:at])
            fbar = forecast.fbar_without_tac(belief, advice)
            if np.isfinite(catch):
                fbar = Option("TAC", "catch", catch).fbar(outlook, size, forecast.max_fbar)
            years.append((outlook, fbar))
        return cls(belief, [*years, (last, status_quo)], forecast.max_fbar)

    @property
    def outlook(self) -> Outlook:
        """The advice year."""
        return self.years[-1][0]

    @property
    def status_quo(self) -> Array:
        """Status quo Fbar: (replicate,)."""
        return self.years[-1][1]

    def under(self, option: Option) -> dict[str, Array]:
        """The outcomes of an option in the advice year."""
        fbar = option.fbar(self.outlook, self.belief.status.size, self.max_fbar)
        return outcomes(self.outlook, capped(fbar, self.outlook))

    def at_status_quo(self) -> dict[tuple[str, int], Array]:
        """The main figures, (replicate,), by name and year, from the last data year on."""
        year = self.belief.data_year
        found = {(name, year): self.belief.latest(name) for name in ("ssb", "fbar")}
        if self.belief.at_age is not None:
            found["recruits", year] = self.belief.latest("recruits")
        for year, (outlook, fbar) in enumerate(self.years, self.belief.data_year + 1):
            each = outcomes(outlook, fbar)
            if self.by_age:
                numbers = self.by_age[year - self.belief.data_year - 1].stock_n
                found["recruits", year] = numbers[:, 0]
            found |= {(name, year): each[name] for name in ("ssb", "fbar", "catch", "landings")}
        return found | {("ssb", year + 1): each["ssb_after"]}
