"""Hashes of the code behind a user's own parts, so that one cell never holds two versions of it."""

import hashlib
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from mse.extending.plugins import OUR_PACKAGES
from mse.numerics.fingerprint import Fingerprint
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


def code_hashes(part: type[Settings]) -> dict[str, str]:
    """By name: a part's code, the user's code that it calls, and the variables that they read."""

    def follows(module: str) -> bool:
        package = _package(module)
        if package in ("__main__", _package(part.__module__)):
            return True
        file = Path(getattr(sys.modules.get(package), "__file__", None) or "")
        installed = not {"site-packages", "dist-packages"}.isdisjoint(file.parts)
        return not (installed or package in OUR_PACKAGES or package in sys.stdlib_module_names)

    fingerprint = Fingerprint(follows)
    fingerprint.add(part)
    # An outside program's script is its code.
    command = getattr(part, "command", ())
    words = command[1:] if isinstance(command, tuple) else ()
    scripts = [Path(word) for word in map(str, words) if len(word) < 250 and Path(word).is_file()]
    return fingerprint.digests() | {
        path.name: hashlib.sha256(path.read_bytes()).hexdigest()[:16] for path in scripts
    }


def _package(module: str) -> str:
    return module.partition(".")[0]
