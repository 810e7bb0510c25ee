"""Applying an age-length key that is built from lengths at age and the strength of each age."""

import numpy as np

from mse.numerics.arrays import Array, dense
from mse.numerics.compiled import kernel
from mse.population.schedule import row
from procedures.assessments.wrappers.aged_lengths.length_at_age import AgeLengthShares
from procedures.assessments.wrappers.aged_lengths.slicing import slices


def through_key(numbers: Array, length_at_age: AgeLengthShares, strength: Array | None) -> Array:
    """Numbers (replicate, year, class) by age, each class shared as `strength` times p(l|a).

    `strength` is (replicate, year, age). A class that no age reaches is sliced, and so are all of
    them if `strength` is None. No fish is lost.
    """
    shape = (*numbers.shape[:2], length_at_age.shares.shape[1])
    strength = dense(0.0 if strength is None else strength, shape)
    return _share_out(
        dense(numbers),
        length_at_age.positions,
        length_at_age.shares,
        strength,
        slices(length_at_age),
    )


@kernel
def _share_out(
    numbers: Array, positions: Array, shares: Array, strength: Array, sliced: Array
) -> Array:
    aged = np.zeros(strength.shape)
    for r in range(numbers.shape[0]):
        rt = row(shares, r)
        for y in range(numbers.shape[1]):
            for at in range(positions.size):
                fish, c, expected = numbers[r, y, at], positions[at], 0.0
                if fish == 0:
                    continue
                for a in range(shares.shape[1]):
                    expected += strength[r, y, a] * shares[rt, a, c]
                if expected > 1e-200:
                    for a in range(shares.shape[1]):
                        aged[r, y, a] += fish / expected * strength[r, y, a] * shares[rt, a, c]
                else:
                    for a in range(shares.shape[1]):
                        aged[r, y, a] += fish * sliced[rt, a, c]
    return aged
