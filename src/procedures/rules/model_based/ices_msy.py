"""The ICES MSY advice rule."""

from typing import Literal, Self

import numpy as np

from mse import needs
from mse.data.advice import Advice
from mse.data.belief import Outlook
from mse.errors import InputError
from mse.numerics.arrays import Array, ratio
from mse.parts.registry import register
from mse.parts.settings import Count, NonNegative, Positive
from mse.reference_points.own_points import current_points
from mse.roles.rule import Background, Situation
from procedures.rules.model_based.f_rule import FRule


@register("ices_msy")
class IcesMsy(FRule):
    """F is `ftarget` above `btrigger`, and falls in proportion to SSB below it."""

    ftarget: NonNegative | None = None
    """The Fbar above the trigger (per year). Left out, it is Fmsy."""
    btrigger: NonNegative | None = None
    """The SSB below which F falls (t). Left out, it is MSY Btrigger."""
    blim: Positive | None = None
    """The limit SSB (t). Left out, it is the stock's Blim."""
    below_blim: Literal["linear", "closure", "rebuild"] = "linear"
    """Below Blim: carry on down the line; close; or cut F until next year's SSB reaches Blim."""
    ssb_year: Literal["advice_year", "data_year"] = "advice_year"
    """Whose SSB sets F: the advice year's forecast at spawning time, or the last estimate."""
    estimate_points: Count | Literal["never", "once"] = "never"
    """Whether the points left out come from the procedure's own assessment, in each replicate:
    never, once, or every so many years."""

    @property
    def needs(self) -> frozenset[str]:
        return super().needs | (
            set() if self.estimate_points == "never" else {needs.NUMBERS_AT_AGE}
        )

    def prepare(self, background: Background) -> Self:
        if self.estimate_points != "never":
            if None not in (self.ftarget, self.btrigger, self.blim):
                raise InputError(
                    "rule.estimate_points has nothing to estimate. Leave out rule.ftarget, "
                    "rule.btrigger or rule.blim."
                )
            return self.replace(advise=self.kind)
        find = background.reference_point
        rule = self.replace(
            ftarget=find("fmsy") if self.ftarget is None else self.ftarget,
            btrigger=find("btrigger") if self.btrigger is None else self.btrigger,
            blim=self.blim or find("blim"),
            advise=self.kind,
        )
        if self.below_blim != "linear" and 0 < (rule.btrigger or 0) < (rule.blim or 0):
            raise InputError(
                f"rule.btrigger ({rule.btrigger:,.0f}) is below rule.blim ({rule.blim:,.0f}). "
                "Raise the trigger or lower the limit."
            )
        return rule

    def decide(self, situation: Situation) -> Advice:
        points, factors = np.tile(self._points()[:, None], situation.data.size), {}
        if self.estimate_points != "never":
            interval = np.inf if isinstance(self.estimate_points, str) else self.estimate_points
            own = current_points(situation.memory, situation.belief, interval, self.blim)
            points = np.where(np.isnan(points), own, points)
            factors = dict(zip(("ftarget", "btrigger", "blim"), points, strict=True))
        ftarget, btrigger, blim = points
        if self.ssb_year == "data_year":
            ssb = situation.belief.latest("ssb")
        else:
            ssb = ssb_under_rule(situation.outlook, ftarget, btrigger)
        fbar = sloped(ssb, ftarget, btrigger)
        if self.below_blim == "closure":
            fbar = np.where(ssb < blim, 0.0, fbar)
        elif self.below_blim == "rebuild" and (ssb < blim).any():
            fbar = np.where(ssb < blim, _rebuilding_f(situation.outlook, fbar, blim), fbar)
        return self.advice_at(fbar, situation, {**factors, "ssb": ssb})

    def shape(self, ssb: Array) -> Array | None:
        if self.estimate_points != "never":
            return None
        ftarget, btrigger, blim = self._points()
        fbar = sloped(ssb, ftarget, btrigger)
        return np.where(ssb < blim, 0.0, fbar) if self.below_blim == "closure" else fbar

    def _points(self) -> Array:
        return np.array([self.ftarget, self.btrigger, self.blim], dtype=float)


def sloped(ssb: Array, ftarget: Array, btrigger: Array) -> Array:
    """The F that the rule gives at an SSB."""
    return ftarget * np.minimum(ratio(ssb, btrigger, otherwise=1.0), 1.0)


def ssb_under_rule(outlook: Outlook, ftarget: Array, btrigger: Array) -> Array:
    """SSB and F depend on each other if fishing comes before spawning, so iterate.

    Stopping only when nothing changes at all keeps a replicate independent of its block.
    """
    fbar = ftarget
    for _ in range(30):
        ssb = outlook.ssb(fbar)
        fbar, before = sloped(ssb, ftarget, btrigger), fbar
        if np.array_equal(fbar, before, equal_nan=True):
            break
    return ssb


def _rebuilding_f(outlook: Outlook, fbar: Array, blim: Array) -> Array:
    """The most F, up to `fbar`, that leaves Blim a year later; zero if none does."""
    low, high = np.where(outlook.ssb_after(fbar) >= blim, fbar, 0.0), fbar
    for _ in range(30):
        middle = (low + high) / 2
        enough = outlook.ssb_after(middle) >= blim
        low, high = np.where(enough, middle, low), np.where(enough, high, middle)
    return low
