"""What ADAPT's kernels take, and what a fit leaves.

A cell is (year, true age), and its cohort is y + oldest - a. A row is one of `TuningSeries`.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mse.numerics.arrays import Array
from procedures.assessments.vpa.cohorts.warm_start import SurvivorsFit

HELD, TIED = -1, -2
"""In place of a parameter's position: survivors that are assumed, or tied to younger ages' F."""
UNUSED, PROPORTIONAL, POWER = 0, 1, 2
"""The model of a row's catchability, which is also the number of its parameters."""


class AdaptControl(NamedTuple):
    """The settings, with ages and years as positions."""

    age: Array
    """Each row's age."""
    start: Array
    """When each row's survey starts, as a fraction of the year."""
    duration: Array
    """How long it lasts."""
    effect_cohorts: Array
    """The cohorts that have a year-class effect."""
    first: int
    """The year in which the surveys start."""
    power_to: int
    """The last age of the power model, or -1."""
    fitted_to: int
    """The oldest age whose survivors are fitted in the last year."""
    f_ages: int
    """The most ages whose mean F an older one takes."""
    f_from: int
    """The youngest age that may be among them."""
    f_ratio: float
    """F at the oldest true age over that mean."""
    weighting: float
    """A row is reweighted by its standard deviation to the power of minus this."""
    min_se: float
    """The floor on that standard deviation."""
    max_f: float
    """The highest F that fitted survivors may imply."""
    exact: bool
    """Whether to solve Baranov's equation."""
    max_iterations: int
    """The limit on the evaluations of one attempt."""


class AdaptTables(NamedTuple):
    """One replicate's tables. After a fit they hold its solution, for the diagnostics."""

    catch: Array
    """Catch numbers, by cell."""
    m: Array
    """Natural mortality, by cell."""
    exp_half_m: Array
    """exp(M / 2), by cell."""
    n: Array
    """Numbers on 1 January, by cell."""
    f: Array
    """Fishing mortality, by cell."""
    n_slope: Array
    """The derivative of each cell's ln N with respect to its cohort's log survivors."""
    f_slope: Array
    """That of its F."""
    log_index: Array
    """The log index, NaN if it is missing: (row, year), to one year past the catches."""
    observed: Array
    """1 where there is an index, and 0 elsewhere."""
    log_survey_n: Array
    """Log numbers at the time of each point."""
    residual: Array
    """Each point's ln(observed / fitted)."""
    model: Array
    """Each row's `UNUSED`, `PROPORTIONAL` or `POWER`."""
    points: Array
    """Each row's number of points."""
    weight: Array
    """Each row's weight."""
    log_q: Array
    """Each row's log catchability."""
    power: Array
    """The power of abundance that each row's index follows."""
    squares: Array
    """Each row's sum of squared residuals."""
    log_survivors: Array
    """Each cohort's log numbers at the end of its last year."""
    log_effect: Array
    """Each cohort's log year-class effect."""
    lowest: Array
    """The lower bound on each cohort's log survivors."""
    slot: Array
    """The position of each cohort's log survivors among the parameters, or `HELD` or `TIED`."""
    effect_slot: Array
    """That of its year-class effect, or `HELD`."""
    survivors_slopes: Array
    """The derivatives of the log survivors: (cohort, parameter)."""
    jacobian: Array
    """Those of one row's fitted values by year, and then of their mean and their trend."""


def new_tables(years: int, ages: int, rows: int, most: int) -> AdaptTables:
    """Room for one replicate with up to `most` parameters."""
    cohorts = years + ages - 1
    shapes: dict[str, tuple[int, ...]] = {}
    for names, shape in (
        ("catch m exp_half_m n f n_slope f_slope", (years, ages)),
        ("log_index observed log_survey_n residual", (rows, years + 1)),
        ("model points weight log_q power squares", (rows,)),
        ("log_survivors log_effect lowest slot effect_slot", (cohorts,)),
        ("survivors_slopes", (cohorts, most)),
        ("jacobian", (years + 3, most)),
    ):
        shapes |= dict.fromkeys(names.split(), shape)
    whole = ("model", "points", "slot", "effect_slot")
    return AdaptTables(
        **{name: np.zeros(shapes[name], np.int64 if name in whole else float) for name in shapes}
    )


@dataclass(frozen=True)
class AdaptFit(SurvivorsFit):
    """A block's survivors, with the tables of its last replicate."""

    control: AdaptControl
    tables: AdaptTables

    @property
    def freedom(self) -> int:
        """The survey values that were fitted, less every parameter."""
        tables, used = self.tables, self.tables.model != UNUSED
        searched = np.sum(tables.slot >= 0) + np.sum(tables.effect_slot >= 0)
        return int(np.sum((tables.points - tables.model)[used]) - searched)
