"""Telling the user what was assumed, derived or changed on their behalf.

A note states an assumption. A warning says that the answer may be wrong, by how much if that is
known, and which setting mends it. A sound run has none.
"""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_collected: ContextVar[list[str] | None] = ContextVar("notes", default=None)
_heard: ContextVar[bool] = ContextVar("heard", default=True)


def note(text: str) -> None:
    """Say something once: to the innermost `collect_notes`, or else to the `mse` logger."""
    notes = _collected.get()
    if notes is None:
        kind = f"Warning ({text.check}): " if isinstance(text, Caveat) else ""
        logging.getLogger("mse").warning(kind + text)
    elif text not in notes or isinstance(text, Caveat):  # Two stocks may have the same warning.
        notes.append(text)


class Caveat(str):
    """The message of a warning. It is text, so that it travels wherever notes do."""

    check: str
    """The name of the check that raised it, as in `warnings.csv`."""
    stock: str
    """The stock that it is about; empty for all of them."""
    points: tuple[str, ...]
    """The derived reference points that it is about, if it matters only where one is used."""

    def __new__(
        cls, message: str, check: str = "", stock: str = "", points: tuple[str, ...] = ()
    ) -> "Caveat":
        caveat = super().__new__(cls, message)
        caveat.check, caveat.stock, caveat.points = check, stock, points
        return caveat

    def bears_on(self, point: str) -> bool:
        """Whether it matters to one who uses this derived point."""
        return not self.points or point in self.points


def warn(check: str, message: str, stock: str = "") -> None:
    """Say that the answer may be wrong. It is shown beside that answer, and saved with it."""
    note(Caveat(message, check, stock))


def about(stock: str, text: str, prefix: str = "") -> str:
    """A note or a warning as one about a stock, with a `prefix` if that is not plain otherwise."""
    if isinstance(text, Caveat):
        return Caveat(prefix + text, text.check, text.stock or stock, text.points)
    return prefix + text


def split_notes(texts: Iterable[str]) -> tuple[list[str], list[Caveat]]:
    """The plain notes and the warnings among what was collected, each once."""
    once = {(each, getattr(each, "stock", "")): each for each in texts}.values()
    warnings = [each for each in once if isinstance(each, Caveat)]
    return [each for each in once if not isinstance(each, Caveat)], warnings


@contextmanager
def collect_notes() -> Iterator[list[str]]:
    """Gather the notes made inside the block instead of printing them."""
    notes: list[str] = []
    token = _collected.set(notes)
    try:
        yield notes
    finally:
        _collected.reset(token)


@contextmanager
def unheard() -> Iterator[None]:
    """Drop the notes made inside the block, so that a costly check need not be made there."""
    token = _heard.set(False)
    try:
        with collect_notes():
            yield
    finally:
        _heard.reset(token)


def is_heard() -> bool:
    """Whether a warning made now could reach the user."""
    return _heard.get()
