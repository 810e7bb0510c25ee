"""The settings that a user gave, each with the means to put it back or to move it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from mse.parts.settings import IS_RELATIVE, Part, Settings, plain

_LEFT_OUT: Any = object()


@dataclass(frozen=True)
class Given:
    """One setting that is not at its default, or one part in a list of parts."""

    path: tuple[Any, ...]
    """The own keys, and positions in lists, that lead to it."""
    key: str
    """Its dotted key, as it was typed."""
    value: Any
    """Its value."""
    with_value: Callable[[Any], Any]
    """Makes the whole of the settings with another value for it. Raises `InputError`."""
    annotation: Any = None
    """Its type."""
    may_be_derived: bool = False
    """Whether it has no default of its own, so that leaving it out could give the same value."""
    is_safeguard: bool = False
    """Whether its class lists it among its `safeguards`."""
    is_relative: bool = False
    """Whether its type is `Relative`."""

    @property
    def text(self) -> str:
        """As on a command line: `key=value`."""
        if isinstance(self.value, Settings) and not isinstance(self.value, Part):
            inner = [f"{self.key}.{each.text}" for each in given_settings(self.value)]
            return ", ".join(inner) or self.key
        return f"{self.key}={_written(self.value)}"

    def put_back(self) -> Any:
        """The whole of the settings without it. Raises `InputError` if it is required."""
        return self.with_value(_LEFT_OUT)

    def holds(self, other: "Given") -> bool:
        """Whether another is one of its own settings."""
        return other.path != self.path and other.path[: len(self.path)] == self.path

    def neighbours(self) -> list[list[Any]]:
        """Values next to its own, in lists of which the first that is accepted is enough."""
        value = self.value
        if isinstance(value, bool | str):
            others = [not value] if isinstance(value, bool) else _choices(self.annotation)
            return [[each] for each in others if each != value]
        if isinstance(value, list | tuple) and value:
            moved = [(first, *value[1:]) for first in _next_to(value[0])]
            return [[*moved, value[:-1]]]
        return [near] if (near := _next_to(value)) else []


def given_settings(settings: Settings) -> list[Given]:
    """Every setting that is not at its default, however deep; a holder before what it holds.

    The choice of the one part for a role is not among them, nor what a class lists as `untried`.
    """
    return list(_in_settings(Given((), "", settings, lambda whole: whole), {}))


def _in_settings(holder: Given, typed: Mapping[tuple[Any, ...], str]) -> Iterator[Given]:
    settings = holder.value
    typed = {
        **typed,
        **{
            (*holder.path, *key.split(".")): _joined(holder.key, settings.as_typed(key))
            for keys in settings.aliases.values()
            for key in keys.split()
            if settings.as_typed(key) != key
        },
    }

    def changed(key: str, value: Any) -> Any:
        others = {name: getattr(settings, name) for name in settings.model_fields_set - {key}}
        own = {} if value is _LEFT_OUT else {key: value}
        return holder.with_value(type(settings)(**others, **own))

    for key, field in type(settings).model_fields.items():
        if key not in settings.model_fields_set or key in type(settings).untried:
            continue
        path, value = (*holder.path, key), getattr(settings, key)
        default = field.get_default(call_default_factory=True, validated_data=dict(settings))
        name = typed.get(path, _joined(holder.key, key))
        given = Given(path, name, value, partial(changed, key), field.annotation, default is None)
        given = replace(
            given,
            is_safeguard=key in type(settings).safeguards,
            is_relative=any(map(_marks_relative, (*field.metadata, field.annotation))),
        )
        if field.is_required():
            yield from (each for each in _within(given, typed) if each is not given)
        elif plain(value) != plain(default):
            yield from _within(given, typed)


def _marks_relative(annotation: Any) -> bool:
    return annotation is IS_RELATIVE or any(map(_marks_relative, get_args(annotation)))


def _within(given: Given, typed: Mapping[tuple[Any, ...], str]) -> Iterator[Given]:
    value = given.value
    if isinstance(value, Settings):
        if given.may_be_derived and not isinstance(value, Part):  # Its presence is a setting.
            yield replace(given, may_be_derived=False)
        yield from _in_settings(given, typed)
    elif isinstance(value, Mapping):
        for key, member in value.items():
            path = (*given.path, key)
            name = typed.get(path, _joined(given.key, key))
            change = partial(_with_entry, given, key)
            derived = not isinstance(member, Settings)
            yield from _within(Given(path, name, member, change, given.annotation, derived), typed)
    elif isinstance(value, tuple) and value and all(isinstance(x, Part) for x in value):
        for at, part in enumerate(value):
            member = Given((*given.path, at), given.key, part, partial(_with_member, given, at))
            yield member
            name = _joined(given.key, at) if len(value) > 1 else given.key
            yield from _in_settings(replace(member, key=name), typed)
    else:
        # Nothing derives a file, and so leaving one out is a whole trial.
        yield replace(given, may_be_derived=False) if isinstance(value, Path) else given


def _with_entry(table: Given, key: Any, value: Any) -> Any:
    entries = {**table.value, key: value}
    return table.with_value({k: each for k, each in entries.items() if each is not _LEFT_OUT})


def _with_member(parts: Given, at: int, value: Any) -> Any:
    own = () if value is _LEFT_OUT else (value,)
    return parts.with_value((*parts.value[:at], *own, *parts.value[at + 1 :]))


def _next_to(value: Any) -> list[Any]:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return []
    if isinstance(value, int):
        return [value + 1, value - 1]
    return [0.9 * value, 1.1 * value] if value else [0.1]


def _choices(annotation: Any) -> list[Any]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for each in get_args(annotation) for choice in _choices(each)]


def _joined(outer: str, key: Any) -> str:
    return f"{outer}.{key}" if outer else str(key)


def _written(value: Any) -> str:
    if isinstance(value, Part):
        return value.label
    if isinstance(value, Settings):
        return (
            f"{{{','.join(f'{k}:{_written(x)}' for k, x in value if k in value.model_fields_set)}}}"
        )
    if isinstance(value, list | tuple):
        return f"[{','.join(map(_written, value))}]"
    if value is None or isinstance(value, bool):
        return "null" if value is None else str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)
