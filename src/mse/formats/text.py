"""Text files as people save them: any usual encoding and line end."""

import codecs
import re
import unicodedata
from pathlib import Path

from mse.errors import InputError, suggest
from mse.notes import note
from mse.size_limits import check_size

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CTRL_Z = "\x1a"
_STRAY_BYTES = re.compile("[\udc80-\udcff]+")
_OTHER_SCRIPT = re.compile("\ufffd{3}")  # Western languages seldom have three accents in a row.
_CONTROL = re.compile(r"\x1b\[[\d;]*m|[\x00-\x1f\x7f-\x9f]")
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
    raw = read_bytes(path, limit)
    text = decode(raw)
    if "\0" in text:
        raise InputError(f"{path} is not a text file, or is damaged. Save it again as plain text.")
    guessed = not (raw.isascii() or _wide_encoding(raw))
    if guessed and _OTHER_SCRIPT.search(raw.decode(errors="replace")):
        note(f"{path} is not UTF-8, so names in it may be garbled. Save it as UTF-8 to mend that.")
    return text


def decode(raw: bytes) -> str:
    """Bytes that are not Unicode are taken as Windows-1252, which holds Latin-1.

    A wrong guess can only change the letters of a name, never a number.
    """
    if encoding := _wide_encoding(raw):
        text = raw.decode(encoding, errors="replace")
    else:
        text = _STRAY_BYTES.sub(_as_windows_1252, raw.decode(errors="surrogateescape"))
    text = text.replace("\ufeff", "").replace("\u200b", "").partition(_CTRL_Z)[0].rstrip("\0")
    return unicodedata.normalize("NFC", _LINE_END.sub("\n", text))


def plain_name(text: str) -> str:
    """A name on one line, with single spaces, and without codes that would steer a terminal."""
    return " ".join(_CONTROL.sub(" ", unicodedata.normalize("NFC", text)).split())


def _as_windows_1252(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")


def _wide_encoding(raw: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:400]
    if head.count(0) <= len(head) // 3:
        return None
    return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
