"""The weights that managers give to observations in a likelihood."""

import numpy as np

from mse.data.survey import recent_weights
from mse.data.yearly import on_years
from mse.numerics.arrays import Array, read_only
from mse.roles.fitted import ErrorForm


def weights_in(
    years: range,
    values: Array,
    weights: Array | None,
    first_year: int,
    real_until: int | None,
    form: ErrorForm,
) -> Array | None:
    """The weights (1, year, age) of a real series of `values` that starts in `first_year`.

    They are its own up to `real_until`. A simulated value has the weight that its error goes with,
    or else the recent one.
    """
    if weights is None:
        return None
    usual = recent_weights(values, weights) if form.weights is None else form.weights
    real = np.array(years) <= (-np.inf if real_until is None else real_until)
    own = on_years(weights[:1], first_year, np.array(years))
    return read_only(np.where(real[:, None], own, usual))
