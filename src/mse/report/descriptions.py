"""What each procedure and operating model is, in words, for a reader who has only the report."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import PurePath
from typing import Any

from mse.errors import InputError
from mse.parts.registry import find
from mse.parts.settings import plain
from mse.report.cell_settings import Key, by_text, changes
from mse.report.names import Names
from mse.report.style import figure_text, in_words, label, name_text, setting_words
from mse.report.words import PARTS
from mse.store.identity import captions, of_model
from mse.store.manifest import CellRecord

_ROLES = {
    **{x: x for x in ("rule", "assessment", "operating_model", "observation", "implementation")},
    "fallback": "rule",
    "fallback_assessment": "assessment",
    "model": "operating_model",
    "scenarios": "scenario",
}
"""By the last step of its key, the role of a part."""
_EXPLAINED = ("rule", "scenario", "assessment", "implementation")
_OF_A_RULE = ("ftarget", "f", "catch", "harvest_rate", "multiplier", "max_up", "max_down")
"""The numbers that are given even at their defaults."""
_OF_A_MODEL = ("operating_model", "observation", "implementation")
_PERCENTAGES = ("max_up", "max_down", "min_change", "banking", "borrowing")
_MOST_ROWS, _MOST_SETTINGS, _MOST_VALUES = 30, 10, 6

Stated = Iterator[tuple[Key, Any]]
Values = dict[Key, list[Any]]


@dataclass
class Description:
    """One table. Those that differ only in swept numbers share one of its `rows`.

    `terms` say what the parts in it do, and `left_out` counts rows beyond the last.
    """

    title: str
    heading: str
    rows: list[tuple[str, str]] = field(default_factory=list)
    terms: dict[str, str] = field(default_factory=dict)
    left_out: int = 0


def describe_procedures(cells: Sequence[CellRecord], names: Names) -> Description:
    """Each one's rule with its numbers, its assessment and limits, and whatever else differs."""
    table = Description("The procedures", "Procedure")
    varied = _varied(_firsts(cells, "procedure"), cells, "model")
    for name, own in _groups(table, cells, "procedure", names):
        stated = [x for cell in _firsts(own, "procedure") for x in _procedure(cell, varied, table)]
        derived = [x for cell in own for x in _derived(cell)]
        known = {key for key, _ in derived}
        # A rule's number that was given by name, such as "fmsy", is shown as what it came to.
        stated = [x for x in stated if x[0] not in known or _is_number(x[1])]
        ordered = sorted([*stated, *derived], key=lambda x: x[0] != ("rule", "ftarget"))
        table.rows.append((name, _sentences(ordered)))
    return table


def describe_models(cells: Sequence[CellRecord], names: Names) -> Description:
    """The first by what is not at its default, and the others by how they differ from it."""
    table = Description("The operating models", "Operating model")
    varied = _varied(_firsts(cells, "model"), cells, "procedure")
    weighted, first = len({cell.weight for cell in cells}) > 1, Values()
    for name, own in _groups(table, cells, "model", names):
        models = _firsts(own, "model")
        stated = [x for cell in models for x in _model(cell, varied, table)]
        values, opening = _by_key(stated), ""
        if table.rows:
            scenarios = _other_scenarios(values, first)
            stated = [*scenarios, *_other_settings(values, first)]
            opening = f"As the first{', with these changes.' if stated else '.'}"
            if _scenarios(first) and any(value for _, value in scenarios):
                opening += " Its scenarios replace the first's."
        first = first or values
        weights = [(("weight",), cell.weight) for cell in models if weighted]
        table.rows.append((name, f"{opening} {_sentences([*stated, *weights])}".strip()))
    return table


def _is_scenario(key: Key) -> bool:
    return key[0].startswith("scenario ")


def _scenarios(values: Values) -> Values:
    return {key: own for key, own in values.items() if _is_scenario(key)}


def _other_scenarios(values: Values, first: Values) -> list[tuple[Key, Any]]:
    """A model's whole list, if it differs. Lists cannot be compared place by place."""
    if (own := _scenarios(values)) == _scenarios(first):
        return []
    return [(key, x) for key in own for x in own[key]] or [(("scenario", "name"), None)]


