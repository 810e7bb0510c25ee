"""A study file, and the files beside it that its `defaults` and the command line can choose."""
# ruff: noqa: PTH110, PTH111, PTH112, PTH113

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from os.path import exists, expanduser, isdir, isfile  # Unlike those of `Path`, they take any text.
from pathlib import Path, PurePosixPath
from typing import Any

from experiments.config.defaults_list import Choice, Place, places
from experiments.config.merging import MISSING, as_list, map_text, merge
from experiments.config.overrides import Override
from mse.errors import InputError
from mse.formats.text import read_text
from mse.formats.yaml_file import read_yaml
from mse.parts.aliases import with_key
from mse.parts.registry import find, parts
from mse.parts.settings import Located

GROUPS = (
    "stock",
    "operating_model",
    "observation",
    "implementation",
    "assessment",
    "rule",
    "cluster",
)
"""The groups whose options need no file: each is also the name of a part, or a stock's path."""
_NOTHING = "the command line"


@dataclass(frozen=True)
class _File:
    values: dict[str, Any]
    defaults: list[Any]
    package: str | None = None


def bare_option(group: str, name: str) -> dict[str, Any]:
    """The settings of an option of one of `GROUPS` that has no file."""
    if group == "cluster" and "://" in name:
        return {"name": "scheduler", "address": name}
    return {"path": name} if group == "stock" else {"name": name}


class StudyFolder:
    """Each file is read once, and Hydra is asked once about each set of choices.

    A config's name is its path from the study's folder, less `.yaml`.
    """

    def __init__(self, file: Path | None, base: Mapping[str, Any]) -> None:
        self.path, self.primary = (file.parent, file.name) if file else (Path(), "the study")
        own = _read(file, study=True) if file else _File({}, [])
        self.values = merge(own.values, base)
        self._files = {self.primary: replace(own, values=self.values), _NOTHING: _File({}, [])}
        self._places: dict[Any, tuple[list[Place], set[Choice]]] = {}
        self._trusted: set[tuple[str, str]] | None = set()

    def check_names(self) -> None:
        """Until plug-ins are loaded any name may be a part's. From now on it must be known."""
        trusted, self._trusted = self._trusted or (), None
        if not all(_is_part(*each) for each in trusted):
            self._places.clear()

    def has(self, name: str) -> bool:
        """Whether a name is that of a file, a part or a stock's data."""
        if name in self._files or self._file_of(name):
            return True
        group, _, option = name.partition("/")
        if group == "stock":
            return bool(option) and (exists(self.path / option) or exists(expanduser(option)))
        if group not in GROUPS or "/" in option:
            return group == "cluster" and "://" in option
        if self._trusted is None:
            return _is_part(group, option)
        self._trusted.add((group, option))
        return True

    def is_group(self, group: str) -> bool:
        """Whether it is one of ours, or a folder."""
        return group in GROUPS or isdir(self.path / group)

    def options(self, key: str) -> set[str]:
        """The files and the parts that a group, or a setting, can name."""
        group = key.partition("@")[0]
        return self._own_options(group) | set(parts(re.split("[./]", group)[-1].removesuffix("s")))

    def heading(self, name: str) -> tuple[list[Any], str | None]:
        """A config's `defaults` list and its package."""
        file = self._file(name)
        return (file.defaults, file.package) if file else ([], None)

    def is_file(self, group: str, option: str) -> bool:
        """Whether an option is a file of the user's."""
        return self._file(f"{group}/{option}") is not None

    def marked(self, override: Override) -> Override:
        """If its key is a group, the override with that `group`, under the key that it fills."""
        group, _, package = override.key.partition("@")
        if group not in GROUPS:
            if not (re.fullmatch(r"[\w/-]+", group) and self._own_options(group)):
                return override
            # A folder may have the name of a setting by chance.
            named = {x for value in override.values for x in _names(value)}
            chosen = any(self.is_file(group, each) for each in named)
            listed = re.search(rf"\b{group}\b", repr(self.heading(self.primary)[0]))
            if not (chosen or listed or override.added or not override.values):
                return override
        key = package.removeprefix("_global_").lstrip(".") or group.replace("/", ".")
        return replace(override, key=key, group=override.key)

    def choices(self, overrides: Sequence[Override]) -> dict[str, Choice]:
        """By key, the overrides whose first value is for Hydra to put in the `defaults` list."""
        found: dict[str, Choice] = {}
        for each in (each for each in overrides if each.group):
            ours = each.group in GROUPS
            if not each.values and not ours:
                only_if = None if each.only_if is None else str(each.only_if)
                found[each.key] = Choice(each.group, None, only_if=only_if)
            elif each.values and (names := _names(each.values[0])):
                option = names[0] if isinstance(each.values[0], str) else names
                found[each.key] = Choice(each.group, option, each.added and not ours)
        needed = self.heading(self.primary)[0] or not all(map(self._stays_put, found.values()))
        return found if needed else {}

    def places(
        self, choices: Sequence[Choice], partial: bool = False, alone: bool = False
    ) -> tuple[list[Place], set[Choice]]:
        """As `defaults_list.places`, for the study, or for the choices `alone`."""
        primary = _NOTHING if alone else self.primary
        if not choices and self.heading(primary) == ([], None):
            return [Place(primary)], set()
        if (key := (primary, tuple(choices), partial)) not in self._places:
            self._places[key] = places(self, primary, choices, partial)
        return self._places[key]

    def option_places(self, group: str, option: str) -> list[Place]:
        """The configs that make up one option of one of `GROUPS`."""
        if self.heading(name := f"{group}/{option}") == ([], None):
            return [Place(name, group)]
        return self.places([Choice(group, option, added=True)], alone=True)[0]

    def settings(self, place: Place) -> dict[str, Any]:
        """What one config gives, under its package. They are shared, so must not be changed."""
        group, _, option = place.name.partition("/")
        file = self._file(place.name)
        values = file.values if file else bare_option(group, option)
        if file and group in GROUPS and place.name != self.primary:
            if place.package and _is_part(group, option):
                values = {"name": option} | values
            elif not place.package and values.get(group) == option:  # The part, not this file.
                values = values | {group: bare_option(group, option)}
        return with_key({}, place.package, values) if place.package else values

    def _stays_put(self, choice: Choice) -> bool:
        """Whether it is an option of one of `GROUPS` that sets nothing else."""
        if choice.group not in GROUPS or not isinstance(choice.option, str):
            return False
        with suppress(InputError):  # It may need the study's own list.
            found = self.option_places(choice.group, choice.option)
            return all(x.package.split(".")[0] == choice.group for x in found if x.name != _NOTHING)
        return False

    def _own_options(self, group: str) -> set[str]:
        folder = self.path / group
        return {path.stem for path in folder.glob("*.yaml")} if isdir(folder) else set()

    def _file_of(self, name: str) -> Path | None:
        path = self.path / (name if name.endswith(".yaml") else f"{name}.yaml")
        return path if isfile(path) else None

    def _file(self, name: str) -> _File | None:
        if name not in self._files and (path := self._file_of(name)):
            file = _read(path)
            # In 0.1 the paths in these groups' files were from the study's folder.
            released = str(PurePosixPath(name).parent) in GROUPS

            def locate(text: str) -> str:
                return Located.beside(text, path.parent, unless=self.path if released else None)

            if path.parent != self.path:
                file = replace(file, values=map_text(file.values, locate))
            self._files[name] = file
        return self._files.get(name)


