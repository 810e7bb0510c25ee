"""From a study file and `key=value` words to checked settings, one set for each cell."""

import copy
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, product
from pathlib import Path
from typing import Any, TypeVar

from experiments.config.groups import GROUPS, StudyFolder
from experiments.config.interpolation import escaped, interpolate
from experiments.config.layers import NAMED, Layers, outline
from experiments.config.merging import MISSING, as_list, clears, merge, pruned
from experiments.config.overrides import Override, parse_override
from experiments.config.slips import with_hints
from experiments.config.spelling import own_keys, spelt_like, with_every_key
from mse.errors import InputError
from mse.extending.plugins import Plugin
from mse.parts.aliases import keys_set_by, with_key
from mse.parts.settings import Settings, from_its_file, paths_relative_to
from mse.size_limits import check_size
from mse.store.identity import flatten

Schema = TypeVar("Schema", bound=Settings)


@dataclass(frozen=True)
class Variant:
    """One cell's settings as plain data, with the swept values that tell it from the others."""

    values: dict[str, Any]
    labels: dict[str, Any]
    weight: float = 1.0


class Config:
    """Settings apply in this order: the files, a named model, a named procedure, the command line.

    The files are the study, those of its `defaults` and those that the words choose, in Hydra's
    order. A group's option, such as `rule=mine`, is the file `rule/mine.yaml` beside the study if
    there is one, and otherwise the registered part. Plug-ins are loaded at once if `run_plugins`.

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
        self._files = StudyFolder(file, base or {})
        self.folder, self.values = self._files.path, self._files.values
        self.plugins: tuple[Plugin, ...] = ()
        self._run_plugins, self._typed = run_plugins, set[Path]()
        self._layers: dict[type[Settings], Layers] = {}
        self._studies: dict[Any, tuple[dict[str, Any], dict[str, tuple]]] = {}
        self._remember(base)

        # A glob can match the parts of a plug-in, and any of the files can list plug-ins.
        early = {word: self._parse(word) for word in words if not _globs_parts(word)}
        self._typed_plugins = [each for each in early.values() if _lists_plugins(each)][-1:]
        self._remember([each.values for each in early.values()])
        self._load_plugins(self._outline(early.values()))

        typed = [early.get(word) or self._parse(word) for word in words]
        typed = [each for each in typed if not _lists_plugins(each)]
        self.typed_sweeps = [override.key for override in typed if override.swept]
        self.overrides: dict[str, Override] = {}
        self._edits: list[Override] = []
        for override in typed:
            named = override.key.split(".")[0] in NAMED and not self._is_choice(override)
            if named and override.swept:
                raise InputError(
                    f"{override.key} cannot be swept. Sweep the setting for all, or name more."
                )
            if named:
                self._edits.append(override)
            elif self.overrides.setdefault(override.key, override) is not override:
                raise InputError(f"{override.key} is set twice on the command line. Remove one.")
        self._file_sweeps = {each.key: each for each in self._read_sweeps()}
        if run_plugins or not self.plugins:
            self._files.check_names()

    @classmethod
    def of_stock(cls, path: str | None, words: Sequence[str]) -> "Config":
        """The words over a stock's path, if there is one."""
        return cls(words, base={"stock": {"path": escaped(path)}} if path else None)

    def gives(self, key: str) -> bool:
        """Whether any of the files has this key at its top."""
        return key in self._outline(self.overrides.values())

    def given(self) -> dict[str, Any]:
        """The files' settings, less those at the top that the command line removes."""
        removed = {each.key for each in (*self._edits, *self.overrides.values()) if not each.values}
        removed |= set() if self._file_sweeps else {"sweep"}
        files = self._outline(self.overrides.values())
        return {key: value for key, value in files.items() if key not in removed}

    def sweeps(self, schema: type[Settings]) -> dict[str, tuple[Any, ...]]:
        """The values of each swept key."""
        return {key: x.values for key, x in self._in_force(schema, {}).items() if x.swept}

    def variants(
        self, schema: type[Settings], fixed: Mapping[str, Any] | None = None, resolve: bool = True
    ) -> Iterator[Variant]:
        """Every combination of named models, named procedures and swept values not `fixed`.

        Unless `resolve`, each `${key}` is left as it was written.
        """
        overrides = self._in_force(schema, fixed or {})
        sweeps = {key: each.values for key, each in overrides.items() if each.swept}
        studies = [self._study(schema, each)[0] for each in self._choosings(overrides)]
        named = [dict.fromkeys(x for each in studies for x in _entries(each, key)) for key in NAMED]
        check_size("The sweep", math.prod(map(len, (*named, *sweeps.values()))), "cells")
        for model, procedure, *chosen in product(*named, *sweeps.values()):
            picked = dict(zip(sweeps, chosen, strict=True))
            study, settings = self._study(schema, _at(overrides, picked))
            names = dict(zip(NAMED, (model, procedure), strict=True))
            overlays = [_entries(study, key).get(name) for key, name in names.items()]
            if None in overlays:  # Only another of the swept files has that entry.
                continue
            labels = {NAMED[key]: name for key, name in names.items() if name} | picked
            values = self._composed(schema, study, overlays, settings)
            weight = values.pop("weight", 1.0) if "model" in labels else 1.0
            if not isinstance(weight, int | float) or not weight > 0:
                raise InputError(
                    f"operating_models.{labels['model']}.weight: give a positive number."
                )
            yield Variant(_interpolated(schema, values) if resolve else values, labels, weight)

    def build(
        self, schema: type[Schema], values: Mapping[str, Any], *beside: type[Settings]
    ) -> Schema:
        """Check plain data against a schema, finding each path from where it was written.

        `beside` are the command's other settings, among which a stray key may belong.
        """
        for key in (key for key, value in flatten(values).items() if value == MISSING):
            raise InputError(f"{key} is {MISSING}, so it must be given. Add {key}=VALUE.")
        try:
            with paths_relative_to(self.folder, self._typed):
                return schema.parse(values)
        except InputError as error:
            hinted = with_hints(str(error), (schema, *beside), values, self.given())
            if hinted == str(error):
                raise
            raise InputError(hinted) from None

    def single(self, schema: type[Schema]) -> Schema:
        """The settings of a command that does not sweep."""
        return self.build(schema, self.single_values(schema))

    def single_values(self, schema: type[Settings]) -> dict[str, Any]:
        """The same as plain data, unchecked."""
        study = self._study(schema, (self._file_sweeps | self.overrides).values())[0]
        for key in (key for key in NAMED if key in study):
            raise InputError(f"{key}: only `mse run` and `mse tune` compare several. Remove it.")
        for key in self.sweeps(schema):
            raise InputError(
                f"{key}: this command takes one value. Write a list in brackets, as [a,b]."
            )
        return next(self.variants(schema)).values

    def _parse(self, word: str) -> Override:
        named, _, name = word.partition(".")
        entries = self.values.get(named[1:]) if named in (f"~{key}" for key in NAMED) else None
        if "=" in name and isinstance(entries, Mapping) and name in entries:
            return Override(word[1:], ())
        return self._files.marked(parse_override(word, self._files.options))

    def _is_choice(self, override: Override) -> bool:
        return bool(override.values and self._files.choices([override]))

    def _outline(self, overrides: Iterable[Override]) -> dict[str, Any]:
        return outline(self._files, self._files.choices(list(overrides)))

    def _choosings(self, overrides: Mapping[str, Override]) -> Iterator[list[Override]]:
        """The overrides under each combination of the swept groups that Hydra has a say in."""
        groups = {key: each for key, each in overrides.items() if each.group}
        alone = (replace(x, values=(value,)) for x in groups.values() for value in x.values)
        involved = any(map(self._is_choice, alone))
        swept = {key: each.values for key, each in groups.items() if each.swept and involved}
        check_size("The sweep", math.prod(map(len, swept.values())), "cells")
        for chosen in product(*swept.values()):
            yield _at(overrides, dict(zip(swept, chosen, strict=True)))

    def _load_plugins(self, files: Mapping[str, Any]) -> None:
        given = files.get("plugins")
        for typed in self._typed_plugins:
            given = typed.values[0] if len(typed.values) == 1 else list(typed.values)
        for text in as_list(given):
            path = Path(str(from_its_file(text)))
            path = path if path in self._typed else self.folder / path
            if path.absolute() not in (each.path for each in self.plugins):
                self.plugins += (Plugin.read(path),)
                if self._run_plugins:
                    self.plugins[-1].load()

    def _read_sweeps(self) -> list[Override]:
        """The files' sweep. The plug-ins of every file that is swept over are loaded too."""
        dropped = "sweep" in self.overrides and not self.overrides["sweep"].values
        if dropped:
            del self.overrides["sweep"]
        first = self._outline(self.overrides.values())
        if dropped and "sweep" not in first:
            raise InputError("~sweep: the study does not set that. Check the key.")
        sweeps = {} if dropped else first.get("sweep") or {}
        if not isinstance(sweeps, Mapping):
            raise InputError("sweep: give each key with its values, as 'rule.ftarget: [0.1, 0.2]'.")
        found = []
        for key, values in ((key, values) for key, values in sweeps.items() if values is not None):
            if not isinstance(values, list):
                values = parse_override(f"{key}={values}", self._files.options).values
            if not values:
                raise InputError(f"sweep.{key} has no values. Give some, or remove it.")
            found.append(self._files.marked(Override(key.lstrip("+"), tuple(values), swept=True)))
        for overrides in self._choosings({each.key: each for each in found} | self.overrides):
            self._load_plugins(files := self._outline(overrides))
            if not dropped and (files.get("sweep") or {}) != sweeps:
                raise InputError(
                    "sweep: it differs between the files that are swept over. Give one for all, "
                    "or run each file into its own folder."
                )
        return found

    def _layers_of(self, schema: type[Settings]) -> Layers:
        return self._layers.setdefault(schema, Layers(self._files, schema))

    def _study(
        self, schema: type[Settings], overrides: Iterable[Override]
    ) -> tuple[dict[str, Any], dict[str, tuple]]:
        """The files, with the changes to their named entries; and what is left to set over them.

        Each override counts with its first value. Cells that choose the same files share a study.
        """
        given = {each.key: each for each in overrides}
        choices, layers = self._files.choices(list(given.values())), self._layers_of(schema)
        if (chosen := (schema, *choices.values())) not in self._studies:
            study, kept = layers.study(choices)
            for edit in self._edits:
                study = layers.entries_spelt_like(study, _nested(layers, edit.key, edit.values))
                _apply(layers, study, edit.key, edit.values, edit.only_if)
            self._studies[chosen] = study, kept
        study, kept = self._studies[chosen]
        left = (key for key in given if key in kept or key not in choices)
        return study, {key: kept.get(key, given[key].values) for key in left}

    def _in_force(self, schema: type[Settings], fixed: Mapping[str, Any]) -> dict[str, Override]:
        """One override for each setting: a `fixed` value, or the one typed, or the file's sweep."""
        pinned = {key: Override(key, (value,), swept=True) for key, value in fixed.items()}
        typed = {k: each for k, each in self.overrides.items() if each.swept or k not in fixed}
        layers = (self._file_sweeps, typed, pinned)
        overrides = {key: each for layer in layers for key, each in layer.items()}
        rank = {key: at for at, layer in enumerate(layers) for key in layer}
        study, settings = self._study(schema, overrides.values())
        overlays = [next(iter(_entries(study, key).values())) for key in NAMED]
        first = self._composed(schema, study, overlays, settings)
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
        overlays: Iterable[Any],
        settings: Mapping[str, Sequence[Any]],
    ) -> dict[str, Any]:
        """A study under some named entries, and then the first value of each dotted key."""
        layers = self._layers_of(schema)
        values = layers.options_in(
            copy.deepcopy({key: value for key, value in study.items() if key not in NAMED})
        )
        for overlay in map(layers.options_in, overlays):
            values = merge(spelt_like(schema, values, overlay), overlay)
        # Parts come before their settings.
        for key in sorted(settings, key=lambda each: each.count(".")):
            values = spelt_like(schema, values, _nested(layers, key, settings[key]))
            typed = self.overrides.get(key)
            _apply(layers, values, key, settings[key], typed and typed.only_if)
        return values

    def _remember(self, value: Any) -> None:
        if isinstance(value, str):
            self._typed.add(Path(value))
        elif isinstance(value, Mapping | list | tuple):
            for item in value.values() if isinstance(value, Mapping) else value:
                self._remember(item)


