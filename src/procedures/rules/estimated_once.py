"""Figures that managers work out once and then keep, such as a trigger."""

from collections.abc import Callable

import numpy as np

from mse.numerics.arrays import Array, first_known
from mse.roles.rule import Situation


def given_or_estimated(
    situation: Situation, name: str, given: float | None, estimate: Callable[[], Array]
) -> Array:
    """A rule's setting, (replicate,), or its first estimate if it was left out."""
    if given is not None:
        return np.full(situation.data.size, given)
    memory, ok = situation.memory, situation.belief.ok
    memory[name] = first_known(memory.get(name), lambda: np.where(ok, estimate(), np.nan))
    return memory[name]
