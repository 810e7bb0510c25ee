"""A study's settings from the files that Hydra puts in order, before any cell is picked out."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from experiments.config.defaults_list import Choice, Place
from experiments.config.groups import GROUPS, StudyFolder, bare_option
from experiments.config.merging import MISSING, is_another_part, merge, pruned
from experiments.config.spelling import spelt_like
from mse.errors import InputError, listed
from mse.notes import note
from mse.parts.aliases import has_key, value_at, with_key
from mse.parts.settings import Settings
from mse.store.identity import flatten

NAMED = {"operating_models": "model", "procedures": "procedure"}
"""The keys that hold named entries, with the label that each gives a cell."""
OUTLINE = ("plugins", "sweep")
"""The keys that are read before it is known whose settings the others are."""


class Layers:
    """Puts a folder's files together for one schema, whose aliases they may use differently."""

    def __init__(self, folder: StudyFolder, schema: type[Settings]) -> None:
        self._folder, self._schema = folder, schema
        self._options: dict[tuple[str, str], Any] = {}

    def study(self, choices: Mapping[str, Choice]) -> tuple[dict[str, Any], dict[str, tuple]]:
        """The files' settings, and the values that the choices must keep under a named entry."""
        found, unmatched = self._folder.places(list(choices.values()))
        study, kept = self._merged(found), dict[str, tuple]()
        for key, choice in choices.items():
            if choice in unmatched:
                kept[key] = ()  # It removes a setting instead.
                continue
            given = self._merged(_brought_by(choice, found))
            if key.split(".")[0] in (*NAMED, *OUTLINE) or not has_key(given, key):
                continue
            option, group = value_at(given, key), choice.group.partition("@")[0]
            own = value_at(study, key) if has_key(study, key) else None
            if group in GROUPS and (last := self._replaced(choices, key, option)):
                # The study's own settings were for that part, and go with it in each cell.
                study = with_key(study, key, last)
            elif isinstance(own, Mapping) and self._folder.is_file(group, choice.options[-1]):
                held = pruned(value_at(spelt_like(self._schema, study, given), key), option)
                _note_overridden(choice, flatten({key: option}), flatten({key: held}))
                option = held
            kept[key] = (option,)
        return {key: value for key, value in study.items() if key not in OUTLINE}, kept

    def option(self, group: str, value: Any) -> Any:
        """The settings that the name of a part, or of a file in its group, stands for."""
        if group not in GROUPS or not isinstance(value, str) or value == MISSING:
            return value
        if (group, value) not in self._options:
            self._options[group, value] = bare_option(group, value)
            if self._folder.is_file(group, value):
                given = self._merged(self._folder.option_places(group, value))
                if others := sorted(given.keys() - {group}):
                    raise InputError(
                        f"{group}/{value}.yaml also sets {listed(others)}. Choose it under "
                        "`defaults` or on the command line."
                    )
                self._options[group, value] = given.get(group, {})
        return copy.deepcopy(self._options[group, value])

    def options_in(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """The settings, with each such name replaced."""
        return {key: self.option(key, value) for key, value in values.items()}

    def entries_spelt_like(self, study: Mapping[str, Any], new: Mapping[str, Any]) -> Any:
        """As `spelt_like`, for a study's named entries."""
        # An entry holds a study's settings, and often leaves it to the file to name the parts.
        entries = dict[str, dict[str, self._schema]]  # type: ignore[name-defined]
        named = {key: new[key] for key in NAMED if isinstance(new.get(key), Mapping)}
        beneath = {key: dict.fromkeys(named[key], self.options_in(study)) for key in named}
        return spelt_like(entries, study, named, beneath)

    def _merged(self, places: Iterable[Place]) -> dict[str, Any]:
        study: dict[str, Any] = {}
        for layer in map(self._folder.settings, places):
            study = spelt_like(self._schema, self._opened(study, layer), layer)
            study = merge(self.entries_spelt_like(study, layer), layer)
        return study

    def _opened(self, old: Any, new: Any) -> Any:
        """`old`, with an option's settings in place of its name wherever `new` adds to them."""
        if not (isinstance(old, Mapping) and isinstance(new, Mapping)):
            return old
        opened = dict(old)
        for key in (key for key in old if isinstance(new.get(key), Mapping)):
            opened[key] = self.option(key, old[key])
            if key in NAMED and isinstance(old[key], Mapping):
                opened[key] = {k: self._opened(x, new[key].get(k)) for k, x in old[key].items()}
        return opened

    def _replaced(self, choices: Mapping[str, Choice], key: str, option: Any) -> Any:
        """The part that the study has without our groups' choices, if the option is another."""
        others = [x for x in choices.values() if x.group.partition("@")[0] not in GROUPS]
        with suppress(InputError):
            before = self.options_in(self._merged(self._folder.places(others, partial=True)[0]))
            last = value_at(before, key) if has_key(before, key) else None
            if isinstance(last, Mapping) and isinstance(option, Mapping):
                return last if is_another_part(last, option) else None
        return None


def outline(folder: StudyFolder, choices: Mapping[str, Choice]) -> dict[str, Any]:
    """The settings with no regard to aliases, which is enough for those of `OUTLINE`."""
    values: dict[str, Any] = {}
    for place in folder.places(list(choices.values()), partial=True)[0]:
        values = merge(values, folder.settings(place))
    return values


def _brought_by(choice: Choice, places: Sequence[Place]) -> list[Place]:
    """A choice's own configs, and those that their `defaults` take in."""
    names = {f"{choice.group.partition('@')[0]}/{each}" for each in choice.options}
    while more := {each.name for each in places if each.parent in names} - names:
        names |= more
    return [each for each in places if each.name in names]


def _note_overridden(choice: Choice, given: Mapping[str, Any], held: Mapping[str, Any]) -> None:
    for key in (key for key in given if given[key] not in (MISSING, held.get(key, given[key]))):
        note(
            f"{key} is {held[key]}, not the {given[key]} of {choice.group}="
            f"{','.join(choice.options)}, since a file that comes later in `defaults` sets it."
        )
