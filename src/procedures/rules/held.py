"""Figures that managers work out once and then keep, such as a trigger."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mse.numerics.arrays import Array
from mse.roles.rule import Situation


def first_known(memory: dict[str, Any], name: str, estimate: Callable[[], Array]) -> Array:
    """Each replicate's estimate at the first meeting whose data allowed one."""
    if name not in memory:
        memory[name] = estimate()
    elif (unknown := np.isnan(memory[name])).any():
        memory[name] = np.where(unknown, estimate(), memory[name])
    return memory[name]


def held(
    situation: Situation, name: str, given: float | None, estimate: Callable[[], Array]
) -> Array:
    """A rule's setting, (replicate,), or its first estimate if it was left out."""
    if given is not None:
        return np.full(situation.data.size, given)
    ok = situation.belief.ok
    return first_known(situation.memory, name, lambda: np.where(ok, estimate(), np.nan))
