"""The indices of a production model as one table."""

import numpy as np

from mse.data.observations import Observations
from mse.data.survey import Survey
from mse.data.yearly import on_years
from mse.numerics.arrays import Array


def yearly_indices(data: Observations, surveys: list[Survey]) -> Array:
    """(replicate, index, year), from the first catch year to the one after the last."""
    years = np.arange(data.first_year, data.last_year + 2)
    return np.stack([on_years(s.index[:, :, 0], s.first_year, years) for s in surveys], axis=1)
