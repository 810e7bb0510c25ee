"""Advice that is already set, which no rule changes."""

from collections.abc import Callable
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator

from mse.data.advice import Advice, AdviceKind
from mse.data.observations import Observations
from mse.notes import warn
from mse.numerics.arrays import Array
from mse.parts.settings import NonNegative

_FAR_ABOVE, _FAR_BELOW, _RECENT_YEARS = 3, 10, 5  # Deep cuts are commoner than steep rises.


def _check_form(value: Any) -> Any:
    if value not in ("last_catch", "last_f") and not hasattr(value, "items"):
        raise ValueError(
            f"write TACs by year, as {{2018: 53058}}, or last_catch or last_f, not {value!r}"
        )
    for year, tac in value.items() if hasattr(value, "items") else ():
        if not str(year).isdigit() or isinstance(tac, bool) or not isinstance(tac, int | float):
            raise ValueError(f"give a year and a TAC in tonnes, not {year!r} and {tac!r}")
        if not 0 <= tac < np.inf:
            raise ValueError(f"the TAC for {year} must be zero or more, not {tac}")
    return value


AgreedAdvice = Annotated[
    dict[int, NonNegative] | Literal["last_catch", "last_f"], BeforeValidator(_check_form)
]


def tac_kind(kind: AdviceKind) -> AdviceKind:
    """What a figure in tonnes is for under a rule: the landings if it advises those."""
    return "landings" if kind == "landings" else "catch"


def agreed_by_year(
    agreed: AgreedAdvice | None,
    kind: AdviceKind,
    first_year: int,
    last: Callable[[AdviceKind], Array],
    size: int,
) -> dict[int, Advice]:
    """The advice of each agreed year, (replicate,), under a rule of some `kind`.

    `first_year` follows the last catch, and `last` gives the catch, landings or F of that catch.
    """
    if isinstance(agreed, str):
        held = "f" if agreed == "last_f" else tac_kind(kind)
        return {first_year: Advice(last(held), held)}
    return {
        year: Advice(np.full(size, tac), tac_kind(kind)) for year, tac in (agreed or {}).items()
    }


def warn_if_far_from_the_catch(agreed: AgreedAdvice | None, data: Observations) -> None:
    """A TAC of another stock or unit would pass for a closure, or for a collapse."""
    catches = data.catch[0][data.catch[0] > 0][-_RECENT_YEARS:]
    for year, tac in agreed.items() if isinstance(agreed, dict) and catches.size else ():
        if tac > _FAR_ABOVE * catches.max() or 0 < tac < catches.min() / _FAR_BELOW:
            warn(
                "agreed_advice_far",
                f"The agreed advice for {year} is {tac:,.6g} t, where recent catches are "
                f"{catches.min():,.6g} to {catches.max():,.6g} t. Check that agreed_advice is "
                "this stock's, and in the unit of the catch.",
            )
