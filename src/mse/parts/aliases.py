"""Other keys for a setting, so that a released key works after a better one replaces it."""

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel

from mse.notes import note

Aliases = Mapping[str, str]
"""Each alias with its setting's key. That may be dotted, or several keys with spaces between."""


def resolve_aliases(values: Mapping[str, Any], aliases: Aliases) -> dict[str, Any]:
    """Plain settings under their own keys.

    Of two keys for one setting the later holds, with a note, so that a command line can use either
    to override a file that has the other.
    """
    resolved: dict[str, Any] = {}
    typed: dict[str, tuple[str, Any]] = {}
    nested = {key.partition(".")[0] for key in aliases.values() if "." in key}
    for key, value in values.items():
        targets = dict.fromkeys(
            aliases.get(key, key).split(" ") if key in aliases else [key], value
        )
        if key in nested and isinstance(value, Mapping | BaseModel):
            targets = {f"{key}.{inner}": each for inner, each in _given(value).items()}
        for target, each in targets.items():
            word = key if key in aliases else target
            if target in typed and typed[target][1] != each:
                note(f"{typed[target][0]} and {word} set the same thing. {word}={each} holds.")
            typed[target] = word, each
            head, dot, inner = (
                target.partition(".") if key in aliases or key in nested else (key, "", "")
            )
            resolved[head] = {**_given(resolved.get(head)), inner: each} if dot else each
    return resolved


def _given(value: Any) -> Mapping[str, Any]:
    if isinstance(value, BaseModel):
        return {key: getattr(value, key) for key in value.model_fields_set}
    return value if isinstance(value, Mapping) else {}
