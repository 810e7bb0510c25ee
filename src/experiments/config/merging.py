"""One layer of plain settings over another.

OmegaConf's merge cannot serve: it knows nothing of parts, and so would hand one rule's settings to
the next. It also takes milliseconds, and this is done several times for every cell.
"""

import copy
from collections.abc import Callable, Mapping
from typing import Any

MISSING = "???"
"""Hydra's mark for a value that must be given later."""


def merge(old: Any, new: Any) -> Any:
    """New settings over old ones. Choosing another part drops the settings of the last."""
    if old is not None and new == MISSING:
        return old
    if isinstance(old, Mapping) and new is not None and old.get("name") == new:
        return old
    if isinstance(old, str) and old != MISSING and isinstance(new, Mapping) and "name" not in new:
        old = {"name": old}
    if not (isinstance(old, Mapping) and isinstance(new, Mapping)):
        return copy.deepcopy(new)
    if is_another_part(old, new):
        return copy.deepcopy(dict(new))
    merged = {**old, **{key: merge(old.get(key), value) for key, value in new.items()}}
    return {k: x for k, x in merged.items() if not (k in new and clears(old.get(k), new[k]))}


def is_another_part(old: Mapping[str, Any], new: Mapping[str, Any]) -> bool:
    """Whether both name a part, and not the same one. A stock's name is only its title."""
    names = old.get("name", MISSING), new.get("name", MISSING)
    return "path" not in old and MISSING not in names and names[0] != names[1]


def clears(old: Any, new: Any) -> bool:
    """Whether null is put over a group of settings, which is then as if it were left out."""
    return new is None and isinstance(old, Mapping) and "name" not in old


def as_list(given: Any) -> list[Any]:
    """The entries of a setting that may be a list, one entry or null."""
    return given if isinstance(given, list) else [] if given is None else [given]


def map_text(value: Any, change: Callable[[str], Any]) -> Any:
    """A copy of plain settings, with each value that is text changed."""
    if isinstance(value, Mapping):
        return {key: map_text(each, change) for key, each in value.items()}
    if isinstance(value, list):
        return [map_text(each, change) for each in value]
    return change(value) if isinstance(value, str) else value


def pruned(values: Any, like: Any) -> Any:
    """The settings `like`, with their values taken from `values` where it has them."""
    if isinstance(like, Mapping) and isinstance(values, Mapping):
        return {key: pruned(values.get(key, each), each) for key, each in like.items()}
    if isinstance(like, list) and isinstance(values, list) and len(like) == len(values):
        return list(map(pruned, values, like))
    return values
