"""Paragraphs and warnings in the terminal."""

import textwrap
from collections.abc import Iterable, Sequence


def print_warnings(lines: Sequence[tuple[str, str, str]]) -> None:
    """Each warning's check, where it applies, and its message."""
    if lines:
        print("\nWarnings: the answer may be wrong.")
    for check, where, message in lines:
        print(wrapped(f"{check}{f' ({where})' if where else ''}: {message}", "! "))


def print_paragraphs(paragraphs: Iterable[str]) -> None:
    """After a blank line."""
    print("", *map(wrapped, paragraphs), sep="\n")


def wrapped(text: str, mark: str = "") -> str:
    """A paragraph, perhaps under a mark such as "- ". Keys and paths are never broken."""
    return textwrap.fill(
        text,
        100,
        initial_indent=mark,
        subsequent_indent=" " * len(mark),
        break_long_words=False,
        break_on_hyphens=False,
    )
