"""The examples on a page of the manual."""

import re
import shlex
from pathlib import Path

_BLOCK = re.compile(r'^```(\w+)(?: title="([\w./-]+)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)


def examples(text):
    """The language and body of each block. One with a title is saved under that name instead."""
    for language, title, body in _BLOCK.findall(text):
        if title:
            Path(title).parent.mkdir(exist_ok=True)
            Path(title).write_text(body)
        else:
            yield language, body


def commands(body):
    """The arguments of each `mse` command in a block of `sh`."""
    lines = (shlex.split(line, comments=True) for line in body.replace("\\\n", " ").splitlines())
    return [words[1:] for words in lines if words[:1] == ["mse"]]
