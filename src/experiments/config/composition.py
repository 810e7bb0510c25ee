"""From a study file and `key=value` words to checked settings, one set for each cell."""

import copy
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, product
from pathlib import Path
from typing import Any, TypeVar

from experiments.config.overrides import Override, interpolate, parse_override
from experiments.config.spelling import own_keys, spelt_like, with_every_key
from mse.errors import InputError
from mse.extending.plugins import Plugin
from mse.formats.yaml_file import read_yaml
from mse.parts.aliases import keys_set_by, with_key
from mse.parts.registry import parts
from mse.parts.settings import Settings, paths_relative_to
from mse.size_limits import check_size

Schema = TypeVar("Schema", bound=Settings)
GROUPS = (
    "stock",
    "operating_model",
    "observation",
    "implementation",
    "assessment",
    "rule",
    "cluster",
)
_NAMED = {"operating_models": "model", "procedures": "procedure"}


@dataclass(frozen=True)
class Variant:
    """One cell's settings as plain data, with the swept values that tell it from the others."""

    values: dict[str, Any]
    labels: dict[str, Any]
    weight: float = 1.0


class Config:
    """Settings apply in this order: the file, a named model, a named procedure, the command line.

    A group's option, such as `rule=mine`, is the file `rule/mine.yaml` beside the study if there
    is one, and otherwise the registered part. Plug-ins are loaded at once if `run_plugins`.

    One of these may use an alias of a key that another uses, so they are put together only when
    their schema is known.
    """

    def __init__(
        self,
        words: Sequence[str],
        file: Path | None = None,
        base: Mapping[str, Any] | None = None,
        run_plugins: bool = True,
    ) -> None:
        self.folder, self._typed = file.parent if file else Path(), set[Path]()
        self.values = read_yaml(file) if file else {}
        self._defaults: list[tuple[str, Any]] = []
        for choice in _listed(self.values.pop("defaults", [])):
            for group, option in choice.items() if isinstance(choice, Mapping) else ():
                if self.values.get(group):
                    self._defaults.append((group, self._option(group, option)))
                else:
                    self.values[group] = option
        self.values = merge(self.values, base or {})
        self._remember(base)

        plugin_words = [word for word in words if word.lstrip("+").startswith("plugins=")]
        for override in (parse_override(word, self._options) for word in plugin_words):
            self._remember(override.values)
            self.values["plugins"] = (
                override.values[0] if len(override.values) == 1 else list(override.values)
            )
        paths = map(Path, map(str, _listed(self.values.pop("plugins", []))))
        self.plugins = tuple(Plugin.read(p if p in self._typed else self.folder / p) for p in paths)
        for plugin in self.plugins if run_plugins else ():
            plugin.load()

        typed = [parse_override(word, self._options) for word in words if word not in plugin_words]
        self.typed_sweeps = [override.key for override in typed if override.swept]
        self._remember([override.values for override in typed])
        self.overrides: dict[str, Override] = {}
        self._edits: list[Override] = []
        for override in typed:
            named = override.key.split(".")[0] in _NAMED
            if named and override.swept:
                raise InputError(
                    f"{override.key} cannot be swept. Sweep the setting for all, or name more."
                )
            if named:
                self._edits.append(override)
            elif override.key == "sweep" and not override.values:
                self._apply(self.values, override.key, override.values)
            elif self.overrides.setdefault(override.key, override) is not override:
                raise InputError(f"{override.key} is set twice on the command line. Remove one.")
        self._file_sweeps = {each.key: each for each in self._read_sweeps()}

    def sweeps(self, schema: type[Settings]) -> dict[str, tuple[Any, ...]]:
        """The values of each swept key."""
        overrides = self._in_force(schema, self._study(schema), {})
        return {key: each.values for key, each in overrides.items() if each.swept}

    def variants(
        self, schema: type[Settings], fixed: Mapping[str, Any] | None = None
    ) -> Iterator[Variant]:
        """Every combination of named models, named procedures and swept values not `fixed`."""
        study = self._study(schema)
        overrides = self._in_force(schema, study, fixed or {})
        sweeps = {key: each.values for key, each in overrides.items() if each.swept}
        named = [_entries(study, key) for key in _NAMED]
        check_size("The sweep", math.prod(map(len, (*named, *sweeps.values()))), "cells")
        for model, procedure, *chosen in product(*named, *sweeps.values()):
            names = zip(_NAMED.values(), (model[0], procedure[0]), strict=True)
            labels = {axis: name for axis, name in names if name}
            labels |= dict(zip(sweeps, chosen, strict=True))
            settings = {key: each.values for key, each in overrides.items()}
            settings |= {key: (labels[key],) for key in sweeps}
            values = self._composed(schema, study, (model[1], procedure[1]), settings)
            weight = values.pop("weight", 1.0) if "model" in labels else 1.0
            if not isinstance(weight, int | float) or not weight > 0:
                raise InputError(
                    f"operating_models.{labels['model']}.weight: give a positive number."
                )
            yield Variant(_interpolated(schema, values), labels, weight)

    def build(self, schema: type[Schema], values: Mapping[str, Any]) -> Schema:
        """Check plain data against a schema, finding each path from where it was written."""
        with paths_relative_to(self.folder, self._typed):
            return schema.parse(values)

    def single(self, schema: type[Schema]) -> Schema:
        """The settings of a command that does not sweep."""
        study = self._study(schema)
        for key in (key for key in _NAMED if key in study):
            raise InputError(f"{key}: only `mse run` and `mse tune` compare several. Remove it.")
        for key in self.sweeps(schema):
            raise InputError(
                f"{key}: this command takes one value. Write a list in brackets, as [a,b]."
            )
        return self.build(schema, next(self.variants(schema)).values)

    def _study(self, schema: type[Settings]) -> dict[str, Any]:
        """The file over its defaults, with the command line's changes to its named entries."""
        study = copy.deepcopy(self.values)
        for group, option in self._defaults:
            own = {group: study[group]}
            study |= merge(spelt_like(schema, {group: option}, own), own)
        for edit in self._edits:
            # An entry holds a study's settings, and often leaves it to the file to name the parts.
            entries = dict[str, dict[str, schema]]  # type: ignore[valid-type]
            kind, _, rest = edit.key.partition(".")
            beneath = {kind: {rest.partition(".")[0]: self._options_in(study)}}
            study = spelt_like(entries, study, self._nested(edit.key, edit.values), beneath)
            self._apply(study, edit.key, edit.values)
        return study

    def _in_force(
        self, schema: type[Settings], study: Mapping[str, Any], fixed: Mapping[str, Any]
    ) -> dict[str, Override]:
        """One override for each setting: a `fixed` value, or the one typed, or the file's sweep."""
        pinned = {key: Override(key, (value,), swept=True) for key, value in fixed.items()}
        typed = {k: each for k, each in self.overrides.items() if each.swept or k not in fixed}
        layers = (self._file_sweeps, typed, pinned)
        overrides = {key: each for layer in layers for key, each in layer.items()}
        rank = {key: at for at, layer in enumerate(layers) for key in layer}
        first = self._composed(
            schema,
            study,
            [_entries(study, key)[0][1] for key in _NAMED],
            {key: each.values for key, each in overrides.items()},
        )
        aliases = own_keys(schema, first)[1]
        sets = {key: set(keys_set_by(key, aliases)) for key in overrides}
        for lower, upper in combinations(sorted(overrides, key=rank.__getitem__), 2):
            if rank[lower] < rank[upper] and sets[lower] <= sets[upper]:
                overrides.pop(lower, None)
            elif both := sets[lower] & sets[upper]:
                raise InputError(f"{lower} and {upper} both set {min(both)}. Use one of them.")
        return overrides

    def _composed(
        self,
        schema: type[Settings],
        study: Mapping[str, Any],
        overlays: Iterable[Mapping[str, Any]],
        settings: Mapping[str, Sequence[Any]],
    ) -> dict[str, Any]:
        """A study under some named entries, and then the first value of each dotted key."""
        values = self._options_in(
            copy.deepcopy({key: value for key, value in study.items() if key not in _NAMED})
        )
        for overlay in map(self._options_in, overlays):
            values = merge(spelt_like(schema, values, overlay), overlay)
        # Parts come before their settings.
        for key in sorted(settings, key=lambda each: each.count(".")):
            values = spelt_like(schema, values, self._nested(key, settings[key]))
            self._apply(values, key, settings[key])
        return values

    def _nested(self, key: str, given: Sequence[Any]) -> dict[str, Any]:
        return with_key({}, key, self._option(key, given[0]) if given else None)

    def _options_in(self, values: Mapping[str, Any]) -> dict[str, Any]:
        return {key: self._option(key, value) for key, value in values.items()}

    def _read_sweeps(self) -> Iterator[Override]:
        sweeps = self.values.pop("sweep", None) or {}
        if not isinstance(sweeps, Mapping):
            raise InputError("sweep: give each key with its values, as 'rule.ftarget: [0.1, 0.2]'.")
        for key, values in sweeps.items():
            if not isinstance(values, list):
                values = parse_override(f"{key}={values}", self._options).values
            if not values:
                raise InputError(f"sweep.{key} has no values. Give some, or remove it.")
            yield Override(key, tuple(values), swept=True)

    def _options(self, group: str) -> set[str]:
        own = {path.stem for path in (self.folder / group).glob("*.yaml")}
        return own | set(parts(group.rpartition(".")[2].removesuffix("s")))

    def _option(self, group: str, value: Any) -> Any:
        if group not in GROUPS or not isinstance(value, str):
            return value
        if group == "cluster" and "://" in value:
            return {"name": "scheduler", "address": value}
        if (path := self.folder / group / f"{value}.yaml").is_file():
            return ({"name": value} if value in parts(group) else {}) | read_yaml(path)
        return {"path": value} if group == "stock" else {"name": value}

    def _apply(self, values: dict[str, Any], key: str, given: Sequence[Any]) -> None:
        *route, last = key.split(".")
        for step in route:
            child = values.get(step)
            if not isinstance(child, dict | str | None):
                raise InputError(f"{key}: {step} has no settings of its own. Set it as a whole.")
            values[step] = values = {"name": child} if isinstance(child, str) else child or {}
        if not given:
            if values.pop(last, self) is self:
                raise InputError(f"~{key}: the study does not set that. Check the key.")
        elif _clears(values.get(last), given[0]):
            del values[last]
        else:
            values[last] = merge(values.get(last), copy.deepcopy(self._option(key, given[0])))

    def _remember(self, value: Any) -> None:
        if isinstance(value, str):
            self._typed.add(Path(value))
        elif isinstance(value, Mapping | list | tuple):
            for item in value.values() if isinstance(value, Mapping) else value:
                self._remember(item)


