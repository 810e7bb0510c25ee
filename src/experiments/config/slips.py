"""What went wrong in settings that were refused: a key in the wrong place, or a comma in a number.

Nothing here runs unless there is already an error.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

from experiments.config.layers import NAMED, OUTLINE
from experiments.config.spelling import keys_within
from mse.parts.settings import NO_COMMAS, Settings

_UNKNOWN = re.compile(r"(.+): (no such setting(?: of \w+)?\.) ((?:Did you mean|Choose from).*)")
_MOST_HOMES = 3


def with_hints(
    message: str,
    schemas: Sequence[type[Settings]],
    values: Mapping[str, Any],
    files: Mapping[str, Any],
) -> str:
    """The refusal of a cell's `values`, with each slip named. `files` still has named entries."""
    for key, number in _split_numbers(values):
        if re.search(rf"^{re.escape(key.split('.')[0])}[.:]", message, re.MULTILINE):
            return f"{key}: the comma in {number} ends the value. {NO_COMMAS}."
    lines = message.splitlines()
    for at, line in enumerate(lines):
        if found := _UNKNOWN.fullmatch(line):
            key, fault, usual = found.groups()
            hint = _taken_for_a_name(key, schemas[0], files) or _placed(key, usual, schemas, values)
            lines[at] = f"{key}: {fault} {hint}"
    return "\n".join(lines)


def _split_numbers(values: Any, prefix: str = "") -> Iterator[tuple[str, str]]:
    """Within braces YAML reads `blim: 6,657` as a Blim of 6, and a key 657 with no value."""
    if isinstance(values, list):
        values = dict(enumerate(values))
    elif isinstance(values, Mapping):
        for (key, value), (rest, nothing) in pairwise(values.items()):
            if type(value) is int and nothing is None and re.fullmatch(r"\d[\d.]*", str(rest)):
                yield f"{prefix}{key}", f"{value},{rest}"
    else:
        return
    for key, value in values.items():
        yield from _split_numbers(value, f"{prefix}{key}.")


def _taken_for_a_name(key: str, schema: type[Settings], files: Mapping[str, Any]) -> str:
    """A group of settings that is level with the named entries is read as another of them."""
    for named, kind in NAMED.items():
        entries = files.get(named)
        for name, entry in entries.items() if isinstance(entries, Mapping) else ():
            if name in schema.model_fields and isinstance(entry, Mapping) and key in entry:
                return (
                    f"Under {named}, `{name}` is read as the name of a {kind}. Indent it further, "
                    f"beneath the {kind} that it is for."
                )
    return ""


def _placed(
    key: str, usual: str, schemas: Sequence[type[Settings]], values: Mapping[str, Any]
) -> str:
    """Where an unknown key belongs, or else the `usual` hint."""
    known = [each for schema in schemas for each in keys_within(schema, values)]
    known += [*NAMED, *OUTLINE] if "operating_model" in schemas[0].model_fields else []
    group, _, word = key.rpartition(".")

    def homes(name: str) -> list[str]:
        found = [each for each in known if each.rpartition(".")[2] == name and each != key]
        # Agreed reference points serve the rule and the statistics alike.
        return sorted(found, key=lambda x: (x.count("."), not x.startswith("reference_points.")))

    def indented_wrongly(home: str) -> bool:
        shorter, longer = sorted((home.split(".")[:-1], key.split(".")[:-1]), key=len)
        return longer[: len(shorter)] == shorter

    if near := [each for each in homes(word) if indented_wrongly(each)]:
        first, *others = near[:_MOST_HOMES]
        under = first.rpartition(".")[0]
        place = f"under {under}, as {first}" if under else f"at the top, as {first}"
        return f"It belongs {place}." + f" There is also {' and '.join(others)}." * bool(others)
    if elsewhere := homes(word)[:_MOST_HOMES]:
        return f"That key is found at {' and '.join(elsewhere)}. {usual}"
    given = None if group else values.get(word)
    if isinstance(given, Mapping) and given and all(each in known for each in given):
        return f"This command takes {' and '.join(given)} at the top, with no `{word}`."
    return usual
