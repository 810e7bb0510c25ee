"""A projection that settles where the stock has never been seen."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mse.checks.evidence import Evidence

_FACTOR = 1.5
_UPPER_FACTOR = 5.0  # Sound runs of stocks with spasmodic recruitment reach 3.5.
_RUN_OF_YEARS = 10
_SETTLING_YEARS = 5  # Before then a stock shows its start, and not where it settles.
_REMEDY = (
    "Try recent years alone, with operating_model.recruitment.years=[FIRST,LAST], or another "
    "operating_model.recruitment.curve. Give reference_points.blim too, or a derived one will move."
)
_REMEDY_IF_LOW = (
    "If the rule fishes it down, try a lower target; if it falls with no fishing, check "
    "operating_model.recruitment."
)
_REMEDY_WITHOUT_AGES = "Try other values of the operating model's productivity and capacity."


def beyond_history(evidence: Evidence) -> Iterator[str]:
    """The main period's median SSB or recruitment is 1.5 times outside the range of the past.

    Single year classes vary too much to bound a median, so recruitment is set against the medians
    of ten years running. A scenario is meant to change recruitment or to deplete the stock, so
    under one only a high SSB counts. A made-up past is no evidence of what a stock can do.
    The upper end of SSB's 90% range counts too, if it is five times the highest of the past.
    """
    early = evidence.spans[evidence.period].stop < _SETTLING_YEARS
    if early or evidence.unfished or evidence.made_up:
        return
    ssb, past = _settled(evidence, "ssb"), evidence.past_median("ssb")
    recruits, born = _settled(evidence, "recruits"), evidence.past_median("recruits")
    runs = np.median(sliding_window_view(born, min(_RUN_OF_YEARS, born.size)), axis=1)
    aged, found = bool(runs.min() > 0), []
    unit, again = evidence.cell.ssb_unit, "" if evidence.cell.spawning_output else " t"
    if ssb > _FACTOR * past.max():
        found.append(
            f"median SSB is {ssb:,.0f} {unit}, {ssb / past.max():.1f} times the highest in the "
            f"history ({past.max():,.0f}{again})"
        )
    elif ssb < past.min() / _FACTOR and not evidence.has_scenarios:
        found.append(
            f"median SSB is {ssb:,.0f} {unit}, {ssb / past.min():.0%} of the lowest in the history "
            f"({past.min():,.0f}{again})"
        )
    if aged and not evidence.has_scenarios:
        if recruits > _FACTOR * runs.max():
            found.append(f"recruitment is {recruits / runs.max():.1f} times its best decade's")
        elif recruits < runs.min() / _FACTOR:
            found.append(f"recruitment is {recruits / runs.min():.0%} of its worst decade's")
        elif found:
            found.append(f"recruitment is {recruits / runs[-1]:.1f} times its last decade's")
    remedy = _REMEDY if aged else _REMEDY_WITHOUT_AGES
    remedies = [_REMEDY_IF_LOW if ssb < past.min() else remedy] if found else []
    if (upper := _settled(evidence, "ssb", 0.95)) > _UPPER_FACTOR * past.max():
        found.append(
            f"SSB is over {upper:,.0f} {unit} in one year of 20, which is {upper / past.max():.0f} "
            "times the highest in the history"
        )
        remedies += _wide_recruitment(evidence) if aged else ()
    if found:
        years = evidence.paths.years[evidence.spans[evidence.period]]
        span = f"From {years[0]} to {years[-1]}" if years.size > 1 else f"In {years[0]}"
        yield (
            f"{span}, {', and '.join(found)}. No data show how the stock behaves there, so catch "
            f"and risk rest on an extrapolation. {' '.join(remedies) or remedy}"
        )


def _wide_recruitment(evidence: Evidence) -> Iterator[str]:
    """Why the upper range is so high, if that is the scatter of year classes."""
    born, high = evidence.past_median("recruits"), _settled(evidence, "recruits", 0.95)
    low, usual = (_settled(evidence, "recruits", share) for share in (0.05, 0.5))
    if usual < born.max() < high and low > 0:
        yield (
            f"The upper range comes from the scatter of recruitment: 90% of year classes span a "
            f"factor of {high / low:,.0f}, and one in 20 is over {high / born.max():.1f} times the "
            "largest seen. Set operating_model.recruitment.sd, or compare with "
            "operating_model.recruitment.curve=kernel, which draws only past year classes."
        )


def _settled(evidence: Evidence, name: str, quantile: float = 0.5) -> float:
    values = evidence.paths.series[name][:, evidence.spans[evidence.period]]
    return float(np.quantile(values, quantile))
