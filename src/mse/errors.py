"""The one error for bad input, and help with wording it."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the file or key, the fault and the fix.

    The command prints it without a traceback and exits with status 2.
    """


class Fault(str):
    """An argument of an `InputError`, with an example of the `setting` that would mend it."""

    setting: str
    """As it is typed in a shell."""

    def __new__(cls, message: str, setting: str = "") -> "Fault":
        fault = super().__new__(cls, message)
        fault.setting = setting
        return fault


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or all of them if none is near."""
    options = sorted(choices)
    nearest = get_close_matches(word.lower(), options, n=1)
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    return f"Choose from: {', '.join(options)}." if options else "There are none to choose from."


def listed(values: Iterable[object], most: int = 12) -> str:
    """Names as in a sentence, such as `a, b and c`, with a count of any beyond `most`."""
    names = [str(each) for each in values]
    *first, last = [*names[:most], f"{len(names) - most:,} more"] if names[most:] else names
    return f"{', '.join(first)} and {last}" if first else last
