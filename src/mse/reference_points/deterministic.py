"""Reference points with no noise: per recruit, from survival seen, and from a curve."""

import numpy as np

from mse.numerics.arrays import Array
from mse.population.schedule import Schedule
from mse.recruitment.curves import Curves
from mse.reference_points.equilibrium import f01, f_at_spr, f_at_spr_share, fcrash, fmax, msy_points

SPR_PERCENTS = (20, 30, 35, 40)
SURVIVAL_PERCENTS = {"flow": 10, "fmed": 50, "fhigh": 90}


def per_recruit_points(
    schedule: Schedule, plus_group: bool, percents: tuple[float, ...] = SPR_PERCENTS
) -> dict[str, Array]:
    """`fmax`, `f01`, and such as `fspr40` for each percentage of unfished SSB per recruit."""
    points = {"fmax": fmax(schedule, plus_group), "f01": f01(schedule, plus_group)}
    return points | {f"fspr{x:g}": f_at_spr_share(x / 100, schedule, plus_group) for x in percents}


def replacement_points(
    ssb: Array, recruits: Array, schedule: Schedule, plus_group: bool
) -> dict[str, Array]:
    """`flow`, `fmed` and `fhigh`: the Fbars that percentiles of recruits per SSB just sustain."""
    return {
        name: f_at_spr(1 / np.nanpercentile(recruits / ssb, percent), schedule, plus_group)
        for name, percent in SURVIVAL_PERCENTS.items()
    }


def curve_points(schedule: Schedule, plus_group: bool, curves: Curves) -> dict[str, Array]:
    """`fmsy`, `bmsy`, `msy`, `b0` and `fcrash` of each replicate; NaN where there is none."""
    points = msy_points(schedule, plus_group, curves)
    return points | {"fcrash": fcrash(schedule, plus_group, curves)}
