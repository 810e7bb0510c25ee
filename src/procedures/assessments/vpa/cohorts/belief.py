"""From a VPA kernel's results to a belief."""

import numpy as np

from mse.data.belief import Belief
from mse.data.estimates import StockAtAge
from mse.data.observations import Observations
from mse.numerics.arrays import Array
from mse.status import Status


def belief_of(
    data: Observations, solved: tuple[Array, Array, Array, Array], memory: object
) -> Belief:
    """From N, F, status and iterations. A failed fit, which may hold infinities, gets NaN."""
    stock_n, f, status, iterations = solved
    failed = status > Status.NOT_CONVERGED
    stock_n[failed] = f[failed] = np.nan
    ages, _, biology = data.aged()
    stock = StockAtAge(data.first_year, ages, stock_n, f, biology)
    return Belief(status, data.last_year, stock, values={"iterations": iterations}, memory=memory)
