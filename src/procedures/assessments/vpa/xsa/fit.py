"""What XSA's kernels take, and what a fit leaves.

Tables by cell are (true age, year), so that a survey's years lie side by side. A row is one of
`TuningSeries`, and the cohort of a cell is y + oldest - a.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mse.numerics.arrays import Array
from procedures.assessments.vpa.cohorts.warm_start import SurvivorsFit

UNUSED, MEAN, POWER = 0, 1, 2
"""The model of a row's catchability."""
ABSURD_SE = 99.99
"""The standard error of a point that the power model puts beyond all reason."""


class XsaControl(NamedTuple):
    """The settings, with ages and years as positions."""

    age: Array
    """Each row's age."""
    plateau_row: Array
    """The row whose catchability each row takes, or -1."""
    start: Array
    """When each row's survey starts, as a fraction of the year."""
    duration: Array
    """How long it lasts."""
    fleet_weight: Array
    """Each row's prior weight."""
    taper: Array
    """Each year's weight."""
    first: int
    """The first year, and so the first cohort, that the iteration covers."""
    power_to: int
    """The last age of the power model; below zero for none."""
    predictive: bool
    """Whether the power model regresses numbers on the index."""
    min_se: float
    """The floor on the standard error of a survey's estimate."""
    p_shrinkage: bool
    """Whether survivors at power-model ages are shrunk to the mean population."""
    f_weight: float
    """The weight of F shrinkage; zero for none."""
    f_years: int
    """The years that its mean F covers."""
    f_ages: int
    """The ages that it covers."""
    exact: bool
    """Whether to solve Baranov's equation."""


class XsaTables(NamedTuple):
    """One replicate's tables. After a fit they hold its last iteration, for the diagnostics."""

    catch: Array
    """Catch numbers, by cell."""
    yields: Array
    """The catch in weight, by year."""
    m: Array
    """Natural mortality, by cell."""
    exp_half_m: Array
    """exp(M / 2), by cell."""
    exp_cumulative_m: Array
    """exp of M summed from each cell to its cohort's end."""
    n: Array
    """Numbers on 1 January, with one more age and year, which hold the survivors."""
    log_n: Array
    """Their logs."""
    z: Array
    """Total mortality, by cell."""
    f_survival: Array
    """exp of minus F summed from each cell to its cohort's end."""
    log_index: Array
    """The log index as it was observed: (row, year)."""
    time_weight: Array
    """The taper's weight of each point; zero if it is missing."""
    log_january_index: Array
    """The log index, corrected to 1 January."""
    residual: Array
    """The log of the numbers that each point implies over the fitted numbers."""
    variance: Array
    """The variance of that log, before the floor."""
    weight: Array
    """Each point's weight in its cohort's survivors."""
    model: Array
    """Each row's `UNUSED`, `MEAN` or `POWER`."""
    points: Array
    """Each row's number of points."""
    total_time_weight: Array
    """The sum of their time weights."""
    log_q: Array
    """Each row's mean log catchability."""
    slope: Array
    """The slope of each row's ln N on its log index, under the power model."""
    intercept: Array
    """The intercept of that line."""
    log_survivors: Array
    """The unknowns: each cohort's log numbers at the end of its last year."""
    survivors: Array
    """Those numbers."""
    change: Array
    """The move from `log_survivors` to the weighted mean of each cohort's estimates."""
    total_weight: Array
    """The sum of those estimates' weights."""
    f_shrunk: Array
    """F shrinkage's estimate of log survivors, and its weight: (cohort, 2)."""
    p_shrunk: Array
    """The same of P shrinkage."""


def new_tables(ages: int, years: int, rows: int) -> XsaTables:
    """Room for one replicate."""
    cohorts = ages + years - 1
    shapes: dict[str, tuple[int, ...]] = {}
    for names, shape in (
        ("catch m exp_half_m exp_cumulative_m z f_survival", (ages, years)),
        ("yields", (years,)),
        ("n log_n", (ages + 1, years + 1)),
        ("log_index time_weight log_january_index residual variance weight", (rows, years)),
        ("model points total_time_weight log_q slope intercept", (rows,)),
        ("log_survivors survivors change total_weight", (cohorts,)),
        ("f_shrunk p_shrunk", (cohorts, 2)),
    ):
        shapes |= dict.fromkeys(names.split(), shape)
    return XsaTables(**{name: np.zeros(shape) for name, shape in shapes.items()})


@dataclass(frozen=True)
class XsaFit(SurvivorsFit):
    """A block's survivors, with the tables of its last replicate."""

    control: XsaControl
    tables: XsaTables
