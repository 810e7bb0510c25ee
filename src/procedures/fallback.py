"""What sets the advice when an assessment or a rule fails."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mse.data.belief import Belief
from mse.errors import suggest
from mse.numerics.arrays import Array
from mse.parts.registry import parts
from mse.roles.rule import Rule

SHARES = {"last_advice": 1.0, "reduce": 0.8, "closure": 0.0}
"""The share of the last advice that each plain fallback keeps."""


def parse_fallback(value: Any) -> Any:
    """One of `SHARES`, or a rule from its name or its settings."""
    if isinstance(value, Rule) or (isinstance(value, str) and value in SHARES):
        return value
    name = value.get("name") if isinstance(value, Mapping) else value
    if not isinstance(name, str) or name in SHARES:
        raise ValueError(f"choose {', '.join(SHARES)}, or a rule. Only a rule has settings")
    if name not in parts("rule"):
        raise ValueError(
            f"there is none called '{name}'. {suggest(name, [*SHARES, *parts('rule')])}"
        )
    return Rule.model_validate(value)


@dataclass
class FallbackMemory:
    """What a fallback that is a rule carries from one meeting to the next, for one block."""

    belief: Belief | None = None
    of_rule: dict[str, Any] = field(default_factory=dict)
    since: Array | float = -np.inf
    """The year in which it set the advice that is in force, if it did: (replicate,)."""

    def acts(self, needed: Array, usable: Array, year: int, interval: int) -> Array:
        """Where it sets this year's advice. Its own advice stands for its usual `interval`."""
        acts = needed & usable & (year - self.since >= interval)
        self.since = np.where(acts, year, np.where(needed, self.since, -np.inf))
        return acts
