"""Writing files: whole or not at all, and never over a file that is not ours."""

from __future__ import annotations

import hashlib
import json
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING

from mse.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_LEDGER = ".mse-files.json"
_AUTHOR = "/command"  # The ledger's key for who wrote the files. No file of ours has this name.
_command: ContextVar[str | None] = ContextVar("command", default=None)


@contextmanager
def written_by(command: str) -> Iterator[None]:
    """Mark output as a command's own, so that another command does not replace it."""
    token = _command.set(command)
    try:
        yield
    finally:
        _command.reset(token)


def write_atomically(path: Path, content: bytes | str) -> None:
    """Write under a hidden name, then rename, so that no reader meets half a file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{path.name}.{os.urandom(4).hex()}.tmp")
    try:
        temporary.write_bytes(content.encode() if isinstance(content, str) else content)
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def as_text(cell: object) -> object:
    """Text that would be taken for a formula or a comment gets an apostrophe before it."""
    if not isinstance(cell, str) or not re.match(r"\s*[=+\-@#]", cell):
        return cell
    return cell if re.fullmatch(r"[-+][\d.]+(e[-+]?\d+)?", cell) else f"'{cell}"


def csv_text(frame: pd.DataFrame) -> str:
    """A pandas table as CSV, with every digit, and with users' text kept as text."""
    safe = frame.rename(columns=as_text)
    for at, kind in enumerate(safe.dtypes):
        if kind.kind not in "fiub":
            safe.isetitem(at, safe.iloc[:, at].astype(object).map(as_text))
    return str(safe.to_csv(index=False, lineterminator="\n"))


def check_folder(folder: Path) -> None:
    """Refuse a place for output that is, or lies under, a file."""
    for place in (folder, *folder.parents):
        if place.exists() and not place.is_dir():
            raise InputError(f"--out: {place} is a file. Give a folder.")


def write_files(
    folder: Path, files: Mapping[str, bytes | str], always_ours: Sequence[str] = ()
) -> None:
    """Write a command's output, replacing whatever the last one left there unchanged.

    A ledger of hashes tells our files from the user's, including those of ours that they edited.
    The names in `always_ours` are known to be ours on other grounds.
    """
    check_folder(folder)
    try:
        ledger = dict(json.loads((folder / _LEDGER).read_bytes()))
    except (OSError, ValueError, TypeError):
        ledger = {}
    root, command = folder.resolve(), _command.get()
    author = ledger.pop(_AUTHOR, None)
    for name in files:
        if not (folder / name).parent.resolve().is_relative_to(root):
            raise InputError(
                f"--out: {folder / name} leads outside {folder}. Choose another folder."
            )
    ours = {
        name
        for name, digest in ledger.items()
        if (path := folder / name).is_file()
        and path.resolve().is_relative_to(root)
        and _digest(path.read_bytes()) == digest
    }
    if ours and author and command and author != command:
        raise InputError(
            f"--out: {folder} holds the output of mse {author}, which this would replace. "
            "Choose another folder."
        )
    ours |= {name for name in always_ours if (folder / name).is_file()}
    if theirs := [name for name in files if os.path.lexists(folder / name) and name not in ours]:
        raise InputError(
            f"--out: {folder / theirs[0]} is not a file that we wrote, or has been edited, so it "
            "is left alone. Move it, or choose another folder."
        )
    for name in ours:
        (folder / name).unlink()
    digests = {name: _digest(content) for name, content in files.items()}
    write_atomically(folder / _LEDGER, json.dumps({_AUTHOR: command, **digests}, indent=1))
    for name, content in files.items():
        write_atomically(folder / name, content)


def _digest(content: bytes | str) -> str:
    return hashlib.sha256(content.encode() if isinstance(content, str) else content).hexdigest()
