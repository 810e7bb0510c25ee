"""The standardised response (Gavaris 1988, equations 8 and 9)."""

import numpy as np

from mse.errors import InputError
from mse.numerics.arrays import Array, ratio
from procedures.indices.catch_rates.records import Records


def standard_response(records: Records, standard: int) -> tuple[Array, Array]:
    """Catch over effort in units of the `standard` component, and each component's power.

    A power is the slope, through the origin, of a component's catch rate on the standard's.
    """
    rate = records.rates()[0]
    paired = np.where(np.isfinite(rate), rate[:, standard, None], np.nan)
    power = ratio(np.nansum(rate * paired, axis=0), np.nansum(paired**2, axis=0))
    if (unknown := ~(power > 0)).any():
        raise InputError(
            f"method=standard_response: {records.name(records.components[0][unknown.argmax()])} "
            "never has a catch in the same year as the standard. Choose another standard, or "
            "method=multiplicative."
        )
    catch, effort = records.by_cell(records.catch), records.by_cell(records.effort)
    return catch.sum(axis=1) / (effort @ power), power