def merge(old: Any, new: Any) -> Any:
    """New settings over old ones. Choosing another part drops the settings of the last."""
    if isinstance(old, Mapping) and new is not None and old.get("name") == new:
        return old
    if isinstance(old, str) and isinstance(new, Mapping) and "name" not in new:
        old = {"name": old}
    if not (isinstance(old, Mapping) and isinstance(new, Mapping)):
        return copy.deepcopy(new)
    if "name" in old and "path" not in old and new.get("name", old["name"]) != old["name"]:
        return copy.deepcopy(dict(new))
    merged = {**old, **{key: merge(old.get(key), value) for key, value in new.items()}}
    return {k: x for k, x in merged.items() if not (k in new and _clears(old.get(k), new[k]))}


def _clears(old: Any, new: Any) -> bool:
    """Whether null is put over a group of settings, which is then as if it were left out."""
    return new is None and isinstance(old, Mapping) and "name" not in old


def _entries(study: Mapping[str, Any], key: str) -> list[tuple[str, Mapping[str, Any]]]:
    entries = study.get(key) or {"": {}}
    if not isinstance(entries, Mapping) or not all(
        isinstance(x, Mapping | None) for x in entries.values()
    ):
        raise InputError(f"{key}: give each a name, with its settings indented beneath it.")
    return [(name, overlay or {}) for name, overlay in entries.items()]


def _interpolated(schema: type[Settings], values: dict[str, Any]) -> dict[str, Any]:
    """A `${key}` may also name a setting that is given under another of its keys."""
    try:
        return interpolate(values)
    except InputError:
        return dict(_pruned(interpolate(with_every_key(schema, values)), values))


def _pruned(values: Any, like: Any) -> Any:
    if isinstance(like, Mapping):
        return {key: _pruned(values[key], each) for key, each in like.items()}
    return list(map(_pruned, values, like)) if isinstance(like, list) else values


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [] if value is None else [value]
