"""Discards that were not counted, raised from the landings."""

import numpy as np

from mse.formats.assembly.faults import where
from mse.notes import note
from mse.numerics.arrays import Array, ratio

_NEAREST_YEARS = 3
_LEAST_SHARE = 0.1
"""Raising from a smaller share landed would multiply the noise in a few landed fish."""


def uncounted(discards: Array) -> Array:
    """The blanks in (replicate, year, age) that come after the first year with discards."""
    started = np.logical_or.accumulate((discards > 0).any(axis=2, keepdims=True), axis=1)
    blank: Array = np.isnan(discards) & started
    return blank


def complete_discards(
    landings: Array, discards: Array, what: str, years: range, ages: range | None
) -> Array:
    """Discards with no blanks, (replicate, year, age), and notes on them that start with `what`.

    Years before the first discards have none: working groups file a series that starts late with
    blanks or zeros, and assess the landings alone in those years.
    """
    landings, discards = np.broadcast_arrays(landings, discards)
    gaps, filled = uncounted(discards), np.nan_to_num(discards)
    fished = np.asarray((landings > 0).any(axis=2))
    for at in np.flatnonzero(gaps.any(axis=(0, 2))):
        raised = _raised(landings, discards, int(at)) * fished[:, at, None]
        filled[:, at] = np.where(gaps[:, at], raised, filled[:, at])

    if (cells := gaps & (filled > 0)).any():
        note(
            f"{what} is missing ({where(cells, years, ages)}). It is estimated from the share "
            f"landed and the discards in the {_NEAREST_YEARS} nearest years. Give 0 for none."
        )
    if (cells := np.isnan(discards) & (filled == 0)).any():
        note(f"{what} is missing ({where(cells, years, ages)}). It is taken as zero.")
    if (some := (filled > 0).any(axis=2)).any() and (none := fished & ~some).any():
        note(
            f"{what} is zero throughout some years ({where(none[..., None], years, None)}) but not "
            "in others. The catch of those years is the landings alone."
        )
    return filled


def _raised(landings: Array, discards: Array, at: int) -> Array:
    """The discards of one year, (replicate, age), from the nearest years with a known catch."""
    nearest = np.argsort(np.abs(np.arange(discards.shape[1]) - at), kind="stable")
    landed, discarded = landings[:, nearest], discards[:, nearest]
    known = (landed + discarded > 0) & (discarded > 0).any(axis=2, keepdims=True)
    used = known & (known.cumsum(axis=1) <= _NEAREST_YEARS)
    landed, discarded = (
        ratio(np.where(used, x, 0.0).sum(axis=1), used.sum(axis=1), 0.0)
        for x in (landed, discarded)
    )
    in_proportion = np.nan_to_num(landings[:, at]) * ratio(discarded, landed, 0.0)
    return np.where(landed >= _LEAST_SHARE * (landed + discarded), in_proportion, discarded)