def _other_settings(values: Values, first: Values) -> Stated:
    """Besides scenarios, what a model has that the first lacks, and None for the reverse."""
    values, first = (
        {key: x for key, x in each.items() if not _is_scenario(key)} for each in (values, first)
    )
    replaced = [x[:-1] for x in first if x[-1] == "name" and values.get(x) != first[x]]
    for key, own in values.items():
        if own != first.get(key) or _in(key, replaced):
            yield from ((key, each) for each in own)
    for key in first:
        if key not in values and (key[-1] == "name" or not _in(key, replaced)):
            yield key, None


def _firsts(cells: Iterable[CellRecord], side: str) -> list[CellRecord]:
    """The first cell of each `procedure`, or of each `model`."""
    firsts: dict[str, CellRecord] = {}
    for cell in cells:
        firsts.setdefault(getattr(cell, side), cell)
    return list(firsts.values())


def _varied(own: Sequence[CellRecord], cells: Sequence[CellRecord], held: str) -> list[Key]:
    """The keys in which some cells differ from the first that has the same `held` side."""
    firsts = {getattr(cell, held): cell for cell in _firsts(cells, held)}
    found = (changes(firsts[getattr(cell, held)].config, cell.config) for cell in own)
    return list(dict.fromkeys(key for each in found for key, _ in each))


def _groups(
    table: Description, cells: Sequence[CellRecord], side: str, names: Names
) -> Iterator[tuple[str, list[CellRecord]]]:
    """The name and the cells of each row."""
    groups: dict[str, list[CellRecord]] = {}
    for cell in cells:
        own = {k: x for k, x in cell.labels.items() if of_model(k) == (side == "model")}
        words = "".join(captions({k: x for k, x in own.items() if not _is_number(x)}))
        groups.setdefault(words, []).append(cell)
    table.left_out = max(len(groups) - _MOST_ROWS, 0)
    for words, group in list(groups.items())[:_MOST_ROWS]:
        count = len({getattr(cell, side) for cell in group})
        name = names[getattr(group[0], side)]
        if count > 1 and (words or len(groups) == 1):
            name = f"{words} (all {count:,})" if words else f"All {count:,}"
        elif count > 1:
            name += f" and {count - 1:,} more"
        yield name, group


def _procedure(cell: CellRecord, varied: Sequence[Key], table: Description) -> Stated:
    config = cell.config
    yield from _stated(("rule",), config.get("rule"), table)
    rule = config.get("rule") or {}
    yield from ((("rule", key), rule[key]) for key in _OF_A_RULE if _is_number(rule.get(key)))
    yield from _stated(("assessment",), config.get("assessment"), table)
    if not config.get("assessment"):
        for own in cell.resolved.values():
            if name := (own["procedure"].get("assessment") or {}).get("name"):
                yield from _stated(("assessment",), {"name": name}, table)
    yield from _stated(("limits",), config.get("limits"), table, {"flexibility": "smooth"})
    yield from _stated(("interval",), config.get("interval"), table)
    yield from _at(config, varied, table)


def _model(cell: CellRecord, varied: Sequence[Key], table: Description) -> Stated:
    for group in _OF_A_MODEL:
        yield from _stated((group,), cell.config.get(group), table)
    yield from _at(cell.config, varied, table)


def _derived(cell: CellRecord) -> Stated:
    """The numbers of a cell's rules that the study left to be found."""
    for stock, own in cell.resolved.items():
        apart = (cell.config.get("by_stock") or {}).get(stock, {}).get("rule")
        given = apart or cell.config.get("rule") or {}
        holder = ("by_stock", stock, "rule") if apart else ("rule",)
        for key, value in own["procedure"]["rule"].items():
            if _is_number(value) and not _is_number(given.get(key)):
                yield (*holder, key), float(f"{value:.6g}" if value >= 1000 else f"{value:.3g}")


def _at(config: Mapping[str, Any], keys: Sequence[Key], table: Description) -> Stated:
    """The settings under some keys, even if they are at their defaults."""
    for key in keys:
        value: Any = config
        for step in key:
            value = by_text(value).get(step) if isinstance(value, Mapping) else None
        if isinstance(value, Mapping | list):
            yield from _stated(key, value, table)
        elif value is not None:
            yield key, value


