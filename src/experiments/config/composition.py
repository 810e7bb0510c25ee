"""From a study file and `key=value` words to checked settings, one set for each cell."""

import copy
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any, TypeVar

from experiments.config.overrides import Override, interpolate, parse_override
from mse.errors import InputError
from mse.extending.plugins import Plugin
from mse.formats.yaml_file import read_yaml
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
        for choice in _listed(self.values.pop("defaults", [])):
            for group, option in choice.items() if isinstance(choice, Mapping) else ():
                own = self.values.get(group)
                self.values[group] = merge(self._option(group, option), own) if own else option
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
        for override in typed:
            if override.key.split(".")[0] in _NAMED or (
                override.key == "sweep" and not override.values
            ):
                if override.swept:
                    raise InputError(
                        f"{override.key} cannot be swept. Sweep the setting for all, or name more."
                    )
                self._apply(self.values, override.key, override.values)
            elif self.overrides.setdefault(override.key, override) is not override:
                raise InputError(f"{override.key} is set twice on the command line. Remove one.")
        self.overrides = {each.key: each for each in self._file_sweeps()} | self.overrides

    @property
    def sweeps(self) -> dict[str, tuple[Any, ...]]:
        """The values of each swept key."""
        return {key: tuple(each.values) for key, each in self.overrides.items() if each.swept}

    def variants(self, fixed: Mapping[str, Any] | None = None) -> Iterator[Variant]:
        """Every combination of named models, named procedures and swept values not `fixed`."""
        sweeps = self.sweeps | {key: (value,) for key, value in (fixed or {}).items()}
        named = [self._named(key) for key in _NAMED]
        check_size("The sweep", math.prod(map(len, (*named, *sweeps.values()))), "cells")
        for model, procedure, *chosen in product(*named, *sweeps.values()):
            values = copy.deepcopy({k: v for k, v in self.values.items() if k not in _NAMED})
            values = {key: self._option(key, value) for key, value in values.items()}
            labels: dict[str, Any] = {}
            for axis, (name, overlay) in zip(_NAMED.values(), (model, procedure), strict=True):
                labels |= {axis: name} if name else {}
                values = merge(
                    values, {key: self._option(key, value) for key, value in overlay.items()}
                )
            labels |= dict(zip(sweeps, chosen, strict=True))
            settings = {key: each.values for key, each in self.overrides.items()}
            settings |= {key: (labels[key],) for key in sweeps}
            for key in sorted(
                settings, key=lambda each: each.count(".")
            ):  # Parts before their settings.
                self._apply(values, key, settings[key])
            weight = values.pop("weight", 1.0) if "model" in labels else 1.0
            if not isinstance(weight, int | float) or not weight > 0:
                raise InputError(
                    f"operating_models.{labels['model']}.weight: give a positive number."
                )
            yield Variant(interpolate(values), labels, weight)

    def build(self, schema: type[Schema], values: Mapping[str, Any]) -> Schema:
        """Check plain data against a schema, finding each path from where it was written."""
        with paths_relative_to(self.folder, self._typed):
            return schema.parse(values)

    def single(self, schema: type[Schema]) -> Schema:
        """The settings of a command that does not sweep."""
        for key in (*self.sweeps, *(key for key in _NAMED if key in self.values)):
            raise InputError(
                f"{key}: this command takes one value. Write a list in brackets, as [a,b]."
            )
        return self.build(schema, next(self.variants()).values)

    def _file_sweeps(self) -> Iterator[Override]:
        sweeps = self.values.pop("sweep", None) or {}
        if not isinstance(sweeps, Mapping):
            raise InputError("sweep: give each key with its values, as 'rule.ftarget: [0.1, 0.2]'.")
        for key, values in sweeps.items():
            if not isinstance(values, list):
                values = parse_override(f"{key}={values}", self._options).values
            if not values:
                raise InputError(f"sweep.{key} has no values. Give some, or remove it.")
            yield Override(key, tuple(values), swept=True)

    def _named(self, key: str) -> list[tuple[str, Mapping[str, Any]]]:
        entries = self.values.get(key) or {"": {}}
        if not isinstance(entries, Mapping) or not all(
            isinstance(x, Mapping | None) for x in entries.values()
        ):
            raise InputError(f"{key}: give each a name, with its settings indented beneath it.")
        return [(name, overlay or {}) for name, overlay in entries.items()]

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
    if isinstance(old, Mapping) and old.get("name") == new:
        return old
    if isinstance(old, str) and isinstance(new, Mapping) and "name" not in new:
        old = {"name": old}
    if not (isinstance(old, Mapping) and isinstance(new, Mapping)):
        return copy.deepcopy(new)
    if "name" in old and "path" not in old and new.get("name", old["name"]) != old["name"]:
        return copy.deepcopy(dict(new))
    return {**old, **{key: merge(old.get(key), value) for key, value in new.items()}}


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [] if value is None else [value]
