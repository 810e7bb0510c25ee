"""The fit of the two stages, carried on to the year after the last catch."""

from dataclasses import dataclass

import numpy as np

from mse.numerics.arrays import Array, dense, finite_mean, log_positive, total
from mse.numerics.least_squares import new_search
from procedures.assessments.biomass.delury.outlook import exposed_share, survivors
from procedures.assessments.biomass.delury.solver import DeLuryForm, solve
from procedures.assessments.biomass.delury.stages import Stages

_RECRUITMENT_YEARS = 10


@dataclass(frozen=True)
class DeLuryFit:
    """A block's estimates, on the years of its data. The fully recruited are the first stage."""

    form: DeLuryForm
    """What the model assumed."""
    stages: Stages
    """The data."""
    status: Array
    """(replicate,)."""
    q: Array
    """The catchability of the fully recruited: (replicate,)."""
    fitted: Array
    """The fitted indices: (replicate, year, stage)."""
    numbers: Array
    """Numbers at the survey, in the unit of the catch: (replicate, year, stage)."""
    f: Array
    """F of the fully recruited, without the last year: (replicate, year)."""
    exploitable_biomass: Array
    """At the survey: (replicate, year)."""
    recruits: Array
    """The geometric mean of recent recruits: (replicate,)."""


def fit_stages(form: DeLuryForm, stages: Stages) -> DeLuryFit:
    """Fit a block, and carry it from its last survey to the year after the last catch."""
    scale = np.array([1.0, form.recruit_selectivity])
    index, years = stages.index / scale, stages.index.shape[1]
    fitted, q, status = solve(
        form,
        new_search(2 * years + 1),
        dense(index[..., 1]),
        dense(index[..., 0]),
        dense(stages.catch_n, index.shape[:2]),
        dense(stages.m),
    )
    # A failed fit may hold anything.
    with np.errstate(all="ignore"):
        numbers = fitted / q[:, None, None]
        surveyed = np.where(index[..., 1] > 0, index[..., 1] / q[:, None], np.nan)
        known = np.where(np.isnan(numbers[..., 1]), surveyed, numbers[..., 1])
        usual = np.exp(finite_mean(log_positive(known[:, -_RECRUITMENT_YEARS - 1 :])))
        known = np.where(np.isnan(known), usual[:, None], known)
        for y in range(years):
            numbers[:, y, 1] = np.where(np.isnan(numbers[:, y, 0]), np.nan, known[:, y])
            if y + 1 < years:
                later = numbers[:, y + 1, 0]
                alive = total(numbers[:, y])
                left = survivors(alive, stages.catch_n[:, y], stages.m[:, y], form.delay)
                numbers[:, y + 1, 0] = np.where(np.isnan(later), left, later)
        together = np.log(total(numbers[:, :-1]) / numbers[:, 1:, 0]) - stages.m[:, :-1]
        f = together / exposed_share(numbers[:, :-1], form.partial_recruitment)
        biomass = total(numbers * stages.weight * [1.0, form.partial_recruitment])
    return DeLuryFit(form, stages, status, q, fitted * scale, numbers, f, biomass, usual)
