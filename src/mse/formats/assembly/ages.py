"""Choosing a stock's ages, and joining the oldest in a plus group (Darby and Flatman 1994)."""

import numpy as np

from mse.data.ages import Ages
from mse.formats.assembly.completion import Tables, held
from mse.formats.assembly.surveys import named_surveys
from mse.formats.raw import NUMBERS, RawStock
from mse.formats.selection import Selection, within
from mse.notes import note
from mse.numerics.arrays import Array, ratio, total

_FEWEST_TRUE_AGES = 3
_AGES_BEYOND_SURVEYS = 2  # Files whose plus group is this near the surveys are taken as they are.


def choose_ages(
    raw: RawStock, choice: Selection, available: range, source: str, tables: Tables
) -> Ages:
    """The ages, plus group and Fbar range: the user's, or else the files', or else ours."""
    span = within(available, choice.ages, "ages", source)
    first, last = span[0], span[-1]
    plus_group = raw.plus_group is not False if choice.plus_group is None else choice.plus_group
    fbar = choice.fbar_ages or raw.fbar_ages
    if plus_group and not choice.ages and "catch_n" in tables and "stock_n" not in tables:
        youngest = max(first + _FEWEST_TRUE_AGES, fbar[1] if fbar else 0)
        surveyed = [each.ages[1] for each in named_surveys(raw.surveys, choice) if each.ages]
        last = _safe_plus_group(tables["catch_n"][0], span, youngest, max(surveyed, default=last))
    if fbar is None:
        fbar = (
            (first + 2, last - 2) if last - first >= 5 else (first, max(last - plus_group, first))
        )
        note(f"Fbar is taken over ages {fbar[0]} to {fbar[1]}. Set stock.fbar_ages to change that.")
    within(range(first, last + 1), fbar, "fbar_ages", "the stock")
    return Ages(first, last, plus_group, fbar)


def _safe_plus_group(catch_n: Array, ages: range, youngest: int, surveyed: int) -> int:
    """The oldest plus group near the surveys' ages that has no zero catch at the age below it.

    It stays above `youngest` if it can. Years in which the fishery was closed do not count.
    """
    fished = (catch_n > 0).any(axis=1)
    has_zero = dict(zip(ages, (catch_n[fished] == 0).any(axis=0), strict=True))
    informed = ages[-1]
    if informed > surveyed + _AGES_BEYOND_SURVEYS:
        informed = min(max(surveyed + 1, youngest + 1), informed)
    safe = max((x for x in range(youngest, informed + 1) if not has_zero[x - 1]), default=informed)
    if safe < ages[-1]:
        reason = "zero catches at the oldest true age wreck a VPA"
        if safe == informed:
            reason = "no survey informs older ages, so a tuned VPA drifts there"
        note(
            f"The plus group is lowered from {ages[-1]} to {safe}, because {reason}. Set "
            "stock.ages to choose it yourself."
        )
    return safe


def grouped(tables: Tables, available: range, ages: Ages) -> Tables:
    """Cut to the chosen ages. A younger plus group sums numbers, and averages the rest by them."""
    start, plus = ages.first - available.start, ages.last - available.start
    cut = {name: table[:, :, start : plus + 1].copy() for name, table in tables.items()}
    if not ages.plus_group or ages.last == available[-1]:
        return cut
    older = {name: table[:, :, plus:] for name, table in tables.items()}
    weights = _weights_of_ages(older)
    for name, table in older.items():
        if name in NUMBERS:
            group = total(table)
        else:
            by = weights[name][:, : table.shape[1]]
            # Averaging the departures from the first age leaves a constant exactly as it is.
            group = table[..., 0] + ratio(total(by * (table - table[..., :1])), total(by), 0.0)
        cut[name] = np.repeat(cut[name], len(group) // len(cut[name]), axis=0)
        cut[name][:, :, -1] = group
    return cut


def _weights_of_ages(tables: Tables) -> Tables:
    """The numbers by which each quantity is averaged: those that it describes, or the nearest."""
    even = np.ones_like(tables["m"])
    n_years = even.shape[1]
    caught = held(np.nan_to_num(tables.get("catch_n", tables.get("stock_n", even))), n_years)
    alive = held(tables["stock_n"], n_years) if "stock_n" in tables else caught
    landed = tables["landed_fraction"]
    return dict.fromkeys(tables, alive) | {
        "landed_fraction": caught,
        "landings_wt": caught * landed,
        "discards_wt": caught * (1 - landed),
    }
