"""Which cells are of one stock, and which operating model their procedures are derived from."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from mse.execution.entry import Entry
from mse.loop.cell import FittedModel
from mse.store.manifest import CellRecord

_WORLD = ("stock", "operating_model", "observation")


def family_of(entry: Entry, units: Sequence[tuple[str, bool]]) -> str:
    """What cells have in common if they are of one stock, and so share a base model.

    `units` are as in `FittedModel.units`.
    """
    stock, choice = entry.cell.stock, entry.config.get("stock") or {}
    own = entry.model_key if entry.config.get("base_model") == "own" else ""
    if stock is None:
        return repr((units, own))
    # A file may move, so a stock with no name of the user's is known by its contents.
    paths = {str(path.absolute()) for path in stock.sources}
    paths -= {choice.get("surveys"), choice.get("lengths")}
    known_by = choice.get("name") or sorted(entry.inputs.get(path, "")[:12] for path in paths)
    ages = stock.data.ages
    return repr((known_by, ages and ages.fbar, [aged for _, aged in units], own))


def families_of(entries: Sequence[Entry], fitted: Callable[[Entry], FittedModel]) -> list[str]:
    """Each cell's family. Named models of a made-up stock are of one stock, whatever they vary."""
    first: dict[str, Sequence[tuple[str, bool]]] = {}
    families = {}
    for at, entry in sorted(enumerate(entries), key=lambda x: _base_first(x[1])):
        model = fitted(entry)
        units: Sequence[tuple[str, bool]] = model.units()
        if "model" in entry.labels:
            others = {key: value for key, value in entry.labels.items() if key != "model"}
            kind = repr((others, model.dynamics.stocks, [aged for _, aged in units]))
            units = first.setdefault(kind, units)
        families[at] = entry.family or family_of(entry, units)
    return [families[at] for at in range(len(entries))]


def choose_bases(
    entries: Sequence[Entry], family: Callable[[Entry], str], stored: Sequence[CellRecord]
) -> dict[str, Entry]:
    """Each family's base: the one stored, else the model called base, else the first."""
    bases: dict[str, Entry] = {}
    for entry in sorted(entries, key=_base_first):
        bases.setdefault(family(entry), entry)
    for name, number in {cell.family: cell.base for cell in stored}.items():
        if name in bases and number is not None:
            config, first = stored[number].config, bases[name]
            if first.recall and _world(config) != _world(first.config):
                earlier = first.recall(_with_world(first.config, config))
                bases[name] = replace(earlier, model=stored[number].model)
    return bases


def _base_first(entry: Entry) -> bool:
    """A sort key that brings the model called base to the front."""
    return entry.labels.get("model") != "base"


def _world(config: Mapping[str, Any]) -> str:
    """The settings that a procedure's numbers can be derived from, as they are once stored."""
    return json.dumps([config.get(key) for key in _WORLD], sort_keys=True)


def _with_world(config: Mapping[str, Any], other: Mapping[str, Any]) -> dict[str, Any]:
    same_files = config["stock"] | {"path": None} == other["stock"] | {"path": None}
    keys = _WORLD[1:] if same_files and not config["stock"]["name"] else _WORLD
    return {**config, **{key: other[key] for key in keys}}


def base_note(base: Entry) -> str:
    """What the cells of any other model are told."""
    return (
        f"Whatever the procedures derive comes from the base model, {base.model}, and is the same "
        "under the others. If they are different stocks, set base_model=own."
    )
