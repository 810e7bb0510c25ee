"""The recent catch, which several rules hold, scale or stay close to."""

from mse.data.observations import Observations
from mse.numerics.arrays import Array
from procedures.rules.windows import recent_mean

CATCH_YEARS = 3


def recent_catch(
    data: Observations, years: int = CATCH_YEARS, landings_only: bool = False, skip: int = 0
) -> Array:
    """The mean catch of the last years of data, before the last `skip`: (replicate,)."""
    catch = data.landings if landings_only and data.landings is not None else data.catch
    return recent_mean(catch, max(min(years, data.n_years - skip), 1), skip)
