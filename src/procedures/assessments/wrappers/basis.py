"""The messages of the assessment inside a wrapper, with its keys as the user must type them."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from mse.errors import InputError
from mse.notes import Caveat, collect_notes, note

# As in assessment.min_se or assessment=xsa, but not at the end of a sentence or in a path.
_OWN_KEY = re.compile(r"(?<![\w./\\-])assessment(?=[.=]\w)")


def under(key: str, message: str) -> str:
    """A message of the assessment that stands at `assessment.<key>`."""
    text = _OWN_KEY.sub(f"assessment.{key}", message)
    if isinstance(message, Caveat):
        return Caveat(text, message.check, message.stock, message.points)
    return text


@contextmanager
def messages_under(key: str) -> Iterator[None]:
    """Do the same to every note, warning and refusal that is made inside the block."""
    said: list[str] = []
    try:
        with collect_notes() as said:
            yield
    except InputError as error:
        raise InputError(under(key, str(error))) from None
    finally:
        for message in said:
            note(under(key, message))
