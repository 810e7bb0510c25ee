"""Aliases in plain settings, where a file and the command line may spell one setting differently.

Which keys are aliases depends on the part that is chosen, so the data are walked beside their
schema. What does not fit the schema is passed over, and refused when it is parsed.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, get_args, get_origin

from mse.errors import InputError
from mse.notes import collect_notes
from mse.parts.aliases import (
    Aliases,
    DottedAliases,
    has_key,
    resolve_aliases,
    value_at,
    with_key,
    without_key,
)
from mse.parts.registry import find
from mse.parts.settings import Part, Settings

_DEEPEST = 4
"""A part may hold another of its own role, and so on without end."""


@dataclass(frozen=True)
class ParsedLater:
    """Marks, in `Annotated`, a plain mapping that holds settings of this schema."""

    schema: type[Settings]


def spelt_like(annotation: Any, old: Any, new: Any, beneath: Any = None) -> Any:
    """The settings `old`, with those that `new` also gives moved to the keys that it uses.

    `new` can then be merged over them, and a fault names the key that was typed. `beneath` holds
    lower settings, which may name the parts.
    """
    if not (isinstance(old, Mapping) and isinstance(new, Mapping)):
        return old
    schema, moved = _schema(annotation, new, old, beneath), dict(old)
    for alias, own in getattr(schema, "aliases", {}).items():
        # An alias for several keys stays when one of them is given, since it still sets the rest.
        moves = [(key, alias) for key in own.split()] if alias in new else [(alias, own)]
        for source, target in moves:
            if has_key(moved, source) and has_key(new, target):
                moved = with_key(without_key(moved, source), target, value_at(moved, source))
    for key in moved.keys() & new.keys():
        lower = beneath.get(key) if isinstance(beneath, Mapping) else None
        moved[key] = spelt_like(_member(schema, key), moved[key], new[key], lower)
    return moved


def own_keys(annotation: Any, values: Any) -> tuple[Any, DottedAliases]:
    """The settings under their own keys, and every alias that their parts would accept."""
    found: dict[str, tuple[str, ...]] = {}

    def resolve(section: Mapping[str, Any], aliases: Aliases, prefix: str) -> Mapping[str, Any]:
        for alias, own in aliases.items():
            found[prefix + alias] = tuple(prefix + key for key in own.split())
        return resolve_aliases(section, aliases)[0]

    with collect_notes():  # Parsing makes the same notes.
        return _rewritten(annotation, values, resolve), found


def with_every_key(schema: type[Settings], values: Mapping[str, Any]) -> dict[str, Any]:
    """The settings, with a `${reference}` under each other key of those that are given."""

    def refer(section: Mapping[str, Any], aliases: Aliases, _: str) -> Mapping[str, Any]:
        for alias, own in aliases.items():
            keys = own.split()
            given = [value_at(section, key) for key in keys if has_key(section, key)]
            if alias in section:
                for key in (key for key in keys if not has_key(section, key)):
                    section = with_key(section, key, f"${{{'.' * key.count('.')}.{alias}}}")
            elif given and given == [given[0]] * len(keys):
                section = {**section, alias: f"${{.{keys[0]}}}"}
        return section

    return dict(_rewritten(schema, values, refer))


def keys_within(annotation: Any, values: Any, prefix: str = "") -> Iterator[str]:
    """Every dotted key that could be given, with the parts that `values` choose."""
    schema, given = _schema(annotation, values), values if isinstance(values, Mapping) else {}
    if schema is None or prefix.count(".") > _DEEPEST:
        return
    if get_origin(schema) is dict:
        for name, value in given.items():
            yield from keys_within(_member(schema, name), value, f"{prefix}{name}.")
        return
    yield from (prefix + alias for alias in schema.aliases)
    for key, field in schema.model_fields.items():
        yield prefix + key
        if key in given or not key.startswith("fallback"):
            yield from keys_within(field.annotation, given.get(key), f"{prefix}{key}.")


def _rewritten(
    annotation: Any,
    values: Any,
    change: Callable[[Mapping[str, Any], Aliases, str], Mapping[str, Any]],
    prefix: str = "",
) -> Any:
    """A copy in which `change(section, aliases, prefix)` replaces each section that has aliases."""
    if isinstance(values, list):
        return [
            _rewritten(annotation, each, change, f"{prefix}{at}.") for at, each in enumerate(values)
        ]
    if not isinstance(values, Mapping) or (schema := _schema(annotation, values)) is None:
        return values
    if aliases := getattr(schema, "aliases", None):
        values = change(values, aliases, prefix)
    return {
        key: _rewritten(_member(schema, key), value, change, f"{prefix}{key}.")
        for key, value in values.items()
    }


def _schema(annotation: Any, *layers: Any) -> Any:
    """The settings class or dict type that a mapping here follows, or None.

    For a role it is the part that the first of the `layers` to have a name chooses.
    """
    if isinstance(annotation, ParsedLater):
        return annotation.schema
    if get_origin(annotation) is dict:
        return annotation
    if not (isinstance(annotation, type) and issubclass(annotation, Settings)):
        inner = (_schema(each, *layers) for each in reversed(get_args(annotation)))
        return next(filter(None, inner), None)
    if not (issubclass(annotation, Part) and "role" in vars(annotation)):
        return annotation
    names = (each.get("name") if isinstance(each, Mapping) else each for each in layers)
    try:
        return find(annotation.role, str(next(filter(None, names), annotation.default)))
    except InputError:
        return None


def _member(schema: Any, key: str) -> Any:
    """The annotation of what a schema holds under a key."""
    if get_origin(schema) is dict:
        return get_args(schema)[1]
    field = schema and schema.model_fields.get(schema.aliases.get(key, key))
    return field and field.annotation
