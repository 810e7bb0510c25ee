"""The recent catch, which several rules hold, scale or stay close to."""

from mse.data.observations import Observations
from mse.numerics.arrays import Array
from procedures.rules.windows import recent_mean

CATCH_YEARS = 3


def recent_catch(
    data: Observations, years: int = CATCH_YEARS, landings_only: bool = False
) -> Array:
    """The mean catch of the last years of data: (replicate,)."""
    catch = data.landings if landings_only and data.landings is not None else data.catch
    return recent_mean(catch, min(years, data.n_years))
