"""A Blim or Btrigger that was given, and does not suit the stock."""

from collections.abc import Iterator

import numpy as np

from mse.checks.evidence import Evidence
from mse.reference_points.far_points import far_from_the_past
from mse.store.identity import flatten

_HARDLY_EVER = 0.05
_SETTLING_YEARS = 10


def point_far(evidence: Evidence) -> Iterator[str]:
    """A given point is far outside the SSB of a real past."""
    if evidence.made_up:
        return
    blim = evidence.blim
    if blim == evidence.settings.blim or _is_given(evidence, "blim", blim):
        yield from filter(None, [_far(evidence, "blim", blim)])
    # A grid may reach far up, so there a trigger counts only if the stock never gets to it.
    trigger = _trigger(evidence)
    if trigger and not (_is_swept(evidence) and _reaches(evidence, trigger)):
        yield from filter(None, [_far(evidence, "btrigger", trigger)])


def below_trigger(evidence: Evidence) -> Iterator[str]:
    """A rule passes, but the stock stays below its trigger, so its target was hardly tried."""
    if evidence.made_up or evidence.has_scenarios or _is_swept(evidence):
        return
    trigger, period = _trigger(evidence), evidence.period
    if not trigger or _reaches(evidence, trigger) or period in evidence.undecided:
        return
    span, series = evidence.spans[period], evidence.paths.series
    # A stock that is still rebuilding may yet get there.
    if span.stop < _SETTLING_YEARS:
        return
    if evidence.estimates[period, "risk3"].value <= evidence.settings.risk_limit:
        years, below = evidence.paths.years[span], np.mean(series["ssb"][:, span] < trigger)
        yield (
            f"From {years[0]} to {years[-1]}, SSB is below the Btrigger of {trigger:,.0f} "
            f"{evidence.cell.ssb_unit} in {below:.0%} of years, "
            f"and the median F is {np.median(series['fbar'][:, span]):.3g}. The rule's target is "
            "hardly ever applied, so the run does not show that it is safe. Check the Btrigger, "
            "and quote the target only with it."
        )


def _far(evidence: Evidence, name: str, value: float) -> str:
    return far_from_the_past(name, value, evidence.past_median("ssb"), evidence.cell.ssb_unit)


def _trigger(evidence: Evidence) -> float | None:
    """The rule's Btrigger, if it was given, and is on the scale of the true SSB."""
    cell, stock = evidence.cell, evidence.stock
    settings = flatten(cell.resolved.get(stock, {}))
    follows_ssb = settings.get("procedure.rule.stock_size", "ssb") == "ssb"
    if stock in cell.own_scale or not follows_ssb or evidence.unfished:
        return None
    value = settings.get("procedure.rule.btrigger")
    given = isinstance(value, int | float) and _is_given(evidence, "btrigger", value)
    return value if given else None


def _is_given(evidence: Evidence, name: str, value: float) -> bool:
    settings = flatten(evidence.cell.config)
    return any(key.endswith(f".{name}") and own == value for key, own in settings.items())


def _is_swept(evidence: Evidence) -> bool:
    return any(key.endswith("btrigger") for key in evidence.cell.labels)


def _reaches(evidence: Evidence, trigger: float) -> bool:
    ssb = evidence.paths.series["ssb"][:, evidence.spans[evidence.period]]
    return bool(np.mean(ssb >= trigger) >= _HARDLY_EVER)