def _globs_parts(word: str) -> bool:
    key, _, text = word.lstrip("+").partition("=")
    return "glob(" in text and (re.split("[@.]", key)[0] in GROUPS or "." in key)


def _lists_plugins(override: Override) -> bool:
    return override.key == "plugins" and bool(override.values)


def _at(overrides: Mapping[str, Override], picked: Mapping[str, Any]) -> list[Override]:
    return [replace(x, values=(picked[k],)) if k in picked else x for k, x in overrides.items()]


def _nested(layers: Layers, key: str, given: Sequence[Any]) -> dict[str, Any]:
    return with_key({}, key, layers.option(key, given[0]) if given else None)


def _steps(values: Any, key: str) -> list[str]:
    """A dotted key in pieces. A name that is already given, such as `F 0.32`, keeps its dots."""
    names = [x for x in values if f"{key}.".startswith(f"{x}.")] if isinstance(values, dict) else []
    step = max(map(str, names), key=len, default=key.partition(".")[0])
    if step == key:
        return [step]
    return [step, *_steps(values.get(step) if names else None, key[len(step) + 1 :])]


def _apply(
    layers: Layers, values: dict[str, Any], key: str, given: Sequence[Any], only_if: Any
) -> None:
    *route, last = _steps(values, key)
    for step in route:
        child = None if values.get(step) == MISSING else values.get(step)
        if not isinstance(child, dict | str | None):
            raise InputError(f"{key}: {step} has no settings of its own. Set it as a whole.")
        values[step] = values = {"name": child} if isinstance(child, str) else child or {}
    if not given:
        if last not in values:
            raise InputError(f"~{key}: the study does not set that. Check the key.")
        held = values[last]
        name = held.get("name") if isinstance(held, Mapping) else held
        if only_if is not None and only_if != name and layers.option(key, only_if) != held:
            raise InputError(
                f"~{key}={only_if}: the study sets it to {held}. Write ~{key} to remove it "
                "whatever its value."
            )
        del values[last]
    elif clears(values.get(last), given[0]):
        del values[last]
    else:
        values[last] = merge(values.get(last), copy.deepcopy(layers.option(key, given[0])))


def _entries(study: Mapping[str, Any], key: str) -> dict[str, Mapping[str, Any]]:
    entries = study.get(key) or {"": {}}
    if not isinstance(entries, Mapping) or not all(
        isinstance(x, Mapping | None) for x in entries.values()
    ):
        raise InputError(f"{key}: give each a name, with its settings indented beneath it.")
    return {name: overlay or {} for name, overlay in entries.items()}


def _interpolated(schema: type[Settings], values: dict[str, Any]) -> dict[str, Any]:
    """A `${key}` may also name a setting that is given under another of its keys."""
    try:
        return interpolate(values)
    except InputError:
        return dict(pruned(interpolate(with_every_key(schema, values)), values))
