"""How figures look, and what keys are called in front of a reader."""

import re
from collections.abc import Iterable

from mse.report.words import GROUPS, NAMES, UNSAID_GROUPS, WARNINGS, WORDS

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
"""From Okabe and Ito's palette, which colour-blind readers can tell apart."""
DASHES = ((), (6, 2), (2, 2), (8, 2, 2, 2), (10, 3), (1, 3))
DARK, GREY, LIGHT = "#222222", "#666666", "#BBBBBB"

CATCH = "Catch is all the fish that are killed, with any discards and anything undeclared."

_LABELS = {
    "catch_difference": "Difference in catch (t)",
    "risk3_difference": "Difference in risk 3",
    "catch_p05": "Catch, 5th percentile (t)",
    "ssb": "SSB",
    "fbar": "Mean F",
    "f": "F",
    "m": "M",
    "se": "SE",
    "sd": "SD",
    "cv": "CV",
    "mc_se": "Monte Carlo error",
    "stock_n": "Numbers",
    "btrigger": "Btrigger",
    "msy": "MSY",
    "tac": "TAC",
    "f01": "F0.1",
    "risk1": "Risk 1",
    "risk2": "Risk 2",
    "risk3": "Risk 3",
    "area_risk3": "Risk 3 of the worst area",
    "risk_loss": "Years with a loss",
    "profit_mean": "Mean profit",
    "depletion_median": "SSB / unfished SSB",
    "effort_median": "Effort",
    "landings_mean": "Mean landings (t)",
    "risk3_bias": "Upward bias of risk 3",
    "catch_median": "Catch (t)",
    "catch_mean": "Mean catch (t)",
    "landings_median": "Landings (t)",
    "ssb_median": "SSB (t)",
    "fbar_median": "Mean F",
    "catch_change": "Yearly change in catch",
    "catch_variability": "Catch variability",
    "risk_collapse": "Years collapsed",
    "closures": "Years closed",
    "negligible_advice": "Years closed or nearly",
    "ssb_over_bmsy": "SSB / Bmsy",
    "ssb_over_b0": "SSB / B0",
    "lowest_ssb_over_b0": "Lowest SSB / B0",
    "above_20pct_b0": "Years above 20% of B0",
    "above_bmsy": "Years at or above Bmsy",
    "below_fmsy": "Years at or below Fmsy",
    "ever_below_40pct_bmsy": "Ever below 40% of Bmsy",
    "kobe_green_final": "Kobe green in the last year",
    "f_over_fmsy": "F / Fmsy",
    "catch_over_msy": "Catch / MSY",
    "ssb_error_bias": "Bias of log SSB",
    "ssb_error_sd": "Spread of log SSB error",
    "short": "Short term",
    "medium": "Medium term",
    "long": "Long term",
    "all": "All years",
}
_LEVELS = {"mean": "mean", "p05": "percentile 5", "median": "median", "p95": "percentile 95"}
SHARES = (
    "risk",
    "area_risk",
    "depletion_median",
    "closures",
    "negligible_advice",
    "collapse",
    "catch_change",
    "catch_variability",
    "kobe",
    "above_",
    "below_fmsy",
    "ever_below",
    "recovered",
    "without_msy",
)


def label(key: object, spawning_output: bool = False) -> str:
    """A key in words. With `spawning_output`, SSB is in a model's own unit."""
    text = str(key)
    if spawning_output and text.startswith("ssb_") and text[4:] in _LEVELS:
        return "Spawning output" + f", {_LEVELS[text[4:]]}" * (text != "ssb_median")
    statistic, comma, part = text.partition(", ")
    if comma and statistic in _LABELS:
        return f"{_LABELS[statistic]}, {part}"
    if text.endswith("_mc_se"):
        return f"{label(text.removesuffix('_mc_se'))}: Monte Carlo error"
    if text in _LABELS or text in NAMES:
        return _LABELS.get(text) or NAMES[text]
    if "." in text and " " not in text and text.partition(".")[0] in GROUPS:
        *groups, last = text.split(".")
        within = [x.replace("_", " ") for x in groups if x not in UNSAID_GROUPS]
        return ", ".join([label(last), *within[::-1]])
    if not text.replace("_", "").isalnum() or not text.islower():
        return text
    words = in_words(text)
    if "/" not in words and any(f" over {x}" in words for x in ("Bmsy", "Fmsy", "MSY", "SSB")):
        words = words.replace(" over ", " / ")
    return words[0].upper() + words[1:]


