"""Stopping a command at a chosen change to the disk, within this process."""

import errno
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest


class Killed(BaseException):
    """Stands for the end of the process."""


@contextmanager
def stopped_at(step, how):
    """From the `step`th change to the disk on: a `kill`, a `full` disk, or one `interrupt`.

    After a kill nothing more reaches the disk, so no tidying can hide a fault. Yields the list
    of the changes that were tried.
    """
    tried = []

    def watched(name):
        act = getattr(Path, name)

        def call(path, *arguments, **options):
            tried.append((name, path))
            if how == "kill" and len(tried) > step:
                raise Killed
            if how == "interrupt" and len(tried) == step + 1:
                raise KeyboardInterrupt
            if how == "full" and len(tried) > step and name == "write_bytes":
                act(path, arguments[0][: len(arguments[0]) // 2])
                raise OSError(errno.ENOSPC, "No space left on device")
            return act(path, *arguments, **options)

        return call

    with pytest.MonkeyPatch.context() as patch:
        for name in ("write_bytes", "replace", "unlink"):
            patch.setattr(Path, name, watched(name))
        with suppress(Killed):
            yield tried


def contents(folder):
    """What a reader of a results folder can see, but for the pending blocks."""
    files = [path for path in folder.rglob("[!.]*") if path.is_file()]
    return {x.relative_to(folder): x.read_bytes() for x in files if x.parent.name != "pending"}
