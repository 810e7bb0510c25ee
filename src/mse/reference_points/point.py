"""One row of a table of reference points."""

from dataclasses import dataclass

import numpy as np

from mse.numerics.arrays import Array


@dataclass(frozen=True)
class Point:
    """A `value`, NaN if the point does not exist; `basis` says how it was found, or why not.

    `mc_se` is its Monte Carlo standard error, which is zero if nothing random went into it.
    """

    value: float
    basis: str
    mc_se: float = 0.0

    @classmethod
    def of(cls, values: Array | float, basis: str, otherwise: str = "") -> "Point":
        """From an estimate, followed by its value in any resamples of the draws."""
        estimate, *resamples = np.atleast_1d(values).tolist()
        if not np.isfinite(estimate):
            return cls(np.nan, f"Does not exist: {otherwise}", np.nan)
        found = [each - estimate for each in resamples if np.isfinite(each)]
        return cls(estimate, basis, float(np.std(found)) if found else 0.0)