def in_words(key: str) -> str:
    """A key as it stands within a sentence, such as `ICES MSY` or `two over three`."""
    named = NAMES.get(key, "")
    is_name = named.lower().replace("-", " ") == key.replace("_", " ")
    return named if is_name else " ".join(map(_word, key.split("_")))


def setting_words(steps: Iterable[str]) -> str:
    """The steps of a setting's key within a sentence, such as `largest rise in advice`."""
    words = []
    for step in steps:
        named = NAMES.get(step, "")
        is_phrase = named.partition(" ")[0].istitle() and in_words(step) != named
        symbol = named.partition(" ")[0].lower() in WORDS
        words.append(named[0].lower() + named[1:] if is_phrase and not symbol else in_words(step))
    return " ".join(words)


def counted(count: int, noun: str) -> str:
    """Such as `1 replicate` or `1,000 replicates`."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _word(word: str) -> str:
    if match := re.fullmatch(r"p(\d\d)", word):
        return f"percentile {int(match[1])}"
    if match := re.fullmatch(r"fspr(\d+)", word):
        return f"F{match[1]}%SPR"
    return WORDS.get(word, word)


def name_text(value: str) -> str:
    """A table's entry in words if it is a key, and otherwise as it is."""
    if value in _LABELS or value in NAMES or _word(value) != value:
        return label(value)
    if rule := re.fullmatch(r"Rule: ([a-z0-9_]+)", value):
        return f"Rule: {in_words(rule[1])}"
    if re.fullmatch(r"[a-z][a-z0-9]*(_[a-z0-9]+)+", value):
        return label(value)
    # Short words are symbols, and SPiCT's parameters are typed as it spells them.
    plain = re.match(r"(?!log)[a-z]{3,}( |$)", value) and value not in ("rfb", "chr")
    return value[0].upper() + value[1:] if plain else value


def warning_title(check: str) -> str:
    """What a check has found, in a few words."""
    return WARNINGS.get(check) or label(check)


def some(names: Iterable[str], most: int) -> str:
    """A list in words. Names may hold commas of their own."""
    names = list(names)
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1} more"]
    if any("," in name for name in names):
        return "; ".join(names)
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def statistic_of(column: object) -> str:
    """The statistic of a study that a column, such as `risk3, north`, holds; or else nothing."""
    key = str(column).partition(", ")[0]
    return key if key.removesuffix("_mc_se") in _LABELS else ""


def period_text(name: str, years: tuple[int, int]) -> str:
    """A period with its first and last years."""
    return f"{label(name)} ({years_text(years)})"


def years_text(years: tuple[int, int]) -> str:
    """A first and a last year."""
    first, last = years
    return str(first) if first == last else f"{first} to {last}"


def period_words(name: str) -> str:
    """A period as it stands within a sentence."""
    if name in ("short", "medium", "long"):
        return f"the {name} term"
    return "the whole projection" if name == "all" else f"the period {name!r}"


def figure_text(value: object, statistic: str = "") -> str:
    """A number for reading: shares as percentages, and otherwise three or more digits."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    if value != value:
        return ""
    if statistic.startswith(SHARES):
        return f"{value:.1%}"
    return (
        f"{value:,.0f}"
        if 1000 <= abs(value) < 1e15
        else f"{value:.3g}"
        if abs(value) < 999
        else f"{value:.4g}"
    )
