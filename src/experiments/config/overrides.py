"""Hydra's `key=value` grammar and OmegaConf's interpolation. No other module knows either."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Glob, IntervalSweep, QuotedString
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from mse.errors import InputError
from mse.size_limits import LIMITS, check_size


@dataclass(frozen=True)
class Override:
    """One setting. It has one value, or several if `swept`, or none if it removes the key."""

    key: str
    values: tuple[Any, ...]
    swept: bool = False


def parse_override(word: str, options: Callable[[str], Iterable[str]]) -> Override:
    """`options` lists the names that `glob` can match for a key. An interval becomes 101 values."""
    key, equals, text = word.partition("=")
    if key.startswith("~"):
        return Override(key[1:], ())
    key = key.lstrip("+").strip()
    if not equals or not key:
        raise InputError(f"'{word}' is not a setting. Write key=value, such as rule.ftarget=0.2.")
    values: list[Any]
    try:
        # Our keys may hold the names of surveys, which Hydra's grammar would not take.
        parsed = OverridesParser.create().parse_override(f"key={text}")
        value = parsed.value()
        if isinstance(value, Glob):
            values = value.filter(sorted(options(key)))
        elif isinstance(value, IntervalSweep):
            low, high = float(value.start or 0), float(value.end or 0)
            values = [float(f"{low + (high - low) * step / 100:.10g}") for step in range(101)]
        elif parsed.is_sweep_override():
            values = list(islice(parsed.sweep_iterator(), LIMITS["cells"] + 1))
            if parsed.is_range_sweep():  # Its sums give such values as 0.30000000000000004.
                values = [float(f"{x:.12g}") if isinstance(x, float) else x for x in values]
        else:
            return Override(key, (_plain(value),))
    except (HydraException, ValueError, ArithmeticError):
        if re.search(r"""[\[\]{},'"]|^\w+\(""", text):
            raise InputError(
                f"{key}: cannot read '{text}'. Check its brackets, and put a name with unusual "
                f"characters in quotes: '{key}=[\"a name\"]'."
            ) from None
        return Override(key, (text,))  # A path or name with characters outside Hydra's grammar.
    check_size(key, len(values), "cells")
    if not values:
        raise InputError(f"{key}: '{text}' gives no values. Correct it.")
    return Override(key, tuple(map(_plain, values)), swept=True)


def interpolate(values: dict[str, Any]) -> dict[str, Any]:
    """Replace each `${key}` by that setting. Resolvers can read the environment, so are refused."""
    text = repr(values)
    if "${" not in text:
        return values
    if found := re.search(r"\$\{[^}]*[:$][^}]*\}", text):
        raise InputError(
            f"'{found[0]}' is not allowed. Only another setting can be named, as ${{key}}."
        )
    try:
        resolved: Any = OmegaConf.to_container(OmegaConf.create(values), resolve=True)
    except (OmegaConfBaseException, RecursionError) as error:
        key = getattr(error, "full_key", "") or "A setting"
        raise InputError(
            f"{key}: {str(error).splitlines()[0]}. Name a setting that is given."
        ) from None
    return dict(resolved)


def _plain(value: Any) -> Any:
    if isinstance(value, QuotedString):
        return value.text
    if isinstance(value, Mapping):
        return {str(_plain(key)): _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, list) else value
