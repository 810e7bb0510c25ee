"""Hashes of the code behind a user's own parts, so that one cell never holds two versions of it."""

import os
import pickle
import sys
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

from mse.errors import InputError, listed
from mse.extending.state import StateFingerprint
from mse.numerics.fingerprint import digest
from mse.parts.registry import OUR_PACKAGES
from mse.parts.settings import Settings


def own_classes(value: Any) -> Iterator[type[Settings]]:
    """The classes within some settings that are not ours."""
    if isinstance(value, Settings):
        if _package(type(value).__module__) not in OUR_PACKAGES:
            yield type(value)
        value = dict(value)
    if isinstance(value, Mapping | tuple | list):
        for each in value.values() if isinstance(value, Mapping) else value:
            yield from own_classes(each)


def code_hashes(part: type[Settings], scripts: bool = True) -> dict[str, str]:
    """By name: a part's code, the user's code that it calls, and the variables that they read.

    Unless `scripts`, only what a worker would find for itself, and would not be sent.
    """

    def follows(module: str) -> bool:
        package = _package(module)
        if package in ("__main__", _package(part.__module__)):
            return True
        file = Path(getattr(sys.modules.get(package), "__file__", None) or "")
        installed = not {"site-packages", "dist-packages"}.isdisjoint(file.parts)
        return not (installed or package in OUR_PACKAGES or package in sys.stdlib_module_names)

    fingerprint = StateFingerprint(follows, scripts)
    fingerprint.add(part)
    # An outside program's script is its code.
    command = getattr(part, "command", ())
    words = command[1:] if isinstance(command, tuple) else ()
    files = [Path(word) for word in map(str, words) if len(word) < 250 and Path(word).is_file()]
    return fingerprint.digests() | {path.name: digest(path.read_bytes()) for path in files}


@dataclass(frozen=True)
class ExpectedCode:
    """The user's parts as the caller has them. A worker imports their modules for itself."""

    pickled: bytes = field(compare=False)
    token: bytes = field(default_factory=lambda: os.urandom(8))
    """New for each run, since a worker may outlast many."""

    @classmethod
    def of(cls, parts: Iterable[type[Settings]]) -> "ExpectedCode":
        """As these parts are now."""
        import cloudpickle

        return cls(cloudpickle.dumps([(x, code_hashes(x, scripts=False)) for x in parts]))

    def load(self) -> None:
        """On a worker: import the parts, and refuse to go on if they are not the caller's."""
        _check(self)


@lru_cache(maxsize=16)
def _check(expected: ExpectedCode) -> None:
    try:
        parts = pickle.loads(expected.pickled)
    except Exception as error:  # Importing a user's module may raise anything.
        raise InputError(
            f"cluster: a worker cannot import your code ({type(error).__name__}: {error}). Give "
            "the workers the same modules as this session has, or list the file under plugins."
        ) from None
    for part, hashes in parts:
        found = code_hashes(part, scripts=False)
        if names := [name for name, each in hashes.items() if found.get(name, each) != each]:
            raise InputError(
                f"cluster: a worker has another version of {listed(names[:4])}, in the code of "
                f"{part.__name__}, so it was given no work. If a module was edited, reload it here "
                "and restart any Dask workers. A value must be the same in every process: make it "
                "a setting of the part, or run with one worker."
            )


def _package(module: str) -> str:
    return module.partition(".")[0]
