"""One block of estimates carried forward to the advice year."""

from dataclasses import dataclass

import numpy as np

from mse.data.advice import Advice
from mse.data.belief import Belief, Outlook
from mse.data.observations import Observations
from mse.numerics.arrays import Array
from mse.randomness import Draws
from procedures.forecasting.options import Option, outcomes
from procedures.forecasting.short_term import AgeOutlook, Forecast


@dataclass(frozen=True)
class Projection:
    """Each year after the catches, with its outlook and Fbar. The last is the advice year, at
    status quo F."""

    belief: Belief
    years: list[tuple[Outlook, Array]]
    max_fbar: float

    @classmethod
    def of(
        cls,
        forecast: Forecast,
        data: Observations,
        belief: Belief,
        tacs: list[Option | None],
        draws: Draws | None = None,
    ) -> "Projection":
        """`tacs` holds the TAC of each year between, if any. `draws` make recruitment random."""
        size, status_quo = belief.status.size, forecast.status_quo(belief)
        years: list[tuple[Outlook, Array]] = []
        if belief.at_age is not None:
            given = [
                Advice(np.full(size, tac.value), tac.kind)
                if tac and tac.kind != "ssb"
                else Advice(status_quo, "f")
                for tac in tacs
            ]
            deviates = draws.normal("recruitment", shape=len(tacs) + 2) if draws else None
            start = forecast.start(data, belief, len(tacs) + 2, deviates)
            years += forecast.through(start, status_quo, given)
        else:
            given = []
            for tac in (*tacs, None):
                outlook = forecast.outlook(data, belief, given)
                binds = tac and forecast.intermediate_year == "tac"
                years.append(
                    (
                        outlook,
                        tac.fbar(outlook, size, forecast.max_fbar) if tac and binds else status_quo,
                    )
                )
                given = [*given, Advice(np.full(size, tac.value if tac else np.nan))]
        return cls(belief, years, forecast.max_fbar)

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
        return outcomes(
            self.outlook, option.fbar(self.outlook, self.belief.status.size, self.max_fbar)
        )

    def at_status_quo(self) -> dict[tuple[str, int], Array]:
        """The main figures, (replicate,), by name and year, from the last data year on."""
        year = self.belief.data_year
        found = {(name, year): self.belief.latest(name) for name in ("ssb", "fbar")}
        if self.belief.at_age is not None:
            found["recruits", year] = self.belief.latest("recruits")
        for year, (outlook, fbar) in enumerate(self.years, self.belief.data_year + 1):
            each = outcomes(outlook, fbar)
            if isinstance(outlook, AgeOutlook):
                found["recruits", year] = outlook.stock_n[:, 0]
            found |= {(name, year): each[name] for name in ("ssb", "fbar", "catch", "landings")}
        return found | {("ssb", year + 1): each["ssb_after"]}
