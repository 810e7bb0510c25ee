"""The check `point_far`: a given Blim or Btrigger that looks like another stock's."""

import numpy as np

from mse.numerics.arrays import Array

CHECK = "point_far"
_ABOVE = {"blim": 1.5, "btrigger": 2.0}
"""A stock that was always depleted can have a Blim at its highest SSB, and a trigger 1.4 times."""
_BELOW = 10


def far_from_the_past(name: str, value: float, ssb: Array, unit: str = "t") -> str:
    """What to say of a point that is far outside the past `ssb` (year,); empty if it is not."""
    if name not in _ABOVE or not np.any(ssb > 0):
        return ""
    least, most = np.nanmin(ssb), np.nanmax(ssb)
    if value > _ABOVE[name] * most:
        size = f"{value / most:,.1f} times the highest SSB of the past ({most:,.0f})"
        effect = (
            "the stock counts as at risk at any size that has been seen"
            if name == "blim"
            else "a rule cuts its target at any size that has been seen, and a high target passes"
        )
    elif name == "blim" and value < least / _BELOW:
        size = f"under a tenth of the lowest SSB of the past ({least:,.0f})"
        effect = "only a collapse counts as a risk"
    else:
        return ""
    return (
        f"The given {name.capitalize()} of {value:,.10g} {unit} is {size}, so {effect}. Check that "
        "it is this stock's, and in the unit of its SSB, or leave it out to have it derived."
    )
