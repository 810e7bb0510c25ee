"""Lowestoft index files: a title, the sex code, then the name of one file a line."""

import re
from pathlib import Path

from mse.formats.lines import TITLE_LINES, Lines
from mse.formats.lowestoft.table import header_at
from mse.formats.lowestoft.tuning import count_at
from mse.formats.paths import locate
from mse.size_limits import check_size

_PLACEHOLDER = re.compile(r"[*\-?.]+(\s.*)?|na|none", re.IGNORECASE)
_FILE_NAME = re.compile(r".{0,250}?\.[A-Za-z]\w{0,3}(?=[\"']?(?:$|[\s,;]))")


def listed_names(file: Lines) -> list[str | None]:
    """The names in an index file, with None for a placeholder; none if it is no index file."""
    if header_at(file) is not None or count_at(file) is not None:
        return []
    for at in range(TITLE_LINES):
        if file.whole(at, 1) in ([1], [2]) and len(file.numbers(at)) == 1:
            lines = file.lines[at + 1 :]
            if len(lines) < 2 or any(file.whole(at + step, 1) for step in (1, 2)):
                return []
            if sum(len(line.numbers) > 1 for line in lines) > 1:  # It is a program's printout.
                return []
            check_size(file.path, len(lines), "listed files")
            labels = [line.label for line in lines]
            return [None if _PLACEHOLDER.fullmatch(label) else label for label in labels]
    return []


def find_listed(index: Path, name: str) -> Path | None:
    """The file that a line names, perhaps with a remark after the name."""
    found, start = locate(index.parent, name), _FILE_NAME.match(name)
    return locate(index.parent, start[0].lstrip("\"'")) if start and not found else found


def is_remark(name: str) -> bool:
    """Whether a line that names no file is prose, rather than the name of a missing one."""
    return " " in name and not _FILE_NAME.match(name)
