"""Every setting of every cell, as differences from those of the first."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from mse.store.identity import flatten
from mse.store.manifest import CellRecord

Key = tuple[str, ...]
"""The steps of a dotted key. A user's name among them may have dots of its own."""

_LONGEST_REPEATED = 120


def by_text(settings: Mapping[Any, Any]) -> dict[str, Any]:
    """Under keys as they are stored, where a year is text."""
    return {str(step): value for step, value in settings.items()}


def changes(one: Any, other: Any, key: Key = ()) -> Iterator[tuple[Key, Any]]:
    """The other's settings where they differ. A part with another name is one whole change."""
    if one == other:
        return
    both = isinstance(one, Mapping) and isinstance(other, Mapping)
    if both and (one.get("name") == other.get("name") or key[-1:] == ("stock",)):
        one, other = by_text(one), by_text(other)
        for step in {**one, **other}:
            yield from changes(one.get(step), other.get(step), (*key, step))
    else:
        yield key, other


def cell_differences(cells: Sequence[CellRecord]) -> list[tuple[CellRecord, list[str]]]:
    """Each cell but the first, with its changes as `key=value`. A long one is written once."""
    rows, written = [], dict[str, int]()
    for cell in cells[1:]:
        texts = []
        for key, value in changes(cells[0].config, cell.config):
            text = _typed(".".join(key), value)
            first = written.setdefault(text, cell.id) if len(text) > _LONGEST_REPEATED else cell.id
            texts.append(text if first == cell.id else f"{'.'.join(key)} as in cell {first}")
        rows.append((cell, texts))
    return rows


def settings_rows(settings: Mapping[str, Any]) -> dict[str, str]:
    """Settings under their dotted keys, as one would type them."""
    return {k: _text(v) for k, v in flatten(settings).items() if v not in (None, [], {})}


def _typed(key: str, value: Any) -> str:
    rows = settings_rows({key: value}) or {key: _text(value)}
    return ", ".join(f"{name}={text}" for name, text in rows.items())


def _text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
