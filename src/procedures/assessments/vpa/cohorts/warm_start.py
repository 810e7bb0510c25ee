"""Starting a tuned VPA from the last one's survivors."""

import numpy as np

from mse.data.belief import Belief
from mse.numerics.arrays import Array


def carried_forward(previous: Belief, true_ages: int, year: int) -> Array:
    """The last fit's log survivors, aged to `year` at its last Z. New cohorts copy the youngest."""
    log_p, stock = previous.memory.log_p, previous.at_age
    assert stock is not None
    z = (stock.f[:, -1] + stock.biology.m[:, -1])[:, true_ages - 1 : 0 : -1]
    for _ in range(previous.data_year, year):
        ended = log_p.shape[1] - true_ages + 1
        log_p = np.hstack([log_p[:, :ended], log_p[:, ended:] - z, log_p[:, -1:]])
    return log_p
