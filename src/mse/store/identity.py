"""Telling a stored cell from a new one, and from one whose settings have changed."""

from collections.abc import Mapping, Sequence
from typing import Any

from mse.errors import InputError
from mse.parts.aliases import DottedAliases, is_within, keys_set_by
from mse.store.manifest import CellRecord

MODEL_KEYS = (
    "stock",
    "operating_model",
    "observation",
    "implementation",
    "reference_points",
    "seed",
    "base_model",
    "yardstick",
)
"""The settings that describe the world rather than the procedure."""


def flatten(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested settings under dotted keys."""
    flat: dict[str, Any] = {}
    for key, value in values.items():
        if isinstance(value, Mapping) and value:
            flat |= flatten(value, f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = value
    return flat


def of_model(key: str) -> bool:
    """Whether a dotted key, or the label `model`, belongs to the operating model's side."""
    return key.split(".")[0] in (*MODEL_KEYS, "model")


def _label(cell: CellRecord, axis: str, aliases: DottedAliases) -> Any:
    """A cell's value on an axis of the sweep, also if it was run before that was swept."""
    if axis in cell.labels:
        return cell.labels[axis]
    if axis in ("model", "procedure"):
        return getattr(cell, axis)
    flat = flatten(cell.config)
    keys = (axis,) if axis in flat else keys_set_by(axis, aliases)
    values = [flat.get(key, flat.get(f"{key}.name")) for key in keys]
    return values[0] if values == [values[0]] * len(keys) else values


def captions(labels: Mapping[str, Any]) -> tuple[str, str]:
    """What to call a cell's operating model and its procedure; empty if nothing of one is swept."""
    words: dict[bool, list[str]] = {True: [], False: []}
    for key, value in labels.items():
        name = key.rpartition(".")[2].replace("_", " ")
        text = value if isinstance(value, str) else f"{name} {value}".removesuffix(".0")
        words[of_model(key)].append(f"no {name}" if value in (None, []) else text)
    return ", ".join(words[True]), ", ".join(words[False])


def relabel(cells: Sequence[CellRecord], axes: Sequence[str], aliases: DottedAliases) -> None:
    """Label every cell on every axis that any run into the folder has swept."""
    # A setting that was swept under two keys has a column for each, but is named once.
    named = {keys_set_by(axis, aliases): axis for axis in axes}.values()
    for cell in cells:
        if list(cell.labels) != list(axes):
            cell.labels = {axis: _label(cell, axis, aliases) for axis in axes}
            model, procedure = captions({axis: cell.labels[axis] for axis in named})
            cell.model, cell.procedure = model or cell.model, procedure or cell.procedure


def swept_keys(cells: Sequence[CellRecord]) -> list[str]:
    """The axes of all these cells, in the order first met."""
    return list(dict.fromkeys(axis for cell in cells for axis in cell.labels))


def match(
    cells: Sequence[CellRecord], stored: Sequence[CellRecord], aliases: DottedAliases
) -> list[CellRecord | None]:
    """Each cell's stored twin, or None if it is new.

    A new cell may differ from the stored ones only in what is swept, or the table of cells could
    not tell them apart.
    """
    axes = swept_keys([*stored, *cells])
    by_labels = {
        repr([_plain(_label(cell, axis, aliases)) for axis in axes]): cell for cell in stored
    }
    swept = [key for axis in axes for key in (axis, *keys_set_by(axis, aliases))]
    twins = []
    for cell in cells:
        twin = by_labels.get(repr([_plain(_label(cell, axis, aliases)) for axis in axes]))
        if twin is not None:
            _refuse(_differences(cell, twin, ()), twin)
        elif stored:
            _refuse(_differences(cell, stored[0], swept), stored[0])
        twins.append(twin)
    return twins


def _plain(value: Any) -> Any:
    return float(value) if isinstance(value, int) else value


def _differences(new: CellRecord, old: CellRecord, swept: Sequence[str]) -> list[str]:
    def free(key: str) -> bool:
        named = "model" if of_model(key) else "procedure"
        return named in swept or any(is_within(key, axis) for axis in swept)

    now, then = flatten(new.config), flatten(old.config)
    changed = [key for key in sorted(now.keys() | then.keys()) if now.get(key) != then.get(key)]
    # A file may move: it is its contents that must stay the same.
    changed = [
        key for key in changed if not (now.get(key) in _paths(new) and then.get(key) in _paths(old))
    ]
    parts = [key.removesuffix("name") for key in changed if key.endswith(".name")]
    changed = [k for k in changed if k.endswith(".name") or not k.startswith(tuple(parts))]
    found = [
        f"{key} was {then.get(key)!r}, and is now {now.get(key)!r}"
        for key in changed
        if not free(key)
    ]
    if not found and not (swept and (free("stock.path") or new.inputs.keys() != old.inputs.keys())):
        edited = [path for path, digest in new.inputs.items() if digest not in old.inputs.values()]
        found += [f"the contents of {path} have changed" for path in edited]
    if not found:
        found += [
            f"{name}, in the code of {key}, has changed"
            for key, hashes in new.code.items()
            for name, digest in hashes.items()
            if not free(key) and old.code.get(key, {}).get(name, digest) != digest
        ]
    if not found and not swept:
        now, then = flatten(new.resolved), flatten(old.resolved)
        numeric = (
            key for key in now if isinstance(now[key], float) and isinstance(then.get(key), float)
        )
        moved = (key for key in numeric if abs(now[key] - then[key]) > 1e-9 * abs(now[key]))
        found += [f"the derived {key} was {then[key]!r}, and is now {now[key]!r}" for key in moved]
    return found


def _paths(cell: CellRecord) -> list[str]:
    return list(cell.inputs)


def _refuse(differences: list[str], stored: CellRecord) -> None:
    if differences:
        raise InputError(
            f"--out: the folder holds results for other settings (cell {stored.id}): "
            f"{'; '.join(differences[:6])}. Choose another folder, or sweep the setting with -m."
        )
