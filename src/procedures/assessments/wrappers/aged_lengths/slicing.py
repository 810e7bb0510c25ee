"""Cohort slicing: lengths are cut halfway between the means of the ages (ICES 1999, 4.3)."""

import numpy as np

from mse.numerics.arrays import Array, dense
from procedures.assessments.wrappers.aged_lengths.length_at_age import AgeLengthShares


def slices(length_at_age: AgeLengthShares) -> Array:
    """The share of each class that goes to each age: (replicate or 1, age, class).

    A class that a cut runs through is divided in proportion.
    """
    means, edges = np.maximum.accumulate(length_at_age.means, axis=1), length_at_age.edges
    cuts = (means[:, :-1, None] + means[:, 1:, None]) / 2
    below = np.clip((cuts - edges[:-1]) / np.diff(edges), 0, 1)
    return dense(np.diff(below, axis=1, prepend=0.0, append=1.0))
