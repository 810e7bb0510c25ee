"""Starting a tuned VPA from the last one's survivors."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from mse.data.belief import Belief
from mse.data.observations import Observations
from mse.numerics.arrays import Array
from procedures.assessments.vpa.cohorts.tuning_data import TuningSeries


@dataclass(frozen=True)
class SurvivorsFit:
    """What a VPA whose survivors are tuned to surveys leaves."""

    log_survivors: Array
    """At the end of each cohort's last year: (replicate, cohort), NaN where the fit failed."""
    series: TuningSeries
    """The surveys that it was tuned to."""


AnySurvivorsFit = TypeVar("AnySurvivorsFit", bound=SurvivorsFit)


def starting_survivors(
    data: Observations, previous: Belief[AnySurvivorsFit] | None, true_ages: int
) -> Array:
    """The last fit's log survivors, aged at its last Z: (replicate, cohort), or NaN.

    New cohorts copy the youngest. An implausible fit is no start, as the next might stay by it.
    """
    start = np.full((data.size, data.n_years + true_ages - 1), np.nan)
    if previous is None or previous.data_year > data.last_year:
        return start
    logs, stock = previous.memory.log_survivors, previous.estimates_at_age()
    z = (stock.f[:, -1] + stock.biology.m[:, -1])[:, true_ages - 1 : 0 : -1]
    for _ in range(previous.data_year, data.last_year):
        ended = logs.shape[1] - true_ages + 1
        logs = np.hstack([logs[:, :ended], logs[:, ended:] - z, logs[:, -1:]])
    start[:] = np.where(previous.ok[:, None], logs, np.nan)
    return start
