"""The scaled response (Gavaris 1988, equations 5 and 6)."""

from typing import Literal

import numpy as np

from mse.errors import InputError
from mse.numerics.arrays import Array, ratio
from procedures.indices.catch_rates.records import Records

Form = Literal["catch", "paasche", "laspeyres"]


def scaled_response(records: Records, reference: tuple[int, int], form: Form) -> Array:
    """The weighted mean of each component's catch rate over its mean in the `reference` years.

    The weights are the year's catch; the catch that the year's effort would have taken in the
    reference years (Paasche); or the catch of the reference years (Laspeyres).
    """
    rate, catch = records.rates()[0], records.by_cell(records.catch)
    within = (records.years >= reference[0]) & (records.years <= reference[1])
    if not within.any():
        raise InputError(f"reference_years: no record is in {list(reference)}. Choose other years.")
    base = rate[within].mean(axis=0)
    if (absent := ~(base > 0)).any():
        raise InputError(
            "method=scaled_response needs a catch rate for every component in the reference "
            f"years, {list(reference)}, and {records.name(records.components[0][absent.argmax()])} "
            "lacks one. Set reference_years, or choose method=multiplicative."
        )
    weights = {
        "catch": catch,
        "paasche": base * records.by_cell(records.effort),
        "laspeyres": catch[within].sum(axis=0) * np.isfinite(rate),
    }[form]
    return ratio(np.nansum(weights * rate / base, axis=1), weights.sum(axis=1), 0.0)
