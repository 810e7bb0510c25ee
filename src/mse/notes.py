"""Telling the user what was assumed, derived or changed on their behalf."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_collected: ContextVar[list[str] | None] = ContextVar("notes", default=None)


def note(text: str) -> None:
    """Say something once: to the innermost `collect_notes`, or else to the `mse` logger."""
    notes = _collected.get()
    if notes is None:
        logging.getLogger("mse").warning(text)
    elif text not in notes:
        notes.append(text)


@contextmanager
def collect_notes() -> Iterator[list[str]]:
    """Gather the notes made inside the block instead of printing them."""
    notes: list[str] = []
    token = _collected.set(notes)
    try:
        yield notes
    finally:
        _collected.reset(token)
