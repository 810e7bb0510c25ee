"""The listed choices of any settings, found from their schema."""

from collections.abc import Mapping
from typing import Annotated, Literal, get_args, get_origin

from mse.parts.settings import Part, Settings

NAME = "a"
"""What stands in a dotted key for an entry of a table by name."""
PRESENT = "present"
"""The choice of a listed key of a table, whose value is free."""


def choices(kind, key=""):
    """Each `Literal` value and both values of each bool, as (dotted key, value), however deep.

    The settings of a nested part are left out: they are that part's own.
    """
    origin, inner = get_origin(kind), get_args(kind)
    if kind is bool:
        yield from ((key, True), (key, False))
    elif origin is Literal:
        yield from ((key, value) for value in inner)
    elif origin is Annotated:
        yield from choices(inner[0], key)
    elif origin in (dict, Mapping):
        yield from ((f"{key}.{name}", PRESENT) for _, name in choices(inner[0]))
        yield from choices(inner[1], f"{key}.{NAME}")
    elif origin is not None:
        yield from dict.fromkeys(each for member in inner for each in choices(member, key))
    elif _extends(kind, Settings) and not (key and _extends(kind, Part)):
        for name, field in kind.model_fields.items():
            yield from choices(field.annotation, f"{key}.{name}".lstrip("."))


def numbers(schema, key=""):
    """Each setting whose default is a number, as (dotted key, default), however deep."""
    for name, field in schema.model_fields.items():
        if type(field.default) in (int, float):
            yield key + name, field.default
        elif isinstance(field.default, Settings) and not isinstance(field.default, Part):
            yield from numbers(type(field.default), f"{key}{name}.")


def _extends(kind, base):
    return isinstance(kind, type) and issubclass(kind, base)


def with_keys(settings, changes):
    """A copy of nested settings, with others put in under their dotted keys."""
    settings = dict(settings)
    for key, value in changes.items():
        first, _, rest = key.partition(".")
        settings[first] = with_keys(settings.get(first, {}), {rest: value}) if rest else value
    return settings
