"""Text files as people save them: any usual encoding and line end."""

import codecs
import re
from pathlib import Path

from mse.errors import InputError, suggest
from mse.size_limits import check_size

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CTRL_Z = "\x1a"
_LINE_END = re.compile(r"\r{1,2}\n|[\r\x0c\x85\u2028]")


def read_bytes(path: Path, limit: str = "bytes") -> bytes:
    """The contents of an ordinary file, whose size is within one of `LIMITS`."""
    try:
        if not path.exists():
            nearby = [each.name for each in path.parent.iterdir()] if path.parent.is_dir() else []
            hint = suggest(path.name, nearby)
            advice = hint if hint.startswith("Did you") else "Check the path."
            raise InputError(f"{path}: no such file. {advice}")
        if not path.is_file():
            raise InputError(f"{path} is not an ordinary file. Give the path of one.")
        check_size(path, path.stat().st_size, limit)
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None


def read_text(path: Path, limit: str = "bytes") -> str:
    """A file's text, with plain line ends, up to any Ctrl-Z."""
    text = decode(read_bytes(path, limit))
    if "\0" in text:
        raise InputError(f"{path} is not a text file, or is damaged. Save it again as plain text.")
    return text


def decode(raw: bytes) -> str:
    """Bytes that are not Unicode are taken as Windows-1252, which holds Latin-1.

    A wrong guess can only change the accents in a name, never a number.
    """
    encoding = _wide_encoding(raw)
    try:
        text = raw.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = raw.decode(encoding or "cp1252", errors="replace")
    text = text.replace("\ufeff", "").replace("\u200b", "").partition(_CTRL_Z)[0].rstrip("\0")
    return _LINE_END.sub("\n", text)


def _wide_encoding(raw: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:400]
    if head.count(0) <= len(head) // 3:
        return None
    return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
