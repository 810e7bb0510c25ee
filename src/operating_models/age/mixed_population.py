"""One stock by age within a mixed fishery."""

import numpy as np

from mse.data.advice import Advice, AdviceKind
from mse.numerics.arrays import Array, dense, ratio
from mse.population.fleets import QuotaStock
from mse.population.schedule import Schedule
from mse.randomness import Draws
from operating_models.age.past import AgePast
from operating_models.age.population import AgePopulation
from operating_models.fished_model import FishedModel


class MixedPopulation(AgePopulation):
    """Its recruitment shares a yearly shock, from `common` draws, with the other stocks."""

    varies = True

    def __init__(
        self,
        past: AgePast,
        model: FishedModel,
        draws: Draws,
        years: int,
        common: Draws,
        correlation: float,
    ) -> None:
        self.common, self.correlation = common, correlation
        super().__init__(past, model, draws, years)

    def recruitment_shock(self, year: int) -> Array:
        own = super().recruitment_shock(year)
        if not self.correlation:
            return own
        shared = self.common.normal("common recruitment", year)
        return np.sqrt(self.correlation) * shared + np.sqrt(1 - self.correlation) * own

    def check_advice(self, kind: AdviceKind) -> None:
        """Whatever is advised, the fleets decide on an effort."""
        super().check_advice("effort")

    def under(self, removal: Advice) -> QuotaStock:
        """The open year as the fleets meet it."""
        counted = self.counted_schedule()
        return QuotaStock(
            self.ages, self.numbers, counted, self.f_per_effort, removal, self.max_fbar
        )

    def scale_m(self, multiplier: Array) -> None:
        """Change the open year's M, unknown to managers."""
        true = self.schedule._replace(m=dense(self.schedule.m * multiplier))
        self.set_schedules(true, self.known_schedule)

    def discard(self, share: Array) -> None:
        """Throw back a share (replicate,) of what would be landed. The catch weighs the same."""

        def after(schedule: Schedule) -> Schedule:
            landed, thrown = schedule.landed_fraction, schedule.landed_fraction * share[:, None]
            part = ratio(thrown, 1 - landed + thrown, 0.0)
            weight = schedule.discards_wt + part * (schedule.landings_wt - schedule.discards_wt)
            return schedule._replace(landed_fraction=landed - thrown, discards_wt=weight)

        self.set_schedules(after(self.schedule), after(self.known_schedule))
