"""The last year's cohorts for which XSA has no estimate."""

import numpy as np

from mse import needs
from mse.data.observations import Observations
from mse.notes import note
from mse.numerics.arrays import Array
from procedures.assessments.vpa.cohorts.tuning_data import TuningSeries
from procedures.assessments.vpa.cohorts.uninformed import note_uninformed, uninformed, unsurveyed
from procedures.assessments.vpa.xsa.fit import XsaControl


def uninformed_survivors(data: Observations, series: TuningSeries, control: XsaControl) -> Array:
    """Those that are taken to be average, by their age in the last year: (replicate, true age)."""
    ages = needs.met(data.ages, needs.CATCH_AT_AGE)
    which = uninformed(data, series, ages.oldest_true - ages.first, _used(control))
    which[:, : _shrunk_ages(control)] = False
    return which


def note_guesses(data: Observations, series: TuningSeries, control: XsaControl) -> None:
    """Say which of one replicate's survivors are assumed."""
    average = uninformed_survivors(data, series, control)
    note_uninformed(data, "xsa", average)
    if control.f_weight == 0:
        left = unsurveyed(~average, series, _used(control))[0]
        left[: _shrunk_ages(control)] = False
        if left.any():
            ages = ", ".join(map(str, np.flatnonzero(left) + data.aged()[0].first))
            note(
                f"xsa: no survey or shrinkage estimates the fish aged {ages} in {data.last_year}. "
                "Their survivors are a guess: their last catch. Set assessment.f_shrinkage=true."
            )


def _used(control: XsaControl) -> Array:
    return (control.plateau_row >= 0) & (control.fleet_weight > 0)


def _shrunk_ages(control: XsaControl) -> int:
    """How many of the youngest ages P shrinkage estimates."""
    return max(control.power_to + 1, 0) if control.p_shrinkage else 0
