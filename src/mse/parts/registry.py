"""The names by which a study refers to parts. A study can name nothing else."""

import importlib
import pkgutil
import sys
from collections import defaultdict
from collections.abc import Callable
from functools import cache
from importlib.metadata import EntryPoints, entry_points
from pathlib import Path
from typing import Any, TypeVar

from mse.errors import InputError, suggest

PartClass = TypeVar("PartClass", bound=type[Any])

OUR_PACKAGES = frozenset({"mse", "operating_models", "procedures", "experiments"})
LATER_NAMES = {
    "assessment": {"collie_sissenwine", "multispecies_vpa", "spict"},
    "operating_model": {"spict", "stock_synthesis", "tabulated"},
    "rule": {"forty_ten", "ramp"},
}
"""By role, our parts that the first release lacked. A user's part of such a name takes its place,
since it may be the older of the two."""

_parts: dict[str, dict[str, type[Any]]] = defaultdict(dict)


def register(name: str) -> Callable[[PartClass], PartClass]:
    """A class decorator that makes a part available to studies as `role=name`."""

    def add(part: PartClass) -> PartClass:
        _import_candidate(part.role, name, unless=part.__module__)
        known = _parts[part.role].get(name, part)
        kept: type[Any] = part
        if name in LATER_NAMES.get(part.role, ()) and (
            _is_ours(known.__module__) != _is_ours(part.__module__)
        ):
            kept = known if _is_ours(part.__module__) else part
        elif known.__module__ != part.__module__ and _origin(known) != _origin(part):
            raise InputError(
                f"{part.role} '{name}' is already defined in {known.__module__}. "
                f"Give the one in {part.__module__} another name."
            )
        part.name = name
        _parts[part.role][name] = kept
        return part

    return add


def find(role: str, name: str) -> type[Any]:
    """The class registered under a name, importing as little as possible."""
    if name in LATER_NAMES.get(role, ()):
        _import_other_packages(role)
    if name not in _parts[role]:
        _import_candidate(role, name)
    if name not in _parts[role] and name not in parts(role):
        raise InputError(f"there is no {role} called '{name}'. {suggest(name, parts(role))}")
    return _parts[role][name]


def parts(role: str) -> dict[str, type[Any]]:
    """Every part that can play a role, by name."""
    for module in _modules(role):
        importlib.import_module(module)
    return dict(sorted(_parts[role].items()))


def _is_ours(module: str) -> bool:
    return module.partition(".")[0] in OUR_PACKAGES


@cache
def _import_other_packages(role: str) -> None:
    for module in _modules(role):
        if not _is_ours(module):
            importlib.import_module(module)


def _origin(part: type[Any]) -> Path | str:
    """The file that defines a part. One file can be both imported and listed as a plug-in."""
    file = getattr(sys.modules.get(part.__module__), "__file__", None)
    return Path(file).resolve() if file else part.__module__


def _import_candidate(role: str, name: str, unless: str = "") -> None:
    """Import the module that is named for a part, if there is one."""
    for module in _modules(role):
        if module.endswith(f".{name}") and not f"{unless}.".startswith(f"{module}."):
            importlib.import_module(module)


@cache
def _providers() -> EntryPoints:
    return entry_points(group="fisheries_mse.parts")


def _modules(role: str) -> tuple[str, ...]:
    """The modules that entry points offer for a role: children and grandchildren of each target.

    The second level lets a family of methods share one folder. Nothing but the target is imported.
    """
    names = []
    for provider in _providers().select(name=role):
        for folder in getattr(importlib.import_module(provider.module), "__path__", []):
            for child in pkgutil.iter_modules([folder]):
                members = pkgutil.iter_modules([str(Path(folder, child.name))])
                family = f"{provider.module}.{child.name}"
                names += [family, *(f"{family}.{member.name}" for member in members)]
    return tuple(name for name in names if not name.endswith(".__main__"))
