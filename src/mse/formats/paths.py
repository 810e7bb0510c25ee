"""Finding a file whose name was written on another system."""

import os
import re
import shlex
from pathlib import Path

from mse.errors import InputError

_LONGEST_NAME = 255


def locate(folder: Path, name: str) -> Path | None:
    """A file in any letter case and with either slash; or else one so named in the folder."""
    parts = [part for part in re.split(r"[\\/]+", name) if part not in ("", ".")]
    start = Path("/") if name.startswith("/") else folder
    return _follow(start, parts) or _follow(folder, parts[-1:])


def _follow(path: Path, parts: list[str]) -> Path | None:
    try:
        for part in parts:
            if len(part.encode()) > _LONGEST_NAME or not path.is_dir():
                return None
            if not (path / part).exists():
                alike = sorted(x for x in path.iterdir() if x.name.casefold() == part.casefold())
                if len(alike) > 1:
                    raise InputError(f"'{part}' could be {alike[0]} or {alike[1]}. Remove one.")
                part = alike[0].name if alike else part
            path = path / part
        return path if path.is_file() else None
    except OSError:
        return None


def subfolder(folder: Path, name: str) -> Path | None:
    """A folder within another, whose name is in lower case, capitalised or in capitals."""
    for spelt in (name, name.title(), name.upper()):
        if os.path.isdir(folder / spelt):  # noqa: PTH112
            return folder / spelt
    return None


def setting(key: str, path: Path, *more: Path) -> str:
    """The setting of a path, or of a list of them, as it is typed on a command line."""
    if more:
        quoted = ",".join(f'"{each}"' for each in (path, *more))
        return shlex.quote(f"{key}=[{quoted}]")
    plain = shlex.quote(str(path)) == str(path) and not set(",=") & set(str(path))
    return f"{key}={path}" if plain else shlex.quote(f'{key}="{path}"')


def real(path: Path) -> str:
    """What two paths to one file have in common. A loop of links is no error."""
    return os.path.realpath(path)
