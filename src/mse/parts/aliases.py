"""Other keys for a setting, so that a released key works after a better one replaces it."""

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel

from mse.notes import note

Aliases = Mapping[str, str]
"""Each alias with its setting's key. That may be dotted, or several keys with spaces between."""

DottedAliases = Mapping[str, tuple[str, ...]]
"""The aliases within nested settings, outermost first, with the dotted keys that each sets."""


def resolve_aliases(
    values: Mapping[str, Any], aliases: Aliases
) -> tuple[dict[str, Any], dict[str, str]]:
    """Plain settings under their own keys, and by key the alias that gave its value.

    Of two keys for one setting the later holds, with a note. They are not refused, so that a
    program can put an alias over what `describe` gives.
    """
    resolved: dict[str, Any] = {}
    typed: dict[str, str] = {}
    nested = {key.partition(".")[0] for key in aliases.values() if "." in key}
    for word, given in values.items():
        if word in aliases:
            settings = dict.fromkeys(aliases[word].split(), given)
        elif word in nested and (inner := _as_mapping(given)) is not None:
            settings = {f"{word}.{key}": value for key, value in inner.items()}
        else:
            settings = {word: given}
        for key, value in settings.items():
            earlier, later = typed.pop(key, key), word if word in aliases else key
            # A key after an alias for several is an exception to it, and no contradiction.
            several = " " in aliases.get(earlier, "")
            if has_key(resolved, key) and value_at(resolved, key) != value and not several:
                note(f"{earlier} and {later} are one setting. {later}={value} holds.")
            typed |= {key: word} if word in aliases else {}
            # Any other dotted key is left as it is, to be refused.
            resolved = (
                with_key(resolved, key, value)
                if word in aliases or word in nested
                else resolved | {key: value}
            )
    return resolved, typed


def keys_set_by(key: str, aliases: DottedAliases) -> tuple[str, ...]:
    """The settings' own dotted keys for one that may be, or pass through, an alias."""
    keys: tuple[str, ...] = (key,)
    for alias, own in aliases.items():
        if is_within(keys[0], alias):
            keys = tuple(each + keys[0].removeprefix(alias) for each in own)
    return keys


def is_within(key: str, outer: str) -> bool:
    """Whether a dotted key is `outer`, or one of its settings."""
    return f"{key}.".startswith(f"{outer}.")


def has_key(values: Mapping[str, Any], key: str) -> bool:
    """Whether nested settings give a dotted key."""
    head, _, rest = str(key).partition(".")
    return head in values and (not rest or has_key(_as_mapping(values[head]) or {}, rest))


def value_at(values: Mapping[str, Any], key: str) -> Any:
    """The value of a dotted key that is given."""
    head, _, rest = key.partition(".")
    return value_at(_as_mapping(values[head]) or {}, rest) if rest else values[head]


def with_key(values: Mapping[str, Any], key: str, value: Any) -> dict[str, Any]:
    """A copy with a dotted key set. A bad value in its way stays, for the check to refuse."""
    head, _, rest = key.partition(".")
    if not rest:
        return {**values, head: value}
    inner = _as_mapping(values.get(head, {}))
    return dict(values) if inner is None else {**values, head: with_key(inner, rest, value)}


def without_key(values: Mapping[str, Any], key: str) -> dict[str, Any]:
    """A copy that does not give a dotted key."""
    head, _, rest = key.partition(".")
    if rest and has_key(values, key):
        return {**values, head: without_key(_as_mapping(values[head]) or {}, rest)}
    return {name: value for name, value in values.items() if name != key}


def _as_mapping(value: Any) -> Mapping[str, Any] | None:
    if isinstance(value, BaseModel):
        return {key: getattr(value, key) for key in value.model_fields_set}
    return value if isinstance(value, Mapping) else None