def _is_part(group: str, name: str) -> bool:
    with suppress(InputError):
        return bool(find(group, name))
    return False


def _names(value: Any) -> tuple[str, ...]:
    """The options that a value could name. One with a brace is a reference to a setting."""
    names = tuple(value) if isinstance(value, list) else (value,)
    plain = all(isinstance(x, str) and x not in ("", MISSING) and "{" not in x for x in names)
    return names if plain else ()


def _is_setting(key: Any, value: Any, folder: Path) -> bool:
    """Whether an entry in a study's `defaults` has no group to choose from."""
    plain = str(key).isidentifier() and value not in (None, MISSING)
    return plain and key not in GROUPS and not any((folder / key).glob("*.yaml"))


def _read(path: Path, study: bool = False) -> _File:
    values = read_yaml(path)
    if "hydra" in values:
        raise InputError(
            f"{path}: Hydra's own settings do nothing here, so remove `hydra`. Give the folder "
            "with --out, a sweep under `sweep`, and a queue under `cluster`."
        )
    given, defaults = values.pop("defaults", None), list[Any]()
    for entry in as_list(given):
        if not isinstance(entry, Mapping):
            defaults.append(entry)
            continue
        # 0.1 took several groups in one entry, settings themselves, and an empty key beneath.
        for group, option in entry.items():
            if group in GROUPS and not values.get(group):
                values.pop(group, None)
            setting = study and _is_setting(group, option, path.parent)
            if isinstance(option, str | list | None) and not setting:
                defaults.append({group: option})
            else:
                values[group] = merge(option, values[group]) if values.get(group) else option

    def check(text: str) -> str:
        # Hydra resolves these itself, and can put one together from the pieces of several.
        if "{" in re.sub(r"\$\{[\w/@.-]+\}", "", text):
            raise InputError(
                f"{path}: '{text}' is not allowed in `defaults`. Only another group can be named, "
                "as ${group}."
            )
        return text

    for entry in defaults:
        map_text(list(*entry.items()) if isinstance(entry, Mapping) else entry, check)
    # As in Hydra, the line counts only above all others. Its old `_group_` is the usual package.
    header = re.match(r"\s*#\s*@package +(\S+)", read_text(path, "bytes of YAML"))
    return _File(values, defaults, header[1] if header and header[1] != "_group_" else None)
