"""Limits that wrap any rule: on change, on the catch itself, and banking and borrowing."""

from collections.abc import Callable
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import BeforeValidator

from mse import needs
from mse.data.advice import AdviceKind
from mse.errors import InputError
from mse.numerics.arrays import Array, ratio
from mse.parts.settings import (
    NonNegative,
    Positive,
    Prepared,
    Relative,
    Settings,
    Share,
    one_or_more,
)
from mse.roles.rule import Background
from procedures.suspension import Prospects, Suspension


class Limits(Settings):
    """Applied to the rule's advice in this order: change, bounds, banking and borrowing."""

    safeguards: ClassVar = frozenset(
        {
            "max_up",
            "max_down",
            "min_change",
            "lifted_below",
            "sliding",
            "min_catch",
            "max_catch",
            "suspended_when",
        }
    )

    max_up: Relative | None = None
    """The largest rise from the last advice, as a share of it. It does not apply after zero."""
    max_down: Share | None = None
    """The largest fall from the last advice, as a share of it."""
    min_change: Share | None = None
    """The least change that is made, as a share of the last advice. A smaller one leaves it be."""
    lifted_below: Positive | Literal["btrigger", "blim"] | None = None
    """The stock size (t, or index units) below which change is free."""
    sliding: bool = False
    """Whether the change limits widen in proportion below `lifted_below`, instead of ending."""
    min_catch: NonNegative | None = None
    """The least advice (t), even where the rule would close the fishery."""
    max_catch: Positive | None = None
    """The greatest advice (t)."""
    banking: Share = 0.0
    """The share of a year's TAC that may be carried into the next."""
    borrowing: Share = 0.0
    """The share of a year's TAC that may be taken in advance, and repaid in the next."""
    flexibility: Literal["smooth", "alternate"] = "smooth"
    """Whether the fleet banks and borrows to steady its catch, or does each in turn in full."""
    suspended_when: Annotated[tuple[Suspension, ...], BeforeValidator(one_or_more)] | None = None
    """The states in any of which there is no new banking or borrowing, such as {ssb_below: blim};
    [] for none. Left out, it is a stock below `lifted_below`."""

    @property
    def in_weight(self) -> bool:
        """Whether any limit makes sense only for advice in tonnes."""
        bounded = self.min_catch is not None or self.max_catch is not None
        return bounded or self.flexible

    @property
    def flexible(self) -> bool:
        """Whether quota can move between years."""
        return self.banking > 0 or self.borrowing > 0

    def prepare(self, kind: AdviceKind, background: Background) -> "Limits":
        """Refuse limits that could have no effect, and find a named trigger."""
        if self.in_weight and kind not in ("catch", "landings"):
            raise InputError(
                f"limits: bounds on the catch, banking and borrowing need advice in tonnes, but "
                f"the rule advises {kind}. Set rule.advise=catch, or drop those limits."
            )
        if (self.min_catch or 0) > (self.max_catch or np.inf):
            raise InputError("limits.min_catch is above limits.max_catch. Swap or correct them.")
        limits = self._with_suspensions(background)
        if self.lifted_below is None:
            if self.sliding:
                raise InputError("limits.sliding needs a trigger. Set limits.lifted_below.")
            return limits
        suspends = self.flexible and self.suspended_when is None
        if self.max_up is None and self.max_down is None and not (self.min_change or suspends):
            raise InputError("limits.lifted_below has nothing to lift. Set max_up or max_down.")
        _require_stock_size("limits.lifted_below", self.lifted_below, background)
        trigger = self.lifted_below
        if isinstance(trigger, str):
            trigger = background.reference_point(trigger)
        return limits._filled(PreparedLimits, lifted_below=trigger)

    def _with_suspensions(self, background: Background) -> "Limits":
        if self.suspended_when is None:
            return self
        key = "limits.suspended_when"
        if not self.flexible:
            raise InputError(f"{key} has nothing to suspend. Set limits.banking or borrowing.")
        for each in self.suspended_when:
            if each.forecasts:
                fix = "Choose another assessment, or keep to ssb_below."
                needs.require(key, {needs.FORECAST}, background.belief_gives, "the assessment", fix)
            if each.ssb_below is not None:
                _require_stock_size(key, each.ssb_below, background)
        find = background.reference_point
        return self.replace(suspended_when=[x.with_points(find) for x in self.suspended_when])

    def relative_size(self, stock_size: Callable[[], Array], size: int) -> Array:
        """Stock size over the trigger, at most 1; with no trigger, 1: (replicate,)."""
        if self.lifted_below is None:
            return np.ones(size)
        return self._filled(PreparedLimits).relative_size(stock_size, size)

    def constrain(self, value: Array, last: Array, relative_size: Array) -> Array:
        """The advice after the limits on change and the bounds. Arrays are (replicate,)."""
        # The floor is multiplied by this and the ceiling divided, so zero lifts both.
        scale = relative_size if self.sliding else np.floor(relative_size)
        if self.min_change:
            value = np.where(np.abs(value - last) < self.min_change * last * scale, last, value)
        if self.max_down is not None:
            value = np.maximum(value, last * (1 - self.max_down) * scale)
        if self.max_up is not None:
            # Any share of zero is zero, so a closed fishery could otherwise never reopen.
            ceiling = ratio(last * (1 + self.max_up), np.where(last > 0, scale, 0.0), np.inf)
            value = np.minimum(value, ceiling)
        return np.clip(value, self.min_catch or 0.0, self.max_catch or np.inf)

    def suspended(self, relative_size: Array, prospects: Prospects) -> Array:
        """Where there is no new banking or borrowing: (replicate,)."""
        if self.suspended_when is None:
            return relative_size < 1
        never = np.zeros(relative_size.shape, bool)
        return np.any([never, *(each.holds(prospects) for each in self.suspended_when)], axis=0)

    def bank_and_borrow(
        self, tac: Array, balance: Array, last_quota: Array, suspended: Array, year: int
    ) -> tuple[Array, Array]:
        """The quota that is fished, and the balance carried on: positive if banked.

        Quota plus the new balance always equals the TAC plus the old one, so what is owed or saved
        is settled even where it is `suspended`. Arrays are (replicate,), and `year` counts from 0
        in the first year of management.
        """
        available = tac + balance
        allowed = np.where(suspended, 0.0, tac)
        least, most = available - self.banking * allowed, available + self.borrowing * allowed
        if self.flexibility == "smooth":
            quota = np.clip(last_quota, least, most)
        else:
            quota = most if year % 2 else least
        quota = np.maximum(quota, 0.0)
        return quota, available - quota


def _require_stock_size(key: str, trigger: float | str, background: Background) -> None:
    if isinstance(trigger, str) or needs.SMOOTHED_INDEX not in background.belief_gives:
        needs.require(
            key,
            {needs.STOCK_SIZE},
            background.belief_gives,
            "the assessment",
            "Choose another assessment, or with an index give the trigger as a number.",
        )


class PreparedLimits(Limits, Prepared):
    """Limits that are lifted below a known stock size. Those with no trigger need no preparing."""

    lifted_below: Positive

    def relative_size(self, stock_size: Callable[[], Array], size: int) -> Array:
        return np.fmin(stock_size() / self.lifted_below, 1.0)
