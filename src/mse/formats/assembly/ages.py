"""Choosing a stock's ages, and joining the oldest in a plus group (Darby and Flatman 1994)."""

import numpy as np

from mse.data.ages import Ages
from mse.formats.assembly.completion import Tables, held
from mse.formats.assembly.surveys import named_surveys
from mse.formats.raw import NUMBERS, RawStock
from mse.formats.selection import Selection, within
from mse.notes import note
from mse.numerics.arrays import Array, finite_mean, ratio, total

_FEWEST_TRUE_AGES = 3
_ROUNDING = 0.005
_AGES_BEYOND_SURVEYS = 2  # Files whose plus group is this near the surveys are taken as they are.


def choose_ages(
    raw: RawStock, choice: Selection, available: range, source: str, tables: Tables
) -> Ages:
    """The ages, plus group and Fbar range: the user's, or else the files', or else ours."""
    span = within(available, choice.ages, "ages", source)
    first, last = span[0], span[-1]
    plus_group = raw.plus_group if choice.plus_group is None else choice.plus_group
    unset = plus_group is None
    if plus_group is None:
        plus_group = last < available[-1] or not _oldest_are_one_cohort(tables)
    fbar = choice.fbar_ages or raw.fbar_ages
    free = not (choice.ages or raw.as_filed)
    if plus_group and free and "catch_n" in tables and "stock_n" not in tables:
        youngest = max(first + _FEWEST_TRUE_AGES, fbar[1] if fbar else 0)
        surveyed = [each.ages[1] for each in named_surveys(raw.surveys, choice) if each.ages]
        last = _safe_plus_group(tables["catch_n"][0], span, youngest, max(surveyed, default=last))
    if fbar is None:
        fbar = (
            (first + 2, last - 2) if last - first >= 5 else (first, max(last - plus_group, first))
        )
        note(f"Fbar is taken over ages {fbar[0]} to {fbar[1]}. Set stock.fbar_ages to change that.")
    if unset and last == available[-1]:
        note(
            f"The files do not say whether age {last} is a plus group. It is taken to be one. "
            "Set stock.plus_group=false if it is not."
            if plus_group
            else f"The files' numbers at age {last} are the survivors of one age alone, so it is "
            "taken as no plus group. Set stock.plus_group=true if it is one."
        )
    within(range(first, last + 1), fbar, "fbar_ages", "the stock")
    return Ages(first, last, plus_group, fbar)


def _oldest_are_one_cohort(tables: Tables) -> bool:
    """Whether an assessment's last age is plainly the survivors of the age before, and no more."""
    if "stock_n" not in tables or min(tables["stock_n"].shape[1:]) < 2:
        return False
    n = tables["stock_n"][0, :, -2:]
    left = (n * np.exp(-tables["f"][0, :, -2:] - tables["m"][0, : len(n), -2:]))[:-1]
    alone, together = (np.abs(ratio(x, n[1:, 1], 2.0) - 1) for x in (left[:, 0], total(left)))
    return bool(np.median(alone) < min(_ROUNDING, np.median(together) / 10))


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


def weightless_ages(tables: Tables, available: range, ages: Ages) -> list[int]:
    """The chosen ages whose fish are caught or spawn, but have no weight in any year."""

    def ever(name: str) -> Array:
        return np.any(tables.get(name, np.zeros((1, 1, 1))) > 0, axis=(0, 1))

    age = np.array(available)
    caught = ever("catch_n") | (ever("f") & ever("stock_n"))
    counted = (age <= ages.last) | (ages.plus_group & (caught | ever("stock_n")))
    lacking = (ever("maturity") & ~ever("stock_wt")) | (
        caught & ~ever("landings_wt") & ~ever("discards_wt")
    )
    return [int(each) for each in age[lacking & counted & (age >= ages.first)]]


def grouped(tables: Tables, available: range, ages: Ages) -> Tables:
    """Cut to the chosen ages. A younger plus group sums numbers, and averages the rest by them."""
    return _grouped(tables, tables, available, ages)


def grouped_masks(absent: Tables, tables: Tables, available: range, ages: Ages) -> Tables:
    """The masks for `grouped` tables. A plus group's value is absent if most of its fish's are."""
    shares = _grouped({k: x.astype(float) for k, x in absent.items()}, tables, available, ages)
    return {name: share > 0.5 for name, share in shares.items() if (share > 0.5).any()}


def _grouped(values: Tables, tables: Tables, available: range, ages: Ages) -> Tables:
    start, plus = ages.first - available.start, ages.last - available.start
    cut = {name: table[:, :, start : plus + 1].copy() for name, table in values.items()}
    if not ages.plus_group or ages.last == available[-1]:
        return cut
    weights = _weights_of_ages({name: table[:, :, plus:] for name, table in tables.items()})
    for name, whole in values.items():
        table = whole[:, :, plus:]
        if name in NUMBERS:
            group = total(table)
        else:
            by = _with_usual_mix(weights[name][:, : table.shape[1]])
            if name.endswith("_wt"):  # A zero is the weight of no fish, whatever the usual mix.
                own = weights[name][:, : table.shape[1]]
                by = np.where((own == 0) & (tables[name][:, :, plus:] == 0), 0.0, by)
            # Averaging the departures from the first age leaves a constant exactly as it is.
            group = table[..., 0] + ratio(total(by * (table - table[..., :1])), total(by), 0.0)
        cut[name] = np.repeat(cut[name], len(group) // len(cut[name]), axis=0)
        cut[name][:, :, -1] = group
    return cut


def _with_usual_mix(numbers: Array) -> Array:
    """Numbers at age, in which a year with none has the mean shares of the other years."""
    fish = total(numbers)[..., None]
    usual = np.nan_to_num(finite_mean(ratio(numbers, fish), axis=1))
    return np.where(fish > 0, numbers, usual[:, None])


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