def _stated(key: Key, value: Any, table: Description, usual: Any = None) -> Stated:
    """What is not `usual` under a key. Where that is not known, what is not zero or empty."""
    if isinstance(value, list) and value and key[-1] == "scenarios":
        for at, each in enumerate(value):
            _defaults("scenario", each["name"], table)
            # A scenario's numbers are its whole meaning, even at their defaults.
            yield from _stated((f"scenario {at}", *key[1:-1]), each, table, {"start": 1})
    elif isinstance(value, Mapping):
        if "name" in value and key[-1] in _ROLES:
            usual = _defaults(_ROLES[key[-1]], value["name"], table)
        for step, each in by_text(value).items():
            own = usual.get(step) if isinstance(usual, Mapping) else None
            yield from _stated((*key, step), each, table, own)
    elif value != usual and value not in (None, []) and (value or usual or key[0] == "rule"):
        yield key, value


def _defaults(role: str, name: str, table: Description) -> dict[str, Any]:
    """Those of a part, which is also entered among the table's terms. A plug-in may be absent."""
    if not name.islower():  # A class that was never registered. To seek it would import all parts.
        return {}
    try:
        part: Any = find(role, name)
    except InputError:
        return {}
    if (
        role in _EXPLAINED
        and part.__doc__
        and name != "none"
        and name_text(name) not in table.terms
    ):
        summary = PARTS.get(name) or " ".join(part.__doc__.split("\n\n")[0].split())
        table.terms[name_text(name)] = re.sub(r"`([^`]+)`", lambda key: in_words(key[1]), summary)
    return _defaults_of(part)


@cache
def _defaults_of(part: Any) -> dict[str, Any]:
    return {
        key: plain(each.get_default(call_default_factory=True))
        for key, each in part.model_fields.items()
        if not (each.is_required() or each.default_factory_takes_validated_data)
    }


def _by_key(stated: Iterable[tuple[Key, Any]]) -> Values:
    values: dict[Key, dict[str, Any]] = {}
    for key, value in stated:
        values.setdefault(key, {})[repr(value)] = value
    return {key: list(own.values()) for key, own in values.items()}


def _sentences(stated: Iterable[tuple[Key, Any]]) -> str:
    """One for each first step of a key, such as `Rule: ramp (Ftarget 0.4, Blim 70,000).`"""
    groups: dict[str, dict[Key, str]] = {}
    for key, values in _by_key(stated).items():
        groups.setdefault(key[0], {})[key[1:]] = _values(key, values)
    sentences = []
    for group, own in groups.items():
        name = own.pop(("name",), "") or own.pop((), "")
        items = [f"{setting_words(key)} {text}".strip() for key, text in own.items()]
        if len(items) > _MOST_SETTINGS + 1:
            items[_MOST_SETTINGS:] = [f"and {len(items) - _MOST_SETTINGS} more settings"]
        listed = ("; " if any(", " in each for each in items) else ", ").join(items)
        words = f"{name} ({listed})" if name and listed else name or listed
        sentences.append(f"{label(group.partition(' ')[0])}: {words}.")
    return " ".join(sentences)


def _values(key: Key, values: list[Any]) -> str:
    numbers = all(map(_is_number, values))
    texts = list(dict.fromkeys(_value(key, x) for x in (sorted(values) if numbers else values)))
    if len(texts) > _MOST_VALUES:
        return f"from {texts[0]} to {texts[-1]}" if numbers else f"of {len(texts)} kinds"
    return " or ".join(filter(None, [", ".join(texts[:-1]), texts[-1]]))


def _value(key: Key, value: Any) -> str:
    last = key[-1]
    if value is None:
        return "none" if last == "name" else "as by default"
    if isinstance(value, bool):
        return "on" if value else "off"
    if _is_number(value):
        if last in _PERCENTAGES:
            return f"{100 * value:g}%"
        is_year = "year" in last or last in ("start", "end", "seed")
        return figure_text(value) if abs(value) >= 1000 and not is_year else f"{value:g}"
    if isinstance(value, list):
        if len(value) == 2 and last.endswith(("years", "ages")):
            return f"{value[0]} to {value[1]}"
        if len(value) > 2 * _MOST_VALUES:
            return f"({len(value)} values)"
        return f"[{', '.join(_value(key, each) for each in value)}]"
    if isinstance(value, Mapping):
        own = (f"{in_words(k)} {_value((k,), x)}" for k, x in by_text(value).items() if x)
        return f"({', '.join(own)})"
    if PurePath(value).is_absolute():
        return "/".join(PurePath(value).parts[-2:])
    return str(value) if key[-2:] == ("stock", "name") else in_words(value)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _in(key: Key, holders: Iterable[Key]) -> bool:
    return any(key[: len(holder)] == holder for holder in holders)
