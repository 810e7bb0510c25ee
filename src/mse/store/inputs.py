"""A cell's input files, which are known by their contents and may move with the results."""

import hashlib
import os
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from pathlib import Path, PurePath, PurePosixPath, PureWindowsPath
from typing import Any

from mse.store.manifest import CellRecord


def file_hash(path: Path) -> str:
    """The SHA-256 of a file. A folder is known by the files that are read from it."""
    return hashlib.sha256(path.read_bytes()).hexdigest() if os.path.isfile(path) else ""  # noqa: PTH113


def with_paths(value: Any, paths: Mapping[str, str]) -> Any:
    """Stored settings, with each of these paths replaced."""
    if isinstance(value, Mapping):
        return {key: with_paths(item, paths) for key, item in value.items()}
    if isinstance(value, list):
        return [with_paths(item, paths) for item in value]
    return paths.get(value, value) if isinstance(value, str) else value


def follow_moved_inputs(cells: Sequence[CellRecord], folder: Path) -> dict[str, str]:
    """Point these cells at their files, if those have moved together with the results `folder`.

    Returns the new paths by the old.
    """
    hashed, here = cache(file_hash), folder.resolve()

    @cache
    def moves(inputs: tuple[tuple[str, str], ...]) -> dict[str, str]:
        paths = {name: path for name, _ in inputs if (path := _stored_path(name)).is_absolute()}
        moved: dict[str, str] = {}
        for name, digest in inputs:
            lost = digest and name in paths and name not in moved and hashed(Path(name)) != digest
            if lost and (roots := _roots(paths[name], digest, here, hashed)):
                # Files that are read together must be taken from one place.
                for other, path in paths.items():
                    if other not in moved and path.is_relative_to(roots[0]):
                        new = roots[1].joinpath(*path.relative_to(roots[0]).parts)
                        moved |= {other: str(new)} if os.path.exists(new) else {}  # noqa: PTH110
        return moved

    every: dict[str, str] = {}
    for cell in cells:
        if moved := moves(tuple(cell.inputs.items())):
            every |= moved
            cell.config, cell.resolved = with_paths([cell.config, cell.resolved], moved)
            cell.inputs = {moved.get(name, name): digest for name, digest in cell.inputs.items()}
    return every


def _stored_path(name: str) -> PurePath:
    """A path as the system that stored it meant it."""
    return PurePosixPath(name) if name.startswith("/") else PureWindowsPath(name)


def _roots(
    path: PurePath, digest: str, here: Path, hashed: Callable[[Path], str]
) -> tuple[PurePath, Path] | None:
    """The folder above a file that has moved, and the folder above the results that it now is."""
    for new in (here, *here.parents):
        for old in reversed(path.parents):
            if hashed(new.joinpath(*path.relative_to(old).parts)) == digest:
                return old, new
    return None
